"""Studies with the same number of dose groups, as arrays, and a model's values on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_stukel.data import QuantalData
from bayes_stukel.models import Model
from bayes_stukel.solver import kernels
from bayes_stukel.solver.kernels import GRADIENT, OUTPUTS, SLOTS
from bayes_stukel.solver.maximum import run_kernel

# A dose this many times above the top dose, or below the lowest treated one, is no estimate.
_FARTHEST = 1e6
_BITS = 38


@dataclass(frozen=True)
class Target:
    """The response that defines the BMD."""

    bmr: float
    risk: str = "extra"


@dataclass(frozen=True)
class Studies:
    """A row for each study and a column for each dose, in rising order."""

    dose: np.ndarray
    n: np.ndarray
    affected: np.ndarray

    @classmethod
    def of(cls, datasets: Sequence[QuantalData]) -> Self:
        return cls(
            *(np.array([getattr(d, k) for d in datasets]) for k in ("dose", "n", "affected"))
        )

    @classmethod
    def of_design(cls, dose: np.ndarray, n: np.ndarray, affected: np.ndarray) -> Self:
        """Many outcomes of one design."""
        return cls(*np.broadcast_arrays(dose, n, affected.astype(float)))

    def __len__(self) -> int:
        return len(self.dose)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.dose[rows], self.n[rows], self.affected[rows])

    def unit(self, model: Model) -> np.ndarray:
        return self.dose[:, -1] - (self.dose[:, 0] if model.centered else 0.0)

    def scaled(self, model: Model, dose: np.ndarray | None = None) -> np.ndarray:
        """The model's `x` for these doses, or for the tested ones."""
        origin = self.dose.mean(axis=1, keepdims=True) if model.centered else 0.0
        x = ((self.dose if dose is None else dose) - origin) / self.unit(model)[:, None]
        if dose is not None:
            return x
        # Rounded, so that the same study in another unit gives the solver the very same numbers.
        digits = _BITS if model.centered else _BITS - np.frexp(x)[1]
        return np.ldexp(np.round(np.ldexp(x, digits)), -digits)

    def span(self, model: Model) -> np.ndarray:
        """The least and the greatest log distance from the lowest dose that count as a dose."""
        gaps = self.dose[:, [1, -1]] - self.dose[:, :1]
        return np.log(gaps / self.unit(model)[:, None] * [1 / _FARTHEST, _FARTHEST])

    def dose_from(self, model: Model, log_distance: np.ndarray) -> np.ndarray:
        """Doses in the data's unit; 0 or infinity outside the span."""
        least, greatest = self.span(model).T
        dose = self.dose[:, 0] + np.exp(np.minimum(log_distance, greatest)) * self.unit(model)
        return np.where(
            log_distance <= least, 0.0, np.where(log_distance >= greatest, np.inf, dose)
        )


def _run(address: int, theta: np.ndarray, *rest: np.ndarray | float) -> np.ndarray:
    shape = np.broadcast_shapes(theta.shape[:-1], *map(np.shape, rest))
    given, out = np.zeros((*shape, SLOTS + 3)), np.empty((*shape, OUTPUTS))
    given[..., : theta.shape[-1]] = theta
    for i, column in enumerate(rest):
        given[..., SLOTS + i] = column
    run_kernel(address, given.reshape(-1, SLOTS + 3), out.reshape(-1, OUTPUTS))
    return out


def curve(
    model: Model, theta: np.ndarray, studies: Studies, dose: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The logit at each dose, and its gradient. One study may serve many rows of `theta`."""
    out = _run(kernels.addresses(model)[0], theta[:, None], studies.scaled(model, dose))
    return out[..., 0], out[..., GRADIENT : GRADIENT + theta.shape[1]]


def group_logliks(model: Model, theta: np.ndarray, studies: Studies) -> np.ndarray:
    given = studies.scaled(model), studies.n, studies.affected
    return _run(kernels.addresses(model)[0], theta[:, None], *given)[..., kernels.LIKELIHOOD]


def log_distance(
    model: Model, theta: np.ndarray, studies: Studies, target: Target
) -> tuple[np.ndarray, np.ndarray]:
    """The log of the BMD's scaled distance from the lowest dose, and its gradient."""
    lowest = studies.scaled(model)[:, 0]
    out = _run(kernels.addresses(model)[1], theta, lowest, target.bmr, target.risk == "added")
    value = np.where(np.isnan(out[:, 0]), np.inf, out[:, 0])
    return value, out[:, GRADIENT : GRADIENT + theta.shape[1]]


def benchmark_dose(model: Model, theta: np.ndarray, studies: Studies, target: Target) -> np.ndarray:
    return studies.dose_from(model, log_distance(model, theta, studies, target)[0])
