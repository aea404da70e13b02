"""The paper's AIC-weighted average of the standard models' BMDs."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, softmax

from bayes_stukel.inference.bootstrap import resampled_limits
from bayes_stukel.inference.fits import Fits, fit_studies
from bayes_stukel.inference.request import Limits, Request
from bayes_stukel.inference.studies import Studies, Target


def weights(members: Sequence[Fits]) -> np.ndarray:
    """By member and study."""
    return softmax(np.stack([-fits.aic / 2 for fits in members], axis=1), axis=1).T


def bmd(members: Sequence[Fits], target: Target) -> np.ndarray:
    # A member without a finite BMD leaves the average without one, however small its weight.
    shares = np.maximum(weights(members), np.finfo(float).tiny)
    return np.asarray(sum(w * fits.bmd(target) for w, fits in zip(shares, members, strict=True)))


def limits(members: Sequence[Fits], request: Request) -> Limits:
    """Bootstrap limits, with draws from the weighted average of the fitted curves."""

    def estimator(studies: Studies) -> np.ndarray:
        refits = [fit_studies(fits.model, studies) for fits in members]
        return np.array([bmd(refits, target) for target in request.targets])

    pairs = zip(weights(members), members, strict=True)
    risk = np.minimum(sum(w[:, None] * expit(fits.logit) for w, fits in pairs), 1.0)
    return resampled_limits(estimator, members[0].studies, risk, request)
