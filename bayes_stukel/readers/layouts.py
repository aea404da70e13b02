"""From a table's rows to studies, whether a row is a group, a subject or a whole data set."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bayes_stukel.data import QuantalData, row_fault
from bayes_stukel.errors import InputError
from bayes_stukel.readers import cells, vocabulary
from bayes_stukel.readers.cells import CellError, Numbers
from bayes_stukel.readers.columns import Roles, missing_column
from bayes_stukel.readers.grids import Cell, Row
from bayes_stukel.readers.rows import data_sets, keep_data_rows, width_fault
from bayes_stukel.readers.table import Table
from bayes_stukel.records import Refused
from bayes_stukel.wording import listed

Group = tuple[float, float, float]


def _has_number(cell: Cell) -> bool:
    return bool(re.match(r"\(?\d", cells.text_of(cell)))


def _holds_lists(table: Table, roles: Roles) -> bool:
    columns = zip(*map(table.column, roles.numeric), strict=True)
    return roles.n is not None and any(
        all(isinstance(cell, str) and len(cells.items(cell)) > 2 for cell in row) for row in columns
    )


def _one_subject_a_row(table: Table, roles: Roles) -> bool:
    if roles.n is not None:
        return False
    values = [cell for column in roles.affected for cell in table.column(column)]
    present = [cell for cell in values if not cells.is_missing(cell)]
    binary = sum(cells.outcome(cell) is not None for cell in present) > 0.9 * len(present)
    if not binary and not all(cells.is_count(c) and not cells.is_fraction(c) for c in present):
        # Fractions, or what a spreadsheet made of them.
        return False
    if not binary or 2 * len(set(table.column(roles.dose))) > len(table.rows):
        raise missing_column(table, "n")
    return True


@dataclass
class _Reader:
    table: Table
    roles: Roles
    numbers: Numbers
    lists: bool
    subjects: bool

    def parsed[T](self, parse: Callable[[Cell], T], row: Row, column: int) -> T:
        try:
            return parse(row[1][column])
        except CellError as error:
            raise InputError(f"{self.table.where(row[0], column)}: {error}.") from None

    def unfolded(self, row: Row, endpoint: int) -> Iterator[Row]:
        """A row of lists as one row for each group."""
        number, values = row
        lists = {i: cells.items(values[i]) for i in (*self.roles.numeric[:2], endpoint)}
        if len(set(map(len, lists.values()))) > 1:
            lengths = listed([f"{self.table.header[i]!r} {len(v)}" for i, v in lists.items()])
            raise InputError(f"{self.table.where(number)}: the lists differ in length: {lengths}.")
        for k in range(len(lists[endpoint])):
            yield number, [lists[i][k] if i in lists else cell for i, cell in enumerate(values)]

    def counts(self, row: Row, endpoint: int) -> tuple[float, float] | None:
        """The size and the number affected, or None for a subject without an outcome."""
        where, cell = self.table.where(row[0], endpoint), row[1][endpoint]
        if self.subjects:
            outcome = cells.outcome(cell)
            if outcome is None and not cells.is_missing(cell):
                raise InputError(
                    f"{where}: {cells.text_of(cell)!r} is not 0, 1 or empty, as one subject's "
                    "outcome must be; if rows are groups, name their size with --n."
                )
            return None if outcome is None else (1.0, outcome)
        affected, size = self.parsed(self.numbers.fraction, row, endpoint)
        if self.roles.n is not None:
            stated = self.parsed(self.numbers.count, row, self.roles.n)
            if size not in (None, stated):
                raise InputError(f"{where}: {cell!r} disagrees with n = {stated:g}; correct one.")
            size = stated
        if size is None:
            raise InputError(
                f"{where}: {cells.text_of(cell)!r} has no group size; write it like 9/50, or "
                "name the sizes with --n."
            )
        return size, affected

    def unit(self, rows: list[Row], written: list[str]) -> str:
        roles = self.roles
        unit = vocabulary.unit_in(self.table.header[roles.dose])
        for (number, values), in_cell in zip(rows, written, strict=True):
            beside = "" if roles.unit is None else cells.text_of(values[roles.unit])
            for other in filter(None, (in_cell, "" if cells.is_missing(beside) else beside)):
                unit = unit or other
                if cells.same_unit(other) != cells.same_unit(unit):
                    raise InputError(
                        f"{self.table.where(number, roles.dose)}: units are mixed ({unit} and "
                        f"{other}); convert all doses to one unit."
                    )
        return unit

    def refuse_shares(self, groups: list[tuple[Row, Group]], endpoint: int) -> None:
        """Adjusted counts come with adjusted sizes; beside whole sizes, decimals are suspect."""
        broken = [
            row for row, (_, _, y) in groups if y % 1 and not cells.is_fraction(row[1][endpoint])
        ]
        pairs = [(n, y) for _, (_, n, y) in groups]
        if not broken or any(n % 1 or not 0 <= y <= 100 for n, y in pairs):
            return
        if spread := [h for h in self.table.header if vocabulary.key(h) in vocabulary.SPREAD]:
            raise InputError(
                f"{self.table.where(broken[0][0], endpoint)}: beside {spread[0]!r}, these look "
                "like means of a continuous endpoint; give the number of subjects affected."
            )
        proportions = all(y <= 1 for _, y in pairs)
        percentages = all(abs(y - 100 * round(n * y / 100) / n) < 0.051 for n, y in pairs if n)
        if proportions or (percentages and max(pairs)[0] < 500):
            raise InputError(
                f"{self.table.where(broken[0][0], endpoint)}: the column looks like "
                f"{'proportions' if proportions else 'percentages'}; give the number of subjects "
                "affected, or write true adjusted counts as fractions like 0.8/50."
            )

    def check(self, groups: list[tuple[Row, Group]], endpoint: int) -> None:
        for (number, _), group in groups:
            if fault := row_fault(*group):
                columns = {"dose": self.roles.dose, "n": self.roles.n, "affected": endpoint}
                column = columns[fault.split()[0]]
                if "greater" in fault and all(y <= 100 for _, (_, _, y) in groups):
                    fault += "; the column must hold counts, not percentages"
                raise InputError(f"{self.table.where(number, column)}: {fault}.")

    def pooling_notes(self, groups: list[tuple[Row, Group]]) -> Iterator[str]:
        by_dose = defaultdict(list)
        for (_, values), (dose, _, _) in groups:
            by_dose[dose].append(values)
        if len(by_dose) == len(groups):
            return
        if not self.subjects:
            yield "If the pooled rows are litters, litter effects are ignored."
        differing = [
            repr(title)
            for i, title in enumerate(self.table.header)
            if title
            and i not in self.roles.numeric
            and any(len({row[i] for row in rows}) > 1 for rows in by_dose.values())
        ]
        if differing:
            yield f"Pooled rows differ in {listed(differing[:6])}; --by keeps such rows apart."

    def study(self, name: str, rows: list[Row], endpoint: int, source: str) -> QuantalData:
        for number, values in rows:
            if fault := width_fault(self.table, values):
                raise InputError(f"{self.table.where(number)}: {fault}.")
        if self.lists:
            rows = list(self.unfolded(rows[0], endpoint))
        self.numbers.grouped.clear()
        doses = [self.parsed(self.numbers.dose, row, self.roles.dose) for row in rows]
        groups = [
            (row, (dose, *counts))
            for row, (dose, _) in zip(rows, doses, strict=True)
            if (counts := self.counts(row, endpoint)) is not None
        ]
        unit = self.unit(rows, [unit for _, unit in doses])
        self.refuse_shares(groups, endpoint)
        self.check(groups, endpoint)
        notes = [*self.table.notes, *self.pooling_notes(groups)]
        if len(groups) < len(rows):
            notes.append(f"{len(rows) - len(groups)} rows with a missing outcome were dropped.")
        if self.numbers.grouped:
            notes.append(f"The mark in {self.numbers.grouped[0]!r} was read as grouping thousands.")
        columns = ([group[k] for _, group in groups] for k in range(3))
        try:
            return QuantalData(*columns, name=name, unit=unit, notes=notes, source=source)
        except InputError as error:
            reason = str(error)[0].lower() + str(error)[1:]
            first, last = rows[0][0], rows[-1][0]
            line = self.table.grid.axes[0]
            span = f"{line} {first}" if first == last else f"{line}s {first} to {last}"
            raise InputError(f"{self.table.label}, {span}: {reason}") from None


def _note_unused(table: Table, roles: Roles) -> None:
    """Where other numbers could have been meant, say which were read."""
    used = {*roles.numeric, *roles.by, *roles.maybe_by}
    unused = [
        repr(title)
        for i, title in enumerate(table.header)
        if title and i not in used and any(_has_number(cell) for cell in table.column(i))
    ]
    if unused:
        parts = [f"{table.header[roles.dose]!r} as the dose"]
        parts += [] if roles.n is None else [f"{table.header[roles.n]!r} as n"]
        first, *others = (repr(table.header[i]) for i in roles.affected)
        parts.append(f"{f'{len(others) + 1} endpoints' if others else first} as affected")
        shown = unused if len(unused) <= 6 else [*unused[:5], f"{len(unused) - 5} more"]
        table.notes.append(
            f"Read {listed(parts)}, and left out {listed(shown)}; --dose, --n and --affected "
            "choose others."
        )


def studies(
    table: Table, roles: Roles, name: str, source: str, decimal: str | None
) -> tuple[QuantalData | Refused, ...]:
    keep_data_rows(table, roles)
    _note_unused(table, roles)
    lists = _holds_lists(table, roles)
    values = [cell for column in roles.numeric for cell in table.column(column)]
    entries = [item for cell in values for item in cells.items(cell)] if lists else values
    numbers = Numbers.for_cells(entries, decimal, table.grid.delimiter)
    sets = data_sets(table, roles, lists)
    reader = _Reader(table, roles, numbers, lists, _one_subject_a_row(table, roles))
    found: list[QuantalData | Refused] = []
    for label, rows in sets:
        for endpoint in roles.affected:
            parts = label, table.header[endpoint] * (len(roles.affected) > 1)
            title = " / ".join(filter(None, parts)) or name
            try:
                found.append(reader.study(title, rows, endpoint, source))
            except InputError as error:
                found.append(Refused(title, str(error)))
    return tuple(found)
