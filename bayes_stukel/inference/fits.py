"""Maximum likelihood on the box, and the most extreme BMD near it: the solver's two uses."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy.special import expit, xlogy

from bayes_stukel.inference.studies import Studies, Target, benchmark_dose, curve
from bayes_stukel.models import Model
from bayes_stukel.solver import kernels
from bayes_stukel.solver.extreme import push
from bayes_stukel.solver.kernels import SLOTS
from bayes_stukel.solver.maximum import TIE, maximize
from bayes_stukel.solver.newton import POINTS
from bayes_stukel.solver.objective import POINT, PROBLEM

LOWER, UPPER = -1, 1


def box(model: Model) -> np.ndarray:
    """The lower bounds and the upper bounds."""
    return np.array([(p.lower, p.upper) for p in model.parameters]).T


def _to_solver(model: Model, theta: np.ndarray) -> np.ndarray:
    u = np.zeros((*theta.shape[:-1], SLOTS))
    for i, p in enumerate(model.parameters):
        inside = np.clip(theta[..., i], p.lower, p.upper)
        u[..., i] = np.log1p(inside) if p.stretched else inside
    return u


def _from_solver(model: Model, u: np.ndarray) -> np.ndarray:
    theta = u[:, : len(model.parameters)].copy()
    for i, p in enumerate(model.parameters):
        if p.stretched:
            theta[:, i] = np.where(u[:, i] >= np.log1p(p.upper), p.upper, np.expm1(u[:, i]))
    return theta


@cache
def _problem(model: Model) -> np.ndarray:
    problem = np.zeros(1, PROBLEM)
    problem["curve"], problem["bmd"] = kernels.addresses(model)
    problem["lower"], problem["upper"] = _to_solver(model, box(model))
    problem["anchor"] = _to_solver(model, np.array([p.anchor or 0.0 for p in model.parameters]))
    for i, p in enumerate(model.parameters):
        problem["stretched"][0, i] = p.stretched
        if p.anchor is not None and p.lower < p.upper:
            # Scaled to the box, so that no tug costs more likelihood than a tie allows.
            width = problem["upper"][0, i] - problem["lower"][0, i]
            problem["anchored"][0, i] = min(1.0, 4 / width) ** 2
    return problem


def _stacked(model: Model, studies: Studies) -> np.ndarray:
    rows = studies.scaled(model), studies.n, studies.affected
    return np.ascontiguousarray(np.stack(rows, axis=1))


def _starts(model: Model, studies: Studies) -> np.ndarray:
    starts = model.starts(studies.scaled(model), studies.n, studies.affected)
    theta = np.empty((len(studies), len(starts), len(model.parameters)))
    for k, start in enumerate(starts):
        for i, value in enumerate(start):
            theta[:, k, i] = value
    return _to_solver(model, theta)


def binomial_loglik(n: np.ndarray, affected: np.ndarray) -> np.ndarray:
    """The log-likelihood of each count at its own proportion."""
    return xlogy(affected, affected / n) + xlogy(n - affected, (n - affected) / n)


def flat_loglik(studies: Studies) -> np.ndarray:
    return binomial_loglik(studies.n.sum(axis=1), studies.affected.sum(axis=1))


@dataclass(frozen=True)
class Fits:
    """One model's best fit to each study. A `flat` fit is no better than a constant risk."""

    model: Model
    studies: Studies
    theta: np.ndarray
    loglik: np.ndarray
    converged: np.ndarray
    ridge: np.ndarray
    flat: np.ndarray

    def take(self, rows: np.ndarray) -> Self:
        arrays = {
            k: getattr(self, k)[rows] for k in ("theta", "loglik", "converged", "ridge", "flat")
        }
        return replace(self, studies=self.studies.take(rows), **arrays)

    def bmd(self, target: Target) -> np.ndarray:
        bmd = benchmark_dose(self.model, self.theta, self.studies, target)
        return np.where(self.converged, np.where(self.flat, np.inf, bmd), np.nan)

    @cached_property
    def logit(self) -> np.ndarray:
        return curve(self.model, self.theta, self.studies)[0]

    @cached_property
    def information(self) -> np.ndarray:
        return score_and_information(self.model, self.theta, self.studies)[1]

    @property
    def aic(self) -> np.ndarray:
        """With every parameter counted, as in the paper."""
        return 2 * (self.model.size - self.loglik)

    @property
    def on_bound(self) -> np.ndarray:
        lower, upper = box(self.model)
        return (self.theta <= lower) | (self.theta >= upper)


def score_and_information(
    model: Model, theta: np.ndarray, studies: Studies
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of the log-likelihood and the expected information."""
    logit, gradient = curve(model, theta, studies)
    gradient = gradient * np.less(*box(model))
    risk, rest = expit(logit), expit(-logit)
    residual = studies.affected * rest - (studies.n - studies.affected) * risk
    weighted = gradient * np.sqrt(studies.n * risk * rest)[..., None]
    information = (weighted[..., :, None] * weighted[..., None, :]).sum(axis=1)
    return (gradient * residual[..., None]).sum(axis=1), information


def fit_studies(model: Model, studies: Studies) -> Fits:
    count = len(studies)
    u, loss = np.zeros((count, SLOTS)), np.empty(count)
    converged, ridge = np.empty(count, bool), np.empty(count, bool)
    starts = np.ascontiguousarray(_starts(model, studies)[:, : model.fit_starts])
    perfect = -binomial_loglik(studies.n, studies.affected).sum(axis=1)
    given = _problem(model).repeat(2), _stacked(model, studies), starts, perfect
    maximize(*given, np.zeros(POINTS, POINT), u, loss, converged, ridge)
    theta, constant = _from_solver(model, u), flat_loglik(studies)
    flat = -loss <= constant + TIE / 10
    step = (studies.affected == studies.n)[:, 1:].all(axis=1) & (studies.dose[:, 0] == 0)
    for i, p in enumerate(model.parameters):
        if p.at_step is not None:
            theta[step, i] = p.at_step
    if flat.any():
        risk = np.clip(studies.affected.sum(axis=1) / studies.n.sum(axis=1), 1e-15, 1 - 1e-15)
        for i, p in enumerate(model.parameters):
            value = p.flat(risk[flat]) if callable(p.flat) else p.flat
            theta[flat, i] = np.clip(value, p.lower, p.upper)
    loglik = np.where(flat, constant, -loss) + 0.0
    return Fits(model, studies, theta, loglik, converged | flat, ridge & ~flat, flat)


def extreme_bmd(
    fits: Fits, target: Target, side: int, cut: np.ndarray | float, *, quadratic: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest or highest BMD within a deviance `cut` of each fit, and the parameters there.

    With `quadratic`, the information's quadratic form stands in for the deviance. The dose is 0 or
    infinity where it is beyond those searched, and NaN where the search failed.
    """
    model, studies = fits.model, fits.studies
    bottom = np.zeros(len(studies)) if quadratic else -fits.loglik
    ceiling = bottom + np.divide(cut, 2)
    # A flat curve has no BMD, so one that is close enough leaves no upper limit to look for.
    open_above = fits.flat if quadratic else -flat_loglik(studies) <= ceiling
    rows = np.flatnonzero(fits.converged & ~(open_above & (side == UPPER)))
    reach, u = np.empty(len(rows)), np.zeros((len(rows), SLOTS))

    problems = _problem(model).repeat(len(rows))
    problems["bmr"], problems["added"], problems["side"] = target.bmr, target.risk == "added", side
    if quadratic:
        size = len(model.parameters)
        problems["quadratic"], problems["center"][:, :size] = 1, fits.theta[rows]
        problems["information"][:, :size, :size] = fits.information[rows]
    # The last start has a finite BMD whatever the data, even for a large added risk.
    rising = replace(studies, affected=studies.n * np.linspace(0, 0.9, studies.n.shape[1]))
    own = _to_solver(model, fits.theta)[:, None]
    starts = np.concatenate([own, _starts(model, studies), _starts(model, rising)[:, :1]], axis=1)
    span = np.sort(side * studies.span(model), axis=1)
    given = problems, _stacked(model, studies)[rows], starts[rows], np.zeros(POINTS, POINT)
    push(*given, bottom[rows], ceiling[rows], span[rows], u, reach)

    log_distance, theta = np.where(fits.converged, np.inf, np.nan), fits.theta.copy()
    log_distance[rows], theta[rows] = side * reach, _from_solver(model, u)
    return studies.dose_from(model, log_distance), theta
