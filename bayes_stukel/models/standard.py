"""The paper's eight standard models, on x = dose / top dose.

Six of them are ``R = g + (1 - g) (1 - exp(-H(x)))`` and differ only in the hazard H.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor
from scipy.special import ndtri

from bayes_stukel.models.declaration import (
    Formula,
    Model,
    Parameter,
    Start,
    logit_of,
    observed_risk,
    rising_line,
)

# As in EPA's BMDS.
_LARGEST_POWER = 18.0
_SMALLEST_POWER = 1e-4
_LARGEST_INTERCEPT = 18.0
# These stand for "no bound": a BMD leaves the searched doses before they are reached.
_ANY_SLOPE = 1e40
_ANY_INTERCEPT = 300.0
_MOST_STEEP_STARTS = 12

_BACKGROUND = Parameter("g", 1e-12, 1 - 1e-9, flat=lambda risk: risk)


def _slope(name: str) -> Parameter:
    return Parameter(name, 0.0, _ANY_SLOPE, stretched=True)


def _probit_to_logit(z: Tensor) -> Tensor:
    size = pt.switch(z < 0, -z, z)
    near, far = pt.minimum(size, 20.0), pt.maximum(size, 20.0)
    # Past 20 the normal tail heads for underflow; its asymptotic series is exact enough there.
    v = 1 / (far * far)
    series = pt.log1p(v * (-1 + v * (3 + v * (-15 + v * (105 - 945 * v)))))
    asymptotic = series - far * far / 2 - pt.log(far * math.sqrt(2 * math.pi))
    tail = pt.erfc(near / math.sqrt(2)) / 2
    logit = pt.switch(size < 20, pt.log1p(-tail) - pt.log(tail), -asymptotic)
    return pt.switch(z < 0, -logit, logit)


def _logit_to_probit(logit: Tensor) -> Tensor:
    z = math.sqrt(2) * pt.erfcinv(2 * pt.sigmoid(pt.switch(logit < 0, logit, -logit)))
    return pt.switch(logit < 0, -z, z)


def _hazard_to_logit(hazard: Tensor) -> Tensor:
    return hazard + pt.log(-pt.expm1(-hazard))


def _line(name: str, to_logit: Formula, from_logit: Formula, flat: Callable, unit: float) -> Model:
    def starts(x: np.ndarray, n: np.ndarray, affected: np.ndarray) -> list[Start]:
        return [tuple(unit * value for value in rising_line(x, n, affected))]

    return Model(
        name,
        (Parameter("b0", -_LARGEST_INTERCEPT, _LARGEST_INTERCEPT, flat=flat), _slope("b1")),
        lambda x, b0, b1: to_logit(b0 + b1 * x),
        lambda logit, b0, b1: (from_logit(logit) - b0) / b1,
        starts,
    )


def _over_background(
    name: str,
    parameters: tuple[Parameter, ...],
    hazard: Formula,
    dose_at: Formula,
    starts: Callable[..., list[Start]],
) -> Model:
    return Model(
        name,
        (_BACKGROUND, *parameters),
        lambda x, g, *b: _hazard_to_logit(hazard(x, *b) - pt.log1p(-g)),
        lambda logit, g, *b: dose_at(pt.softplus(logit) + pt.log1p(-g), *b),
        starts,
    )


def _step_at(group: int, n: np.ndarray, affected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The background pooled below a group, and that group's hazard over it."""
    g = observed_risk(n[:, :group].sum(axis=1), affected[:, :group].sum(axis=1))
    hazard = np.log1p(-g) - np.log1p(-observed_risk(n[:, group], affected[:, group]))
    return g, np.maximum(hazard, 0.05)


def _polynomial_starts(*powers: int) -> Callable[..., list[Start]]:
    # These likelihoods have one maximum.
    def starts(x: np.ndarray, n: np.ndarray, affected: np.ndarray) -> list[Start]:
        g, hazard = _step_at(x.shape[1] - 1, n, affected)
        return [(g, *(hazard / len(powers) for _ in powers))]

    return starts


def _log_dose(
    name: str, to_hazard: Formula, from_hazard: Formula, start_at: Callable, lowest_power: float
) -> Model:
    def hazard(x: Tensor, b0: Tensor, b1: Tensor) -> Tensor:
        return pt.switch(x > 0, to_hazard(b0 + b1 * pt.log(pt.switch(x > 0, x, 1.0))), 0.0)

    def starts(x: np.ndarray, n: np.ndarray, affected: np.ndarray) -> list[Start]:
        # Local maxima differ in the group at which the curve takes off.
        top = x.shape[1] - 1
        steep = np.unique(np.linspace(1, top, _MOST_STEEP_STARTS).round().astype(int))
        found: list[Start] = []
        shallow = [(1, max(lowest_power, 0.3)), (top, 1.0), (top, 2.0)]
        shallow += [(1, 0.02)] * (lowest_power < 0.02)
        for group, power in (*shallow, *((k, 5.0) for k in steep), (top, _LARGEST_POWER)):
            g, rise = _step_at(group, n, affected)
            found.append((g, start_at(rise) - power * np.log(x[:, group]), power))
        return found

    parameters = (
        Parameter(
            "b0", -_ANY_INTERCEPT, _ANY_INTERCEPT, flat=-_ANY_INTERCEPT, at_step=_ANY_INTERCEPT
        ),
        Parameter("b1", lowest_power, _LARGEST_POWER, flat=1.0, at_step=1.0, anchor=_LARGEST_POWER),
    )
    return _over_background(
        name, parameters, hazard, lambda h, b0, b1: pt.exp((from_hazard(h) - b0) / b1), starts
    )


@cache
def standard_models(unrestricted: bool) -> dict[str, Model]:
    power = _SMALLEST_POWER if unrestricted else 1.0
    models = (
        _line("logistic", lambda z: z, lambda z: z, logit_of, 1.0),
        _line("probit", _probit_to_logit, _logit_to_probit, ndtri, 0.55),
        _over_background(
            "quantal-linear",
            (_slope("b1"),),
            lambda x, b1: b1 * x,
            lambda h, b1: h / b1,
            _polynomial_starts(1),
        ),
        _over_background(
            "quantal-quadratic",
            (_slope("b1"),),
            lambda x, b1: b1 * x * x,
            lambda h, b1: pt.sqrt(h / b1),
            _polynomial_starts(2),
        ),
        _over_background(
            "two-stage",
            (_slope("b1"), replace(_slope("b2"), anchor=_ANY_SLOPE)),
            lambda x, b1, b2: b1 * x + b2 * x * x,
            # This form of the quadratic's root holds at b2 = 0 too.
            lambda h, b1, b2: 2 * h / (b1 + pt.sqrt(b1 * b1 + 4 * b2 * h)),
            _polynomial_starts(1, 2),
        ),
        _log_dose(
            "log-logistic", pt.softplus, _hazard_to_logit, lambda h: np.log(np.expm1(h)), power
        ),
        _log_dose(
            "log-probit",
            lambda z: pt.softplus(_probit_to_logit(z)),
            lambda h: _logit_to_probit(_hazard_to_logit(h)),
            lambda h: -ndtri(np.exp(-h)),
            _SMALLEST_POWER,
        ),
        _log_dose("weibull", pt.exp, pt.log, np.log, power),
    )
    return {model.name: model for model in models}


@cache
def slope_one_log_logistic() -> Model:
    """The log-logistic's edge as a model of two parameters, for the envelope."""
    model = standard_models(False)["log-logistic"]
    g, b0, b1 = model.parameters
    return replace(model, parameters=(g, b0, replace(b1, upper=1.0, anchor=None)))
