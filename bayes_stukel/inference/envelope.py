"""One profile likelihood over a union of models. docs/method.md argues for the penalty and cut."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import chdtrc, ndtri

from bayes_stukel.inference.fits import Fits, extreme_bmd
from bayes_stukel.inference.request import Limits, Request

# What a needless parameter adds to the log-likelihood on average.
PENALTY = 0.5


@cache
def _mixture_quantile(extra: int, level: float) -> float:
    """The quantile of max(Z, 0)^2 + chi2(extra), by bisection: scipy.optimize is slow to import."""
    low, high = 0.0, 200.0
    for _ in range(60):
        middle = (low + high) / 2
        tail = (chdtrc(extra, middle) + chdtrc(extra + 1, middle)) / 2
        low, high = (middle, high) if tail > 1 - level else (low, middle)
    return high


def deviance_cut(level: float, sizes: Sequence[int]) -> float:
    """The least cut that keeps the level whichever member is true.

    `sizes` are the members' numbers of parameters. A large true member may lose its whole penalty;
    a small one, what the large ones gain by chance.
    """
    spread = max(sizes) - min(sizes)
    large = float(ndtri(level)) ** 2 + 2 * PENALTY * spread
    small = [_mixture_quantile(q, level) - 2 * PENALTY * q for q in range(1, spread + 1)]
    return max(large, *small)


def penalised(members: Sequence[Fits]) -> np.ndarray:
    """By member and study."""
    return np.array([fits.loglik - PENALTY * fits.model.size for fits in members])


def best_member(members: Sequence[Fits]) -> np.ndarray:
    """For each study, the first member that ties with the best."""
    scores = penalised(members)
    return np.argmax(scores >= scores.max(axis=0) - 1e-6, axis=0)


def limits(members: Sequence[Fits], request: Request) -> tuple[Limits, np.ndarray]:
    """The limits, and in the same shape the member that set each."""
    scores = penalised(members)
    cut = deviance_cut(request.level, [fits.model.size for fits in members])
    rooms = cut - 2 * (scores.max(axis=0) - scores)
    sides = np.array(request.sides)[:, None]
    shape = len(members), len(request.targets), len(sides), scores.shape[1]
    # Signed so that the most extreme limit is the largest. A failed member fails the envelope.
    reach = np.full(shape, -np.inf)
    for found, fits, room in zip(reach, members, rooms, strict=True):
        rows = np.flatnonzero((room > 1e-6) | ~fits.converged)
        for i, target in enumerate(request.targets):
            for j, side in enumerate(request.sides):
                dose = extreme_bmd(fits.take(rows), target, side, np.maximum(room[rows], 1e-6))[0]
                found[i, j, rows] = side * dose
    extreme = reach.max(axis=0)
    return sides * extreme, np.argmax(np.isclose(reach, extreme, rtol=1e-6, atol=0), axis=0)
