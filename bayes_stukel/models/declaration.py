"""What a model has to declare, and the graphs that follow from any declaration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

Formula = Callable[..., TensorVariable]
Start = tuple[np.ndarray | float, ...]


@dataclass(frozen=True)
class Parameter:
    """One side of a model's box.

    `flat` is its value in a curve without a trend, or a function of that curve's risk.
    `at_step` is its value in a curve that leaps to 100% at dose 0, if the solver cannot get there.
    `anchor` is the value preferred among equally good fits. A `stretched` parameter spans
    decades, so the solver steps in log(1 + value). A `shape` parameter belongs to the link.
    """

    name: str
    lower: float
    upper: float
    flat: float | Callable[[np.ndarray], np.ndarray] = 0.0
    at_step: float | None = None
    anchor: float | None = None
    stretched: bool = False
    shape: bool = False


@dataclass(frozen=True)
class Model:
    """A dose-response family on a scaled dose `x`.

    ``logit(x, *parameters)`` and its inverse ``dose_at(logit, *parameters)`` build graphs.
    ``starts(x, n, affected)`` takes arrays with a row per study and lists starting points.
    Limits use them all, and a fit the first `fit_starts`.
    `x` is (dose - mean) / range where `centered`, and dose / top dose otherwise.
    """

    name: str
    parameters: tuple[Parameter, ...]
    logit: Formula
    dose_at: Formula
    starts: Callable[[np.ndarray, np.ndarray, np.ndarray], list[Start]]
    centered: bool = False
    fit_starts: int | None = None

    @property
    def size(self) -> int:
        """The number of parameters that are estimated."""
        return sum(p.lower < p.upper for p in self.parameters)


def log_likelihood(logit: TensorVariable, n: TensorVariable, y: TensorVariable) -> TensorVariable:
    """One group's binomial log-likelihood, without the binomial coefficient."""
    return -y * pt.softplus(-logit) - (n - y) * pt.softplus(logit)


def log_bmd_distance(
    model: Model,
    theta: list[TensorVariable],
    lowest: TensorVariable,
    bmr: TensorVariable,
    added: TensorVariable,
) -> TensorVariable:
    """log(BMD - lowest dose) on the scale of `x`; not finite where no dose reaches the BMR."""
    background = model.logit(lowest, *theta)
    # Added risk (added = 1) is extra risk at BMR / (1 - p0).
    extra = bmr * (1 + added * pt.exp(pt.minimum(background, 50.0)))
    target = pt.log(extra) + pt.softplus(background - pt.log(extra)) - pt.log1p(-extra)
    distance = model.dose_at(target, *theta) - lowest
    return pt.log(pt.switch(distance < 1e-100, 1e-100, distance))


def observed_risk(n: np.ndarray, affected: np.ndarray) -> np.ndarray:
    """Proportions kept off 0 and 1, for starting values."""
    return (affected + 0.25) / (n + 0.5)


def logit_of(risk: np.ndarray) -> np.ndarray:
    return np.log(risk) - np.log1p(-risk)


def rising_line(
    x: np.ndarray, n: np.ndarray, affected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Intercept and a positive slope of a weighted line through the observed logits."""
    risk = observed_risk(n, affected)
    weight = n * risk * (1 - risk)
    weight = weight / weight.sum(axis=1, keepdims=True)
    logit, center = logit_of(risk), (weight * x).sum(axis=1)
    offset = x - center[:, None]
    slope = (weight * offset * logit).sum(axis=1) / (weight * offset**2).sum(axis=1)
    slope = np.clip(slope, 0.5, 50.0)
    return (weight * logit).sum(axis=1) - slope * center, slope
