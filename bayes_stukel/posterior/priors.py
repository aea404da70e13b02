"""Priors on the paper's parameters. Each is cut to the box."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from pymc.printing import str_for_dist
from pytensor.tensor import TensorVariable

from bayes_stukel.errors import InputError
from bayes_stukel.models import Model
from bayes_stukel.models.declaration import Parameter
from bayes_stukel.wording import exact

Prior = str | Mapping[str, Any]

PARAMETERS = ("b0", "b1", "a1", "a2")
_WEAK_WORDS = "b0 ~ Normal(0, 5), b1 ~ HalfNormal(10), a1 and a2 ~ Normal(0, 1)"


def distributions(prior: Prior) -> dict[str, TensorVariable]:
    """By parameter; one that is left out is flat."""
    if prior == "flat":
        return {}
    if prior == "weak":
        shapes = {name: pm.Normal.dist(0, 1) for name in ("a1", "a2")}
        return {"b0": pm.Normal.dist(0, 5), "b1": pm.HalfNormal.dist(10), **shapes}
    if not isinstance(prior, Mapping):
        raise InputError(f"The prior must be 'flat', 'weak' or a mapping, not {prior!r}.")
    for name, distribution in prior.items():
        if name not in PARAMETERS:
            raise InputError(f"There is no parameter {name!r}; choose from b0, b1, a1, a2.")
        if not _is_continuous_scalar(distribution):
            raise InputError(
                f"The prior of {name} must be a continuous scalar like pm.Normal.dist(0, 1)."
            )
    return dict(prior)


def _is_continuous_scalar(given: Any) -> bool:
    drawn = isinstance(given, TensorVariable) and given.owner is not None
    return (
        drawn
        and hasattr(given.owner.op, "dist_params")
        and given.ndim == 0
        and "float" in given.dtype
    )


def _range(parameter: Parameter, distribution: TensorVariable) -> tuple[float, float]:
    """Where in the box the density is positive, found by trial so as to suit any distribution."""
    value, name = pt.dvector(), parameter.name
    logp = pytensor.function([value], pm.logp(distribution, value), mode="FAST_COMPILE")
    box = parameter.lower, parameter.upper
    typical = np.clip(support_point(distribution).eval(mode="FAST_COMPILE"), *box)
    tried = np.union1d(np.linspace(*box, 101), typical)
    # Each round looks between an outermost allowed value and its neighbour, a hundred times closer.
    for _ in range(7):
        try:
            with np.errstate(all="ignore"):
                allowed = np.flatnonzero(logp(tried) > -np.inf)
        except ParameterValueError as error:
            reason = str(error).splitlines()[0]
            raise InputError(f"The prior of {name} is not valid: it needs {reason}.") from None
        if not len(allowed):
            ends = " to ".join(map(exact, box))
            raise InputError(f"The prior of {name} has no weight on its range, {ends}.")
        inner = tried[allowed[[0, -1]]]
        outer = tried.take([allowed[0] - 1, allowed[-1] + 1], mode="clip")
        tried = np.unique(np.linspace(inner, outer, 101))
    return inner[0], inner[1]


def ranges(prior: Prior, model: Model) -> np.ndarray:
    """Each parameter's lowest and highest value: the box, narrowed to what the prior allows.

    NUTS diverges at a wall that its coordinates do not know of.
    """
    own = {} if isinstance(prior, str) else distributions(prior)
    return np.array(
        [_range(p, own[p.name]) if p.name in own else (p.lower, p.upper) for p in model.parameters]
    )


def _words(distribution: TensorVariable) -> str:
    op = distribution.owner.op
    if op.name is None:  # Built of other distributions, like a truncation or a mixture.
        return str_for_dist(distribution).replace("<constant>", "...")
    values = ", ".join(exact(float(v.eval())) for v in op.dist_params(distribution.owner))
    return f"{op.name}({values})"


def describe(prior: Prior, model: Model) -> str:
    b0, b1, a1, _ = (exact(p.upper) for p in model.parameters)
    box = f"the box |b0| <= {b0}, 0 < b1 <= {b1}, |a1|, |a2| <= {a1}"
    if isinstance(prior, str):
        return f"flat on {box}" if prior == "flat" else f"weak: {_WEAK_WORDS}, cut to {box}"
    given = [f"{k} ~ {_words(prior[k]) if k in prior else 'flat'}" for k in PARAMETERS]
    return f"the user's: {', '.join(given)}, cut to {box}"
