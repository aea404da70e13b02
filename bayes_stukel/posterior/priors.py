"""Priors on the paper's parameters. Each is cut to the box."""

from collections.abc import Mapping
from typing import Any

import pymc as pm
from pytensor.tensor import TensorVariable

from bayes_stukel.errors import InputError
from bayes_stukel.models import Model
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
        if not (isinstance(distribution, TensorVariable) and distribution.ndim == 0):
            raise InputError(f"The prior of {name} must be a scalar like pm.Normal.dist(0, 1).")
    return dict(prior)


def _words(distribution: TensorVariable) -> str:
    op = distribution.owner.op
    values = ", ".join(exact(float(v.eval())) for v in op.dist_params(distribution.owner))
    return f"{op.name}({values})"


def describe(prior: Prior, model: Model) -> str:
    b0, b1, a1, _ = (exact(p.upper) for p in model.parameters)
    box = f"the box |b0| <= {b0}, 0 < b1 <= {b1}, |a1|, |a2| <= {a1}"
    if isinstance(prior, str):
        return f"flat on {box}" if prior == "flat" else f"weak: {_WEAK_WORDS}, cut to {box}"
    given = [f"{k} ~ {_words(prior[k]) if k in prior else 'flat'}" for k in PARAMETERS]
    return f"the user's: {', '.join(given)}, cut to {box}"
