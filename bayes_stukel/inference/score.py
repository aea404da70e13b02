"""Limits from Rao's score statistic at the constrained fits: the paper's ST."""

import numpy as np

from bayes_stukel.inference.delta import inverse_form
from bayes_stukel.inference.fits import Fits, box, extreme_bmd, score_and_information
from bayes_stukel.inference.request import Limits, Request
from bayes_stukel.inference.studies import Target

# Roots of the deviance at which to look, as multiples of the profile limit's. The statistic jumps
# where a parameter meets the box, so the near ones are all tried, whatever lies between them.
_NEAR = (0.5, 0.75, 1.0, 1.25, 1.5)
_FAR = (2.0, 3.0, 5.0, 8.0, 16.0)
_HALVINGS = 14


def _test(fits: Fits, target: Target, side: int, root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The dose at which the profile deviance is `root` squared, and the statistic there."""
    dose, theta = extreme_bmd(fits, target, side, root**2)
    real = (dose > 0) & (dose < np.inf)
    theta = np.where(real[:, None], theta, fits.theta)
    score, information = score_and_information(fits.model, theta, fits.studies)
    lower, upper = box(fits.model)
    free = (theta > lower) & (theta < upper)
    statistic = inverse_form(information * free[:, :, None] * free[:, None, :], score * free)[0]
    return dose, np.where(real, statistic, np.inf)


def _limit(fits: Fits, target: Target, side: int, z: float) -> np.ndarray:
    count = len(fits.studies)
    accepted, rejected = np.zeros(count), np.full(count, np.inf)
    dose_out = np.empty(count)

    def look(rows: np.ndarray, root: np.ndarray) -> None:
        dose, statistic = _test(fits.take(rows), target, side, root)
        inside = statistic <= z**2
        accepted[rows[inside]] = root[inside]
        rejected[rows[inside & (root >= rejected[rows])]] = np.inf
        nearer = ~inside & (root < rejected[rows])
        rejected[rows[nearer]], dose_out[rows[nearer]] = root[nearer], dose[nearer]

    for multiple in _NEAR + _FAR:
        rows = np.flatnonzero(np.isinf(rejected) | (multiple in _NEAR))
        look(rows, np.full(len(rows), multiple * z))
    rows = np.flatnonzero(np.isfinite(rejected))
    for _ in range(_HALVINGS):
        look(rows, (accepted[rows] + rejected[rows]) / 2)
    # The nearest rejected dose is itself 0 or infinity where the test never rejects a real one.
    return np.where(np.isfinite(rejected), dose_out, 0.0 if side < 0 else np.inf)


def limits(fits: Fits, request: Request) -> Limits:
    return request.collect(lambda target, side: _limit(fits, target, side, request.z))
