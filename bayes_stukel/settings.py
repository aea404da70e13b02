"""The options of an analysis, validated in one place for Python and for the command."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from bayes_stukel.errors import InputError
from bayes_stukel.inference.methods import METHODS
from bayes_stukel.inference.request import Request
from bayes_stukel.inference.studies import Target
from bayes_stukel.models import STANDARD

MODELS = ("stukel", *STANDARD, "average", "envelope")
PRIORS = ("flat", "weak")
MOST_DRAWS = 1_000_000
LARGEST_LINK_BOUND = 100.0
_SMALLEST_BMR = 1e-6


@dataclass(frozen=True)
class Thresholds:
    """Where the flags are raised: practice, not law."""

    fit_p: float = 0.1
    residual: float = 2.0
    bmd_over_bmdl_warning: float = 3.0
    bmd_over_bmdl_questionable: float = 20.0
    extrapolation_warning: float = 3.0
    extrapolation_questionable: float = 10.0
    bmdu_over_bmdl: float = 50.0
    trend_p: float = 0.05
    nothing_fits_p: float = 0.05
    rival_aic: float = 2.0


def number(label: str, value: Any, low: float, high: float, *, closed: bool = False) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        real = float(value)
        if low < real < high or (closed and real in (low, high)):
            return real
    ends = f"from {low:g} to {high:g}" if closed else f"above {low:g} and below {high:g}"
    raise InputError(f"{label} must be a number {ends}, not {value!r}.")


def whole_number(label: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, numbers.Integral) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{label} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def several(value: Any) -> list[Any]:
    """One value or many, as a list; text may be a comma list."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if isinstance(value, Iterable) else [value]


def _names(kind: str, given: Any, usual: tuple[str, ...], *others: str) -> tuple[str, ...]:
    names: list[str] = []
    for name in (str(part).lower() for part in several(given) or [""]):
        if name not in (*usual, *others, "all"):
            choices = ", ".join((*usual, *others))
            raise InputError(f"There is no {kind} {name!r}; choose from {choices}, or all.")
        names += usual if name == "all" else [name]
    return tuple(dict.fromkeys(names))


def _bmrs(given: Any) -> tuple[float, ...]:
    bmrs = tuple(dict.fromkeys(number("The BMR", bmr, 0, 1) for bmr in several(given) or [None]))
    if min(bmrs) < _SMALLEST_BMR:
        raise InputError(f"A BMR of {min(bmrs):g} is under the limit of {_SMALLEST_BMR:g}.")
    return bmrs


def _thresholds(given: Thresholds | Mapping[str, float]) -> Thresholds:
    if isinstance(given, Thresholds):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"The thresholds must be a mapping like {{'fit_p': 0.05}}, not {given!r}.")
    known = [item.name for item in fields(Thresholds)]
    for name in given:
        if name not in known:
            raise InputError(f"There is no threshold {name!r}; choose from {', '.join(known)}.")
    return Thresholds(**{k: number(k, v, 0, 1e9, closed=True) for k, v in given.items()})


@dataclass(frozen=True)
class Settings:
    """The keyword options of `analyze`, `fit` and `simulate`; docs/reference.md describes them."""

    bmr: tuple[float, ...] = (0.1,)
    risk: str = "extra"
    level: float = 0.95
    models: tuple[str, ...] = MODELS
    methods: tuple[str, ...] = ("profile",)
    link_bound: float = 1.8
    unrestricted: bool = False
    seed: int = 0
    bootstrap_draws: int = 1000
    prior: str = "flat"
    thresholds: Thresholds = field(default_factory=Thresholds)

    @classmethod
    def of(cls, options: Mapping[str, Any], **fixed: Any) -> "Settings":
        """From a caller's keywords, beside those that the call itself sets."""
        known = [item.name for item in fields(cls) if item.name not in fixed]
        for name in options:
            if name not in known:
                raise InputError(f"There is no option {name!r} here; there are {', '.join(known)}.")
        return cls(**options, **fixed)

    def __post_init__(self) -> None:
        if self.unrestricted not in (True, False):
            raise InputError(f"unrestricted must be True or False, not {self.unrestricted!r}.")
        if self.risk not in ("extra", "added"):
            raise InputError(f"The risk must be 'extra' or 'added', not {self.risk!r}.")
        if self.prior not in PRIORS:
            raise InputError(f"The prior must be 'flat' or 'weak', not {self.prior!r}.")
        self.__dict__.update(
            bmr=_bmrs(self.bmr),
            level=number("The one-sided level", self.level, 0.5, 1),
            models=_names("model", self.models, MODELS),
            methods=_names("method", self.methods, tuple(METHODS), "posterior"),
            link_bound=number(
                "The link bound", self.link_bound, 0, LARGEST_LINK_BOUND, closed=True
            ),
            unrestricted=bool(self.unrestricted),
            seed=whole_number("The seed", self.seed, 0, 2**63 - 1),
            bootstrap_draws=whole_number("Bootstrap draws", self.bootstrap_draws, 20, MOST_DRAWS),
            thresholds=_thresholds(self.thresholds),
        )
        needed = math.ceil(round(1 / (1 - self.level), 6))
        if "bootstrap" in self.methods and self.bootstrap_draws < needed:
            raise InputError(
                f"A level of {self.level:g} needs at least {needed:,} bootstrap draws."
            )
        if "posterior" in self.methods and "stukel" not in self.models:
            raise InputError("The posterior is of the Stukel model, so the models must include it.")

    @property
    def lead(self) -> str:
        """The model that summaries open with."""
        return "stukel" if "stukel" in self.models else self.models[0]

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(Target(bmr, self.risk) for bmr in self.bmr)

    @property
    def request(self) -> Request:
        return Request(self.targets, self.level, self.seed, self.bootstrap_draws)

    def methods_for(self, model: str) -> tuple[str, ...]:
        """The methods, apart from the posterior, by which a model's rows are computed."""
        if model == "average":
            return ("bootstrap" if "bootstrap" in self.methods else "none",)
        methods = tuple(method for method in self.methods if method != "posterior")
        return methods if methods and model != "envelope" else ("profile",)
