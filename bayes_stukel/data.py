"""Quantal dose-response data, validated and immutable."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bayes_stukel.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FEWEST_GROUPS = 3
MOST_GROUPS = 1000
_LARGEST_GROUP = 1e9
_DOSE_RANGE = 1e-100, 1e100


def _numbers(label: str, values: Any) -> list[float]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{label} must be a list of numbers, one for each dose group.")
    numbers = []
    for row, value in enumerate(values, start=1):
        try:
            numbers.append(float(value))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"Row {row}: {label} is {value!r}, which is not a number.") from None
    return numbers


def row_fault(dose: float, n: float, affected: float) -> str | None:
    """What is wrong with one dose group, if anything."""
    for label, value in (("dose", dose), ("n", n), ("affected", affected)):
        if not math.isfinite(value):
            return f"{label} is missing or not a finite number"
        if value < 0:
            return f"{label} is negative ({value:g})"
    if n == 0:
        return "n is 0, so the group has no subjects; remove the row"
    if affected > n:
        return f"affected ({affected:g}) is greater than n ({n:g})"
    if n > _LARGEST_GROUP:
        return f"n ({n:g}) is over the limit of {_LARGEST_GROUP:g}"
    if dose and not _DOSE_RANGE[0] <= dose <= _DOSE_RANGE[1]:
        return f"dose ({dose:g}) is outside {_DOSE_RANGE[0]:g} to {_DOSE_RANGE[1]:g}"
    return None


@dataclass(frozen=True, init=False)
class QuantalData:
    """One study: at each `dose`, `affected` of `n` subjects responded.

    Rows are sorted by dose, and rows with the same dose are pooled. Counts may be non-integer.
    `unit` labels doses in the output, `notes` say what was done to the rows as given, and `source`
    names the file with its checksum.
    """

    dose: tuple[float, ...]
    n: tuple[float, ...]
    affected: tuple[float, ...]
    name: str
    unit: str
    notes: tuple[str, ...] = field(compare=False)
    source: str = field(compare=False)

    def __init__(
        self,
        dose: Iterable[float],
        n: Iterable[float],
        affected: Iterable[float],
        *,
        name: str = "data",
        unit: str = "",
        notes: Sequence[str] = (),
        source: str = "",
    ) -> None:
        columns = _numbers("dose", dose), _numbers("n", n), _numbers("affected", affected)
        if len(set(map(len, columns))) > 1:
            lengths = ", ".join(str(len(column)) for column in columns)
            raise InputError(f"dose, n and affected differ in length ({lengths}).")
        groups: dict[float, list[tuple[float, float]]] = {}
        for row, (level, size, count) in enumerate(zip(*columns, strict=True), start=1):
            if fault := row_fault(level, size, count):
                raise InputError(f"Row {row}: {fault}.")
            groups.setdefault(level + 0.0, []).append((size, count))
        if len(groups) < FEWEST_GROUPS:
            raise InputError(
                f"At least three different doses are needed, and there are only {len(groups)}."
            )
        if len(groups) > MOST_GROUPS:
            raise InputError(f"{len(groups)} dose groups are over the limit of {MOST_GROUPS}.")
        if len(groups) < len(columns[0]):
            notes = (f"{len(columns[0])} rows were pooled into {len(groups)} dose groups.", *notes)
        doses = tuple(sorted(groups))
        self.__dict__.update(
            dose=doses,
            n=tuple(math.fsum(size for size, _ in groups[level]) for level in doses),
            affected=tuple(math.fsum(count for _, count in groups[level]) for level in doses),
            name=str(name),
            unit=str(unit),
            notes=tuple(notes),
            source=source,
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"dose": self.dose, "n": self.n, "affected": self.affected})


def one_study(data: Any) -> QuantalData:
    """Accept a study, or the single one that `read` found."""
    if isinstance(data, list | tuple) and len(data) == 1:
        data = data[0]
    if not isinstance(data, QuantalData):
        raise InputError("Pass one QuantalData; analyze() takes several, and read() makes them.")
    return data
