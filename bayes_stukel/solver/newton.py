"""A damped Newton method on a box, for up to four parameters."""

import math

import numpy as np

from bayes_stukel.solver.cache import inner
from bayes_stukel.solver.kernels import SLOTS
from bayes_stukel.solver.objective import Record, evaluate

_MOST_STEPS = 1000
_NO_DAMPING = 1e-7
# The scratch points. `minimize` starts from CURRENT and leaves its answer there.
CURRENT, _TRIAL, _CORRECTED, POINTS = 0, 1, 2, 3


@inner
def copy_vector(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(SLOTS):
        target[i] = source[i]


@inner
def _newton_move(problem: Record, point: Record, at: np.ndarray, damping: float) -> None:
    """The move of the free parameters from `at` to the minimum of the model around `point`.

    Taking the size of each pivot turns negative curvature into a way down.
    """
    factor, move, free = problem.factor, problem.move, problem.free
    for i in range(SLOTS):
        pivot, rest = point.hessian[i, i], -point.gradient[i]
        for j in range(SLOTS):
            rest -= point.hessian[i, j] * (at[j] - point.u[j])
        for j in range(i):
            entry = point.hessian[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k] * factor[k, k]
            factor[i, j] = entry / factor[j, j] if free[i] and free[j] else 0.0
            pivot -= factor[i, j] * entry
            rest -= factor[i, j] * move[j]
        factor[i, i] = abs(pivot) + damping + 1e-15 * abs(point.hessian[i, i])
        move[i] = rest - damping * (at[i] - point.u[i]) if free[i] else 0.0
    for i in range(SLOTS - 1, -1, -1):
        move[i] /= factor[i, i]
        for j in range(i + 1, SLOTS):
            move[i] -= factor[j, i] * move[j]


@inner
def _propose(problem: Record, point: Record, damping: float, at: np.ndarray) -> float:
    """Write the next point to `at` and return the fall that the gradient predicts for it."""
    lower, upper, move, free = problem.lower, problem.upper, problem.move, problem.free
    for i in range(SLOTS):
        at[i], slope = point.u[i], point.gradient[i]
        free[i] = not ((at[i] <= lower[i] and slope >= 0) or (at[i] >= upper[i] and slope <= 0))
    fall = 0.0
    for _ in range(SLOTS):
        _newton_move(problem, point, at, damping)
        share, blocked = 1.0, -1
        for i in range(SLOTS):
            room = (upper[i] if move[i] > 0 else lower[i]) - at[i]
            if abs(share * move[i]) > abs(room):
                share, blocked = room / move[i], i
        for i in range(SLOTS):
            fall -= point.gradient[i] * share * move[i]
            at[i] = min(max(at[i] + share * move[i], lower[i]), upper[i])
        if blocked < 0:
            break
        at[blocked] = upper[blocked] if move[blocked] > 0 else lower[blocked]
        free[blocked] = 0.0
    return fall


@inner
def minimize(problem: Record, study: np.ndarray, points: np.ndarray) -> bool:
    """Descend to a local minimum, and say whether it was reached."""
    current, trial, corrected = points[CURRENT], points[_TRIAL], points[_CORRECTED]
    evaluate(problem, study, current)
    if current.total == math.inf:
        return False
    damping, refused = 1e-2, False
    for _ in range(_MOST_STEPS):
        tolerance = 2e-11 + 1e-13 * abs(current.total)
        fall = _propose(problem, current, damping, trial.u)
        if not fall > tolerance:
            if fall >= -tolerance and (refused or damping <= _NO_DAMPING):
                return True
            # A step that climbs needs more damping; one that is merely short may have too much.
            refused = not fall >= -tolerance
            damping = 10 * damping + 1e-6 if refused else damping / 1000
            continue
        evaluate(problem, study, trial)
        length = 0.0
        for i in range(SLOTS):
            length += (trial.u[i] - current.u[i]) ** 2
        # A straight step leaves a curved valley; a short second one comes back to its floor.
        if current.total - 0.25 * fall < trial.total < math.inf:
            _propose(problem, trial, damping + 10 * fall / length, corrected.u)
            evaluate(problem, study, corrected)
            if corrected.total < trial.total:
                points[_TRIAL] = corrected
        gain = current.total - trial.total
        refused = not gain > 1e-4 * fall
        if not refused:
            points[CURRENT] = trial
        damping = (
            max(damping / 10, 1e-13) if gain > 0.25 * fall else max(3 * damping, fall / length)
        )
    return False
