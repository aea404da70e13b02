"""The Laplace approximation: standard errors, and normal limits on the log BMD."""

import numpy as np

from bayes_stukel.inference.fits import Fits, box
from bayes_stukel.inference.request import Limits, Request
from bayes_stukel.inference.studies import Target, log_distance

_NO_INFORMATION = 1e-12


def inverse_form(information: np.ndarray, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """v' I^-1 v over the directions that the data inform, and whether `v` lies within them."""
    scale = np.sqrt(np.maximum(np.diagonal(information, axis1=-2, axis2=-1), 1e-6))
    values, directions = np.linalg.eigh(information / (scale[..., None] * scale[..., None, :]))
    parts = (directions * (vector / scale)[..., None]).sum(axis=-2) ** 2
    informed = values > _NO_INFORMATION
    form = (parts * informed / np.maximum(values, _NO_INFORMATION)).sum(axis=-1)
    return form, (parts * ~informed).sum(axis=-1) <= 1e-12 * parts.sum(axis=-1)


def standard_errors(fits: Fits) -> np.ndarray:
    """NaN for a parameter that is fixed or that the information does not determine."""
    variance, exists = inverse_form(fits.information[:, None], np.eye(fits.theta.shape[1]))
    return np.where(exists, np.sqrt(variance), np.nan)


def log_bmd_error(fits: Fits, target: Target) -> np.ndarray:
    """NaN on a ridge along which the BMD moves, and where the BMD is not a dose."""
    bmd = fits.bmd(target)
    usable = (bmd > 0) & (bmd < np.inf)
    gradient = log_distance(fits.model, fits.theta, fits.studies, target)[1]
    gradient = np.where(usable[:, None] & np.less(*box(fits.model)), gradient, 0.0)
    variance, exists = inverse_form(fits.information, gradient)
    share = 1 - fits.studies.dose[:, 0] / np.where(usable, bmd, np.inf)
    return np.where(usable & exists, np.sqrt(variance) * share, np.nan)


def limits(fits: Fits, request: Request) -> Limits:
    def limit(target: Target, side: int) -> np.ndarray:
        spread = request.z * log_bmd_error(fits, target)
        # A factor of a million from the BMD says only that the approximation has no bound.
        factor = np.where(spread > np.log(1e6), np.inf, np.exp(np.minimum(spread, 20.0)))
        return fits.bmd(target) * factor**side

    return request.collect(limit)
