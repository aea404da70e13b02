"""The lowest or highest BMD among the parameters whose loss is under a ceiling.

A spring pulls the log BMD towards a goal. Wherever the fit comes to rest, no curve with that BMD
fits better, so the resting point lies exactly on the profile, and the spring's force is the
profile's slope there. Moving the goal until the loss meets the ceiling gives the limit. Nothing
is eliminated or constrained, so one search serves every model, risk type and edge of the box.
"""

import math

import numpy as np

from bayes_stukel.solver.cache import entry_point, inner
from bayes_stukel.solver.kernels import SLOTS
from bayes_stukel.solver.newton import CURRENT, copy_vector, minimize
from bayes_stukel.solver.objective import Record, evaluate

_STIFFNESS = 200.0
_STIFFEST = 1e8
_STRONGEST_FORCE = 1e7
_MOST_GOALS = 300


@inner
def _march(
    problem: Record,
    study: np.ndarray,
    points: np.ndarray,
    inside: np.ndarray,
    bottom: float,
    ceiling: float,
    nearest: float,
    farthest: float,
) -> float:
    """Follow one branch of the profile from CURRENT, and the problem's goal, to the ceiling.

    Returns the reach there: inf if the branch stays under the ceiling at every dose, -inf if it
    stays above, and NaN if the search fails.
    """
    current = points[CURRENT]
    wanted = math.sqrt(2 * (ceiling - bottom))
    low, high, stride = -math.inf, math.inf, 0.5
    last_goal = last_height = last_reach = inside_reach = inside_force = leap = math.nan
    for attempt in range(_MOST_GOALS):
        reached = minimize(problem, study, points)
        goal, reach, stiffness = problem.goal, current.reach, problem.stiffness
        if current.total == math.inf:
            return math.nan
        force, room = stiffness * max(goal - reach, 0.0), ceiling - current.loss
        height = math.sqrt(2 * max(current.loss - bottom, 0.0))
        if room >= 0 and (reach >= farthest or (reached and force > _STRONGEST_FORCE)):
            return math.inf
        if room < 0 and low == -math.inf and goal <= nearest:
            return -math.inf
        # What is left of the way is room / force, to first order.
        near = abs(room) < 1e-4 * min(force, wanted) or abs(room) < min(1e-6 * force, 0.02)
        if reached and near:
            return reach + room / force
        if room >= 0:
            low, inside_reach, inside_force = goal, reach, force
            copy_vector(current.u, inside)
        else:
            high, leap = goal, goal - low if low > -math.inf else 1.0

        if high - low < leap / 8:
            # A long step may have landed on a worse branch; try that goal again from close by.
            problem.goal, high, stride = high, math.inf, min(leap, stride)
            continue
        if high - low < 1e-7:
            # The fit jumped over the ceiling: a stiffer, two-way spring holds it in between.
            if stiffness >= _STIFFEST:
                return math.nan
            problem.stiffness, problem.pulls_back = 30 * stiffness, 1
            low = problem.goal = inside_reach + inside_force / problem.stiffness
            high, stride, last_goal = math.inf, 0.01, math.nan
            copy_vector(inside, current.u)
            continue

        # The root of the deviance is nearly linear in the reach, which Newton's step exploits.
        # Where the box holds the reach back, the secant does better.
        step = (wanted - height) * (height / force + force / (height * stiffness))
        if abs(reach - last_reach) < abs(goal - last_goal) / 2:
            step = (wanted - height) * (goal - last_goal) / (height - last_height)
        last_goal, last_height, last_reach = goal, height, reach
        if not (abs(step) < stride and step * room > 0):
            step = max(reach - goal, 0.0) + stride if room >= 0 else -stride
            # Long strides are only for a spring that is stretched already.
            stride = min(2 * stride, max(4.0, goal - reach))
        goal += step
        if high - low < math.inf and (not low < goal < high or (attempt > 8 and attempt % 2)):
            goal = (low + high) / 2
        problem.goal = goal
        if room < 0 and low > -math.inf:
            copy_vector(inside, current.u)
    return math.nan


@inner
def _minimize_shape_last(
    problem: Record, study: np.ndarray, points: np.ndarray, held: np.ndarray
) -> None:
    """Branches differ in shape, and the spring's first jerk would throw a start off its own."""
    for i in range(SLOTS):
        held[0, i], held[1, i] = problem.lower[i], problem.upper[i]
        if problem.anchored[i]:
            problem.lower[i] = problem.upper[i] = points[CURRENT].u[i]
    minimize(problem, study, points)
    copy_vector(held[0], problem.lower)
    copy_vector(held[1], problem.upper)
    minimize(problem, study, points)


@entry_point
def push(
    problems: np.ndarray,
    studies: np.ndarray,
    starts: np.ndarray,
    points: np.ndarray,
    bottom: np.ndarray,
    ceiling: np.ndarray,
    span: np.ndarray,
    u: np.ndarray,
    reach: np.ndarray,
) -> None:
    """Fill `reach` and `u`, a row for each study and its problem.

    The first start is the best fit, whose loss is `bottom`. `span` holds the nearest and the
    farthest reach that count as a dose.
    """
    current, inside, held = points[CURRENT], np.empty(SLOTS), np.empty((2, SLOTS))
    for row in range(len(studies)):
        problem, study = problems[row], studies[row]
        nearest, farthest = span[row, 0], span[row, 1]
        best, best_total, attained = math.nan, math.inf, -math.inf
        goal = stiffness = math.nan
        for start in range(starts.shape[1]):
            copy_vector(starts[row, start], current.u)
            problem.pulls_back = 0
            if not best > -math.inf:
                problem.stiffness = _STIFFNESS
                evaluate(problem, study, current)
                if not current.reach > nearest:
                    continue
                problem.goal = min(current.reach, farthest) + 0.2
            else:
                # Any better curve beyond the limit so far has a lower total under the same spring.
                problem.goal, problem.stiffness = goal, stiffness
                _minimize_shape_last(problem, study, points, held)
                if current.total < math.inf and current.loss <= ceiling[row]:
                    attained = max(attained, current.reach)
                if not current.total < best_total - 1e-6:
                    continue
            found = _march(
                problem, study, points, inside, bottom[row], ceiling[row], nearest, farthest
            )
            if found > best or (math.isnan(best) and not math.isnan(found)):
                best, best_total = found, current.total
                goal, stiffness = problem.goal, problem.stiffness
                copy_vector(current.u, u[row])
            if best == math.inf:
                break
        # A curve under the ceiling but beyond the limit shows that the search fell short.
        reach[row] = best if attained <= best + 1e-3 else math.nan
