"""Find the table in a grid: its header, and the rows under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from bayes_stukel.errors import InputError
from bayes_stukel.readers import vocabulary
from bayes_stukel.readers.cells import is_count, is_dose, is_unit, text_of
from bayes_stukel.readers.grids import Cell, Grid, Row
from bayes_stukel.readers.sideways import row_of_doses, upright
from bayes_stukel.wording import listed

_ROWS_SEARCHED = 200


@dataclass(frozen=True)
class Names:
    """The columns that the user named."""

    dose: tuple[str, ...]
    n: tuple[str, ...]
    affected: tuple[str, ...]
    by: tuple[str, ...]

    @property
    def all(self) -> tuple[str, ...]:
        return *self.dose, *self.n, *self.affected, *self.by


@dataclass
class Table:
    """Without a header, columns are called 1, 2, 3. `types` are PROAST's codes, if it has them."""

    label: str
    grid: Grid
    header: list[str]
    header_row: int | None
    rows: list[Row]
    types: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def where(self, row: int | None, column: int | None = None) -> str:
        down, across = self.grid.axes
        parts = [self.label, f"{down} {row}" * bool(row)]
        if column is not None:
            parts.append(f"{across} {self.header[column] or str(column + 1)!r}")
        return ", ".join(filter(None, parts))

    def column(self, index: int) -> list[Cell]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def matching(header: Sequence[str], name: str) -> list[int]:
    """The columns that go by this name: exactly, else in any letter case, else without units."""
    for form in (str.strip, lambda text: text.strip().casefold(), vocabulary.key):
        if found := [i for i, title in enumerate(header) if form(title) == form(name) != ""]:
            return found
    return []


def _is_values(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) > 1 and all(is_count(cell) or is_dose(cell) for cell in filled)


def _header_score(cells: Sequence[Cell], below: Sequence[Row], names: Names) -> tuple[int, ...]:
    """How much this row looks like the header; zeros if not at all."""
    titles = [text_of(cell) for cell in cells]
    roles = {found[0] for found in map(vocabulary.role, titles) if found}
    named = sum(bool(matching(titles, name)) for name in names.all if not name.isdigit())
    if len(titles) < 2 or len(titles) > 20_000 or not (named or roles) or _is_values(cells):
        return 0, 0, 0, 0
    numbers = [any(re.search(r"\d", text_of(cell)) for cell in row) for _, row in below[:3]]
    aligned = sum(len(row) == len(cells) for _, row in below[:3])
    return any(numbers), named + len(roles), aligned, any(numbers[:1])


def _locate(grid: Grid, names: Names) -> tuple[tuple[int, ...], int, bool]:
    """The best score, where the table starts, and whether it starts with a header."""
    top = list(islice(grid.rows(), _ROWS_SEARCHED))
    first = next((k for k, (_, cells) in enumerate(top) if _is_values(cells)), None)
    # PROAST's type codes are the one row of numbers that may stand above a header.
    last = len(top) if first is None else first + 2
    scores = [_header_score(row, top[k + 1 :], names) for k, (_, row) in enumerate(top[:last])]
    best = max(scores, default=(0,))
    if any(best) and (first is None or best[1] > 1 or best[2]):
        return best, scores.index(best), True
    if first is None:
        return (0,), 0, False
    width = len(top[first][1])
    titled = first > 0 and len(top[first - 1][1]) == width
    return (1, 0, sum(len(row) == width for _, row in top), -width), first - titled, titled


def _choose(label: str, grids: Sequence[Grid], names: Names) -> tuple[Grid, int, bool]:
    found, failure = [], None
    for grid in grids:
        try:
            doses, located = row_of_doses(grid), _locate(grid, names)
        except InputError as error:
            failure = failure or error
            continue
        if doses is not None:
            grid = upright(label, grid, doses)
            located = _locate(grid, names)
        found.append((*located, grid))
    found = [candidate for candidate in found if any(candidate[0])]
    if not found:
        raise failure or InputError(
            f"{label} has no table of doses and counts; it needs a header such as "
            "dose,n,affected with a row under it for each dose group."
        )
    sheets = [repr(grid.sheet) for score, *_, grid in found if grid.sheet and score[1] > 1]
    if len(sheets) > 1:
        raise InputError(f"{label} has tables on sheets {listed(sheets)}; choose with --sheet.")
    _, start, titled, grid = max(found, key=lambda candidate: candidate[0])
    return grid, start, titled


def _drop_row_names(table: Table) -> None:
    """R writes no header over its row names, so every row is one cell longer than the header."""
    if not all(len(cells) == len(table.header) + 1 for _, cells in table.rows):
        return
    firsts = [text_of(cells[0]) for _, cells in table.rows]
    counted = firsts == [str(k) for k in range(1, len(firsts) + 1)]
    if counted or (len(set(firsts)) == len(firsts) and not any(map(is_dose, firsts))):
        table.header = ["", *table.header]


def _absorb_units_row(table: Table) -> None:
    texts = [text_of(cell).strip("()[]") for cell in table.rows[0][1]]
    if any(map(is_unit, texts)) and not any(is_count(text) or is_dose(text) for text in texts):
        for i, text in enumerate(texts[: len(table.header)]):
            table.header[i] += f" ({text})" * is_unit(text)
        del table.rows[0]


def find_table(label: str, grids: Sequence[Grid], names: Names) -> Table:
    grid, start, titled = _choose(label, grids, names)
    rows = list(grid.rows())
    above, (number, first) = rows[:start], rows[start]
    header = [text_of(cell) if titled else str(i) for i, cell in enumerate(first, start=1)]
    body = [
        row for row in rows[start + titled :] if any(str(cell).strip("-=_:+| ") for cell in row[1])
    ]
    label += f", sheet {grid.sheet!r}" * bool(grid.sheet)
    table = Table(label, grid, header, number if titled else None, body, notes=list(grid.notes))
    if grid.sheet and len(grids) > 1:
        table.notes.append(f"The table was read from sheet {grid.sheet!r}.")
    if body and titled:
        _absorb_units_row(table)
    if not table.rows:
        raise InputError(f"{table.where(number)}: there are no rows of data under the header.")
    if titled:
        _drop_row_names(table)
    if len(above) >= 2 and [text_of(cell) for cell in above[-2][1]] == [str(len(header))]:
        table.types = [text_of(cell) for cell in above[-1][1]]
    return table
