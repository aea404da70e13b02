"""The same posterior in coordinates that NUTS can follow.

In the paper's parameters the posterior is a thin, bent sheet that runs into the walls of the box.
Here b0 is replaced by the logit at a well-observed dose, the `pivot`, and b1 by the log of how far
the logit moves between the mean dose and the `lever` dose. The box becomes a ceiling on that
move, so no wall remains. The Jacobian is carried.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_stukel.link import stukel, stukel_inverse
from bayes_stukel.models import stukel_model
from bayes_stukel.models.declaration import logit_of, observed_risk
from bayes_stukel.solver.kernels import Graph

# Where no move is observed: over so short a lever it is just a multiple of b1.
_SHORT_LEVER = 1e-3
FRAME_SIZE = 8


def _anchors(x: np.ndarray, n: np.ndarray, affected: np.ndarray) -> tuple[float, float, float]:
    """The pivot, the logit seen there and the lever."""
    risk = observed_risk(n, affected)
    information = n * risk * (1 - risk)
    some, not_all = affected >= 0.5, n - affected >= 0.5
    mixed = some & not_all
    # The pivot's logit is kept within b0's bounds. At these doses the box itself ensures that, or
    # the likelihood does: it falls by a factor of exp(-30) for each subject that disagrees.
    bounded = (some | (x > 0)) & (not_all | (x < 0))
    if not bounded.any():
        return 0.0, 0.0, _SHORT_LEVER
    merit = np.where(mixed, 2 + information, np.where(some, -x, x))
    pivot = np.argmax(np.where(bounded, merit, -np.inf))
    lever = x[np.argmax(abs(x) * np.sqrt(information) * mixed)]
    lever = lever if mixed.any() and abs(lever) > _SHORT_LEVER else _SHORT_LEVER
    return x[pivot], float(logit_of(risk[pivot])), lever


def frame_for(x: np.ndarray, n: np.ndarray, affected: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """The anchors, the largest b1, then the middles and the half-widths of a1 and a2."""
    lower, upper = ranges[2:].T
    links = *(lower + upper) / 2, *(upper - lower) / 2
    return np.array([*_anchors(x, n, affected), ranges[1, 1], *links])


def _within(bound: TensorVariable, free: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """A value in (-bound, bound) and its log Jacobian, up to a constant."""
    return bound * (2 * pt.sigmoid(free) - 1), -pt.softplus(free) - pt.softplus(-free)


def transform() -> list[Graph]:
    """From four free coordinates and a frame to five values, then each value's gradient.

    The values are the log Jacobian, b0, b1, a1 and a2.
    """
    inputs = [pt.dscalar() for _ in range(4 + FRAME_SIZE)]
    free, (pivot, pivot_logit, lever, largest_b1, *links) = inputs[:4], inputs[4:]
    largest_b0 = stukel_model(0.0).parameters[0].upper
    (a1, jacobian_a1), (a2, jacobian_a2) = map(_within, links[2:], free[2:])
    a1, a2 = a1 + links[0], a2 + links[1]
    height, jacobian_b0 = _within(largest_b0, 2 * (pivot_logit + free[0]) / largest_b0)

    # Turned so that the side in question lies above the mean dose and has one shape.
    pivot_shape, lever_shape = pt.switch(pivot >= 0, a1, a2), pt.switch(lever >= 0, a1, a2)
    room = largest_b0 + pt.switch(pivot >= 0, height, -height)
    reach = stukel_inverse(room, pivot_shape, pivot_shape)
    steepest = pt.minimum(reach / pt.maximum(abs(pivot), 1e-12), largest_b1)
    ceiling = pt.log(stukel(steepest * abs(lever), lever_shape, lever_shape))
    squeeze = pt.softplus(free[1] - ceiling)
    move = pt.exp(free[1] - squeeze)
    b1 = stukel_inverse(move, lever_shape, lever_shape) / abs(lever)
    jacobian_b1 = pt.log(pt.grad(b1, move)) + free[1] - 2 * squeeze

    jacobian = jacobian_b0 + jacobian_b1 + jacobian_a1 + jacobian_a2
    values = [jacobian, height - stukel(b1 * pivot, a1, a2), b1, a1, a2]
    gradients = [g for v in values for g in pt.grad(v, free, disconnected_inputs="ignore")]
    return [(inputs, values + gradients)]
