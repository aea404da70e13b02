"""The small immutable records that results are made of."""

import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from bayes_stukel.version import __version__


class FrozenMap[K, V](Mapping[K, V]):
    """A read-only mapping that, unlike a mapping proxy, can be sent to another process."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[K, V] | Iterable[tuple[K, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def versions(*more: str) -> FrozenMap[str, str]:
    """Of this package and the loaded libraries that its numbers depend on."""
    libraries = "numpy", "scipy", "pytensor", "numba", *more
    found = {name: sys.modules[name].__version__ for name in libraries}
    return FrozenMap({"bayes_stukel": __version__, "python": platform.python_version(), **found})


@dataclass(frozen=True, slots=True)
class Flag:
    """Something to worry about. `severity` is "note", "warning" or "questionable"."""

    code: str
    severity: str
    message: str


@dataclass(frozen=True, slots=True)
class Test:
    """`p_value` is None where no degrees of freedom remain."""

    statistic: float
    df: int | None
    p_value: float | None


@dataclass(frozen=True, slots=True)
class Estimate:
    """A BMD and its limits by one model and method. A value that does not exist is None.

    `status` sums up the row, and each limit has its own. For the envelope, the `*_model` fields
    name the member that set each value, and `recommended` marks a BMDL to carry forward.
    """

    model: str
    method: str
    risk: str
    bmr: float
    level: float
    bmd: float | None
    bmdl: float | None
    bmdu: float | None
    status: str
    bmdl_status: str
    bmdu_status: str
    flags: tuple[Flag, ...] = ()
    bmd_model: str | None = None
    bmdl_model: str | None = None
    bmdu_model: str | None = None
    recommended: bool = False

    @property
    def slope_factor(self) -> float | None:
        """BMR / BMDL."""
        return self.bmr / self.bmdl if self.bmdl else None


@dataclass(frozen=True, slots=True)
class WiderBound:
    """The Stukel BMD and its profile BMDL with the link parameters given more room."""

    link_bound: float
    bmr: float
    bmd: float | None
    bmdl: float | None


@dataclass(frozen=True, slots=True)
class Refused:
    """A data set that could not be analysed, and why."""

    name: str
    reason: str
