"""The extreme BMDs over the Fisher ellipsoid within the box: the paper's ML."""

from scipy.special import chdtri

from bayes_stukel.inference.fits import Fits, extreme_bmd
from bayes_stukel.inference.request import Limits, Request


def limits(fits: Fits, request: Request) -> Limits:
    cut = chdtri(fits.model.size, 2 * (1 - request.level))
    return request.collect(
        lambda target, side: extreme_bmd(fits, target, side, cut, quadratic=True)[0]
    )
