"""Decide which column is the dose, the group size, each endpoint and each grouping."""

import re
from dataclasses import dataclass

from bayes_stukel.errors import InputError
from bayes_stukel.readers import cells, vocabulary
from bayes_stukel.readers.table import Names, Table, matching
from bayes_stukel.wording import listed

_PROAST_QUANTAL = ("2", "4")
_MEANING = {"dose": "the dose", "n": "the group size", "affected": "the number affected"}


@dataclass(frozen=True)
class Roles:
    """Column positions. `maybe_by` columns name data sets only if their values span doses."""

    dose: int
    n: int | None
    affected: tuple[int, ...]
    by: tuple[int, ...]
    maybe_by: tuple[int, ...]
    unit: int | None

    @property
    def numeric(self) -> tuple[int, ...]:
        return self.dose, *([] if self.n is None else [self.n]), *self.affected


def _titles(table: Table, columns: list[int] | None = None) -> str:
    titles = [repr(table.header[i][:40]) for i in columns or range(len(table.header))]
    return listed(titles if len(titles) <= 12 else [*titles[:12], f"{len(titles) - 12} more"])


def missing_column(table: Table, role: str) -> InputError:
    return InputError(
        f"{table.where(table.header_row)}: no column is recognised as {_MEANING[role]} among "
        f"{_titles(table)}; name it with --{role}."
    )


def _named(table: Table, name: str) -> int:
    found = matching(table.header, name)
    if not found and re.fullmatch(r"[0-9]{1,5}", name) and 1 <= int(name) <= len(table.header):
        return int(name) - 1
    if len(found) != 1:
        problem = "several columns are" if found else "no column is"
        raise InputError(
            f"{table.where(table.header_row)}: {problem} called {name!r} among {_titles(table)}; "
            "give another name, or the column's position from 1."
        )
    return found[0]


def _recognised(table: Table, role: str, taken: set[int]) -> list[int]:
    """The columns whose headers say most surely that they have this role."""
    sureness = {}
    for i, title in enumerate(table.header):
        found = vocabulary.role(title)
        if found and found[0] == role and i not in taken:
            has_values = any(
                re.search(r"\d", cells.text_of(cell)) or cells.outcome(cell) is not None
                for cell in table.column(i)
            )
            sureness[i] = has_values, found[1]
    return [i for i, sure in sureness.items() if sure == max(sureness.values())]


def _only(table: Table, role: str, found: list[int]) -> int | None:
    if len(found) > 1:
        raise InputError(
            f"{table.where(table.header_row)}: columns {_titles(table, found)} could each be "
            f"{_MEANING[role]}; choose with --{role}."
        )
    return found[0] if found else None


def _self_contained(table: Table, taken: set[int]) -> list[int]:
    """Columns that need no group size: mostly fractions like 9/50, or else mostly 0s and 1s."""
    for fits in (cells.is_fraction, lambda cell: cells.outcome(cell) is not None):
        found = []
        for i, title in enumerate(table.header):
            if i not in taken and not set(vocabulary.words(title)) & vocabulary.NEVER_OUTCOME:
                values = [cell for cell in table.column(i) if not cells.is_missing(cell)]
                # A stray value must refuse its endpoint by name, not make it vanish.
                if title and sum(map(fits, values)) > len(values) * (
                    0.4 if fits is cells.is_fraction else 0.9
                ):
                    found.append(i)
        if found:
            return found
    return []


def _by_position(table: Table) -> Roles:
    """Without a header: dose first, then the only order of the counts that the values allow."""
    where = table.where(table.rows[0][0])
    way_out = "add the header dose,n,affected or give positions, as in --dose 1 --n 2 --affected 3"
    if len(table.header) == 2 and cells.is_fraction(table.rows[0][1][1]):
        return Roles(0, None, (1,), (), (), None)
    if len(table.header) == 3:
        numbers = cells.Numbers(".")
        pairs = [
            (numbers.count(a), numbers.count(b))
            for a, b in zip(table.column(1), table.column(2), strict=True)
            if all(re.fullmatch(r"[0-9]+", cells.text_of(cell)) for cell in (a, b))
        ]
        orders = [(1, 2)] * all(a >= b and a > 0 for a, b in pairs)
        orders += [(2, 1)] * all(b >= a and b > 0 for a, b in pairs)
        # Only a control in the first cell shows that the doses come first.
        if len(orders) == 1 and cells.text_of(table.rows[0][1][0]).casefold() in (
            "0",
            "0.0",
            "control",
        ):
            ((n, affected),) = orders
            table.notes.append(
                f"There is no header: column 1 was read as the dose, {n + 1} as n and "
                f"{affected + 1} as affected, the only order of the counts that fits."
            )
            return Roles(0, n, (affected,), (), (), None)
    raise InputError(f"{where}: there is no header and the column order is not certain; {way_out}.")


def assign_roles(table: Table, names: Names) -> Roles:
    if table.header_row is None and not names.all:
        return _by_position(table)
    doses, sizes, affected, by = (
        [_named(table, name) for name in given]
        for given in (names.dose, names.n, names.affected, names.by)
    )
    taken = {*doses, *sizes, *affected, *by}
    if len(taken) < len(names.all):
        raise InputError(f"{table.where(table.header_row)}: one column is named for two purposes.")
    if table.types and not affected:
        affected = [i for i, code in enumerate(table.types) if code in _PROAST_QUANTAL]
        affected = [i for i in affected if i < len(table.header) and i not in taken]
        taken |= {*affected}
    dose = _only(table, "dose", doses or _recognised(table, "dose", taken))
    if dose is None:
        raise missing_column(table, "dose")
    n = _only(table, "n", sizes or _recognised(table, "n", taken))
    keys = {i: vocabulary.key(title) for i, title in enumerate(table.header) if i not in taken}
    by = [*(i for i, key in keys.items() if key in vocabulary.DATASET), *by]
    maybe_by = tuple(i for i, key in keys.items() if key in vocabulary.MAYBE_DATASET)
    if not affected and n is None:
        affected = _self_contained(table, {*taken, dose, *by, *maybe_by})
    if not affected:
        column = _only(table, "affected", _recognised(table, "affected", taken))
        if column is None:
            raise missing_column(table, "affected")
        affected = [column]
    unit = next((i for i, key in keys.items() if key in vocabulary.UNIT), None)
    roles = Roles(dose, n, tuple(affected), tuple(by), maybe_by, unit)
    _refuse_other_scales(table, roles)
    return roles


def _refuse_other_scales(table: Table, roles: Roles) -> None:
    if re.match(r"log|ln\b", vocabulary.unit_in(table.header[roles.dose]), re.IGNORECASE):
        where = table.where(table.header_row, roles.dose)
        raise InputError(f"{where}: the doses are logarithms; give the doses themselves.")
    for column in roles.affected:
        if vocabulary.is_share(table.header[column]) and not any(
            map(cells.is_fraction, table.column(column))
        ):
            raise InputError(
                f"{table.where(table.header_row, column)}: the header speaks of percentages or "
                "proportions; give the number of subjects affected, under a header that says so."
            )
