"""Tables with the doses across the top and a label down the side, as study reports print them."""

from dataclasses import replace
from itertools import dropwhile, islice, zip_longest

from bayes_stukel.errors import InputError
from bayes_stukel.readers import vocabulary
from bayes_stukel.readers.cells import is_count, is_dose, text_of
from bayes_stukel.readers.grids import Cell, Grid

_TITLE_ROWS = 20


def _says_dose(label: Cell) -> bool:
    role = vocabulary.role(text_of(label))
    return role is not None and role[0] == "dose"


def _lists_doses(cells: list[Cell]) -> bool:
    """The row's label says so, or else the units in its cells do."""
    label, *values = cells
    if _says_dose(label):
        # Most is enough, so that a damaged dose is refused by its place.
        return 2 * sum(map(is_dose, values)) > len(values)
    return all(map(is_dose, values)) and not is_dose(label) and not any(map(is_count, values[1:]))


def row_of_doses(grid: Grid) -> int | None:
    """The first full row, if it lists doses and the next one has a label of its own."""
    top = islice(grid.rows(), _TITLE_ROWS)
    wide = [row for row in top if sum(cell != "" for cell in row[1]) > 2 and len(row[1]) > 3]
    if len(wide) < 2:
        return None
    (number, doses), (_, below) = wide[:2]
    labelled = below[0] not in ("", doses[0]) and not is_dose(below[0])
    return number if labelled and _lists_doses(doses) else None


def upright(label: str, grid: Grid, start: int) -> Grid:
    """The table whose doses are in row `start`, turned to have a row for each dose."""
    (_, doses), *below = dropwhile(lambda row: row[0] < start, grid.rows())
    if len(set(doses[1:])) < len(doses[1:]):
        raise InputError(
            f"{label}, row {start}: a dose appears twice, as if tables stood side by side; give "
            "each a file or sheet of its own."
        )
    lines, aside = [doses if _says_dose(doses[0]) else ["Dose", *doses[1:]]], None
    for number, cells in below:
        if len(cells) != len(doses) and not any(map(is_count, cells[1:])):
            aside = aside or number
        elif aside or _lists_doses(cells):
            raise InputError(
                f"{label}, row {aside or number}: text or a second row of doses interrupts the "
                "table; give each table a file or sheet of its own, or remove a mere note."
            )
        else:
            lines.append(cells)
    turned = list(enumerate(map(list, zip_longest(*lines, fillvalue="")), start=1))
    notes = "The doses run across the table, so its rows were read as columns.", *grid.notes
    if aside:
        notes = *notes, f"Notes from row {aside} on were left out."
    return replace(grid, rows=turned.__iter__, notes=notes, turned=True)
