"""The global maximum of the likelihood for a batch of studies, and kernel values for a batch."""

import math

import numpy as np

from bayes_stukel.solver.cache import entry_point, inner
from bayes_stukel.solver.kernels import SLOTS
from bayes_stukel.solver.newton import CURRENT, copy_vector, minimize
from bayes_stukel.solver.objective import Record
from bayes_stukel.solver.primitives import call_kernel

# Fits whose log-likelihoods differ by less than this are equally good.
TIE = 1e-6
_FLAT_CURVATURE = 1e-4


@inner
def _on_ridge(problem: Record, point: Record) -> bool:
    """Whether the likelihood is flat in some direction that the box does not firmly close."""
    factor, free = problem.factor, problem.free
    for i in range(SLOTS):
        free[i] = problem.lower[i] < problem.upper[i] and not (
            (point.u[i] <= problem.lower[i] and point.gradient[i] > TIE)
            or (point.u[i] >= problem.upper[i] and point.gradient[i] < -TIE)
        )
        # Cholesky's factor of H - cI exists just when all eigenvalues of H are above c.
        for j in range(i + 1):
            entry = point.hessian[i, j] - (_FLAT_CURVATURE if i == j else 0.0)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = entry / factor[j, j] if free[i] and free[j] else 0.0
            elif free[i] and not entry > 0:
                return True
            else:
                factor[i, i] = math.sqrt(entry) if free[i] else 1.0
    return False


@inner
def _slide(
    problem: Record, study: np.ndarray, points: np.ndarray, u: np.ndarray, loss: float
) -> bool:
    """Move `u` along its ridge towards the anchor, then fix the anchored parameters there."""
    current, converged = points[CURRENT], False
    copy_vector(u, current.u)
    for tug in (1e-1, 1e-3, 1e-5, 1e-7):
        problem.tug = tug
        converged = minimize(problem, study, points)
    moved = converged and current.loss < loss + TIE
    if moved:
        copy_vector(current.u, u)
    for i in range(SLOTS):
        if problem.anchored[i]:
            problem.lower[i] = problem.upper[i] = u[i]
    # The gentlest tug leaves a parameter just short of an anchor that fits as well.
    for i in range(SLOTS):
        if problem.anchored[i] and 0 < abs(u[i] - problem.anchor[i]) < 0.5:
            copy_vector(u, current.u)
            problem.lower[i] = problem.upper[i] = current.u[i] = problem.anchor[i]
            if minimize(problem, study, points) and current.loss < loss + TIE / 2:
                copy_vector(current.u, u)
            problem.lower[i] = problem.upper[i] = u[i]
    return moved


@inner
def _settle(
    problem: Record, study: np.ndarray, points: np.ndarray, u: np.ndarray, loss: float
) -> bool:
    """Choose the point of a ridge: nearest the anchors, and of those the steepest.

    Where groups are at 0% or 100% the likelihood rises with the slope by less than can be computed,
    so the steepest curve is the true maximum, and any other only where a run happened to stop.
    """
    settled = _slide(problem, study, points, u, loss)
    if loss < TIE and study[2, 1] == 0:
        # A jump from 0% to 100% leaves a loss so near 0 that only its logarithm shows the best fit.
        current, problem.logarithmic = points[CURRENT], 1
        copy_vector(u, current.u)
        minimize(problem, study, points)
        if current.loss < loss + TIE:
            copy_vector(current.u, u)
        return settled
    for i in range(SLOTS):
        problem.anchor[i] = problem.upper[i]
        problem.anchored[i] = problem.stretched[i] / (1 + problem.upper[i] ** 2 / 16)
    return _slide(problem, study, points, u, loss) or settled


@entry_point
def maximize(
    problems: np.ndarray,
    studies: np.ndarray,
    starts: np.ndarray,
    perfect: np.ndarray,
    points: np.ndarray,
    u: np.ndarray,
    loss: np.ndarray,
    converged: np.ndarray,
    ridge: np.ndarray,
) -> None:
    """Fill the last four arrays, a row for each study. No fit has a loss under `perfect`.

    `problems` holds the problem and a spare.
    """
    problem, current = problems[0], points[CURRENT]
    for row in range(len(studies)):
        study = studies[row]
        loss[row], converged[row], ridge[row] = math.inf, False, False
        for start in range(starts.shape[1]):
            copy_vector(starts[row, start], current.u)
            reached = minimize(problem, study, points)
            # Among ties a converged run wins, and then the earliest.
            margin = 1e-8 if reached == converged[row] else -TIE if reached else TIE
            if current.total < loss[row] - margin:
                copy_vector(current.u, u[row])
                loss[row], converged[row] = current.total, reached
                ridge[row] = _on_ridge(problem, current)
            if converged[row] and loss[row] < perfect[row] + 1e-8:
                break
        if ridge[row]:
            problems[1] = problem
            converged[row] |= _settle(problems[1], study, points, u[row], loss[row])


@entry_point
def run_kernel(address: int, given: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(given)):
        call_kernel(address, given[row], out[row])
