"""Profile-likelihood limits: the paper's LR."""

from bayes_stukel.inference.fits import Fits, extreme_bmd
from bayes_stukel.inference.request import Limits, Request


def limits(fits: Fits, request: Request) -> Limits:
    return request.collect(lambda target, side: extreme_bmd(fits, target, side, request.z**2)[0])
