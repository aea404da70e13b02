"""Parametric bootstrap limits: the paper's BT."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from bayes_stukel.inference.fits import LOWER, Fits, fit_studies
from bayes_stukel.inference.request import Limits, Request
from bayes_stukel.inference.studies import Studies

# Studies in, BMDs by target and study out.
Estimator = Callable[[Studies], np.ndarray]

_MOST_FAILURES = 0.01
_COUNTS_AT_ONCE = 4_000_000
_CELLS_PER_FIT = 100_000


def generator(seed: int, n: np.ndarray, affected: np.ndarray) -> np.random.Generator:
    """A stream that depends on the seed and the counts alone: not on names, units or neighbours."""
    counts = np.concatenate([n, affected]).astype("<f8") + 0.0
    return np.random.default_rng([seed, *counts.view("<u4").tolist()])


def draw_counts(rng: np.random.Generator, n: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """Binomial counts. A non-integer group is drawn at the nearest whole size and rescaled."""
    whole = np.maximum(np.round(n), 1.0)
    return np.minimum(rng.binomial(whole.astype(np.int64), risk) * (n / whole), n)


def distinct_rows(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and the place among them of each given row."""
    order = np.lexsort(counts.T)
    ordered = counts[order]
    first = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    place = np.empty(len(counts), np.intp)
    place[order] = np.cumsum(first) - 1
    return ordered[first], place


def _refit(estimator: Estimator, dose: np.ndarray, n: np.ndarray, counts: np.ndarray) -> np.ndarray:
    distinct, place = distinct_rows(counts)
    parts = np.array_split(distinct, math.ceil(distinct.size / _CELLS_PER_FIT))
    return np.hstack([estimator(Studies.of_design(dose, n, part)) for part in parts])[:, place]


def _quantiles(bmds: np.ndarray, request: Request) -> Limits:
    """Order statistics, so that infinite draws count. A failed refit widens both ends."""
    failed = np.isnan(bmds)
    rank = math.ceil(round(request.draws * (1 - request.level), 9))
    lower = np.sort(np.where(failed, 0.0, bmds))[..., rank - 1]
    upper = np.sort(np.where(failed, np.inf, bmds))[..., -rank]
    # Draws that all agree show a fitted curve of zeros and ones, not a precise BMD.
    unusable = (lower == upper) | (failed.mean(axis=-1) > _MOST_FAILURES)
    ends = [np.where(unusable, np.nan, lower if side == LOWER else upper) for side in request.sides]
    return np.stack(ends, axis=1)


def resampled_limits(
    estimator: Estimator, studies: Studies, risk: np.ndarray, request: Request
) -> Limits:
    """Limits from draws at each study's `risk`. Studies of one design share their refits."""
    found = np.empty((len(request.targets), len(request.sides), len(studies)))
    groups = studies.dose.shape[1]
    designs, design_of = distinct_rows(np.hstack([studies.dose, studies.n]))
    per_block = max(1, _COUNTS_AT_ONCE // (request.draws * groups))
    for index, design in enumerate(designs):
        dose, n = design[:groups], design[groups:]
        rows = np.flatnonzero(design_of == index)
        for block in np.array_split(rows, math.ceil(len(rows) / per_block)):
            counts = [
                draw_counts(
                    generator(request.seed, n, studies.affected[row]),
                    n,
                    np.broadcast_to(risk[row], (request.draws, groups)),
                )
                for row in block
            ]
            bmds = _refit(estimator, dose, n, np.vstack(counts))
            found[..., block] = _quantiles(bmds.reshape(len(bmds), len(block), -1), request)
    return found


def limits(fits: Fits, request: Request) -> Limits:
    def estimator(studies: Studies) -> np.ndarray:
        refits = fit_studies(fits.model, studies)
        return np.array([refits.bmd(target) for target in request.targets])

    return resampled_limits(estimator, fits.studies, expit(fits.logit), request)
