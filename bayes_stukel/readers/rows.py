"""Tell the rows of data from the notes and totals around them, and split them into data sets."""

import re
from collections import Counter, defaultdict

from bayes_stukel.errors import InputError
from bayes_stukel.readers import cells, vocabulary
from bayes_stukel.readers.columns import Roles
from bayes_stukel.readers.grids import Cell, Row
from bayes_stukel.readers.table import Table

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def _is_data(row: list[Cell], roles: Roles) -> bool:
    """Anything that might be a damaged row of data counts as one, so that it is not lost."""
    dose, *counts = (row[i] for i in roles.numeric)
    if any(map(cells.is_count, counts)):
        return True
    prose = [c for c in counts if isinstance(c, str) and c.isalpha() and not cells.is_missing(c)]
    if cells.is_dose(dose) and len(prose) < len(counts):
        return True
    tokens = re.split(r"[\s,;|]+", " ".join(map(cells.text_of, row)).strip())
    numbers = sum(map(cells.is_count, tokens))
    return numbers >= 3 and len(tokens) - numbers <= max(2, len(row) - len(roles.numeric))


def keep_data_rows(table: Table, roles: Roles) -> None:
    """Leave in `table.rows` only data, each row at least as wide as the header."""
    width, kept, harmless = len(table.header), [], []
    asides: list[int] = []
    firsts = Counter(table.column(0))
    for number, given in table.rows:
        row: list[Cell] = [*given, *[""] * (width - len(given))]
        # Several rows called "Total", each with a dose, are a data set of that name.
        named_set = cells.is_dose(row[roles.dose]) and firsts[row[0]] > 1
        if any(_TOTAL.fullmatch(cells.text_of(row[i])) for i in (0, roles.dose)) and not named_set:
            harmless.append(number)
        elif not _is_data(row, roles) or _is_prose(table, given, roles):
            (harmless if str(row[0]).startswith("# ") else asides).append(number)
        elif asides and not roles.by:
            raise InputError(
                f"{table.where(asides[0])}: text interrupts the table; give each table its own "
                "name in a 'dataset' column, or remove the row if it is only a note."
            )
        else:
            kept.append((number, row if len(given) >= width or not table.grid.spaced else given))
    if not kept:
        raise InputError(f"{table.where(table.header_row)}: no row under the header holds data.")
    if left_out := sorted(asides + harmless):
        shown = ", ".join(map(str, left_out[:5])) + ", ..." * (len(left_out) > 5)
        table.notes.append(f"Rows of notes or totals were left out: {shown}.")
    table.rows = kept


def _is_prose(table: Table, row: list[Cell], roles: Roles) -> bool:
    """A sentence split at its spaces can put a number in any column."""
    words = sum(isinstance(cell, str) and bool(re.match(r"[^\W\d]{2}", cell)) for cell in row)
    return table.grid.spaced and words > len(table.header) - len(roles.numeric) + 1


def width_fault(table: Table, row: list[Cell]) -> str | None:
    """A row of the wrong width has its values under the wrong headers."""
    width = len(table.header)
    extra = row[width:]
    if len(row) < width or any(map(cells.is_count, extra)) or (extra and table.grid.spaced):
        hint = "put quotes around a number with a comma" if table.grid.delimiter == "," else ""
        way_out = hint if extra and hint else "give every row one value for each column"
        return f"it has {len(row)} values where the header has {width}; {way_out}"
    return None


def _spans_doses(table: Table, column: int, dose: int) -> bool:
    doses = defaultdict(set)
    for name, level in zip(table.column(column), table.column(dose), strict=True):
        doses[name].add(level)
    return any(len(levels) > 1 for levels in doses.values())


def data_sets(table: Table, roles: Roles, one_a_row: bool) -> list[tuple[str, list[Row]]]:
    """Each data set's name, empty if no column gives one, and its rows."""
    loose = [i for i in roles.maybe_by if one_a_row or _spans_doses(table, i, roles.dose)]
    if any(vocabulary.key(table.header[i]) in vocabulary.DATASET for i in roles.by):
        # The data sets are named outright; another column splits them only if it has to.
        loose = [i for i in loose if _splits(table, roles.by, i)]
    labels = [_labels(table, i) for i in sorted({*roles.by, *loose})]
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for position, row in enumerate(table.rows):
        key = tuple(column[position] for column in labels)
        if one_a_row and (not key or key in groups):
            key = (*key, f"row {row[0]}")
        groups[key].append(row)
    return [(" / ".join(filter(None, key)), rows) for key, rows in groups.items()]


def _splits(table: Table, by: tuple[int, ...], column: int) -> bool:
    keys = list(zip(*map(table.column, by), strict=True))
    return len(set(zip(keys, table.column(column), strict=True))) > len(set(keys))


def _labels(table: Table, column: int) -> list[str]:
    """Merged cells leave a name on its first row only, so a blank continues the name above."""
    title, labels = table.header[column], []
    names_sets = vocabulary.key(title) in vocabulary.DATASET | vocabulary.MAYBE_DATASET
    values = list(map(cells.text_of, table.column(column)))
    merged = len(set(values) - {""}) == len(values) - values.count("")
    for (number, _), value in zip(table.rows, values, strict=True):
        if value:
            labels.append(value if names_sets else f"{title}={value}")
        elif not any(values):
            labels.append("")
        elif labels and merged:
            labels.append(labels[-1])
        else:
            raise InputError(
                f"{table.where(number, column)}: the cell is empty, so the row belongs to no data "
                "set; fill it in."
            )
    if "" in values and any(values):
        table.notes.append(f"Empty cells in {title!r} were read as the value above them.")
    return labels
