"""The Stukel model in PyMC, in the paper's parameters."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pytensor.tensor import TensorVariable

from bayes_stukel.data import QuantalData, one_study
from bayes_stukel.errors import InputError
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import stukel_model
from bayes_stukel.models.declaration import Parameter, log_likelihood
from bayes_stukel.posterior.priors import Prior, distributions, ranges
from bayes_stukel.records import Refused
from bayes_stukel.settings import Settings


def _variable(
    parameter: Parameter, distribution: TensorVariable | None, lower: float, upper: float
) -> TensorVariable:
    name = parameter.name
    if lower == upper:
        return pm.Deterministic(name, pt.as_tensor(np.float64(lower)))
    if distribution is not None:
        try:
            return pm.Truncated(name, distribution, lower=lower, upper=upper)
        except (TypeError, NotImplementedError):
            raise InputError(
                f"PyMC cannot cut the prior of {name} to the box; give a plain distribution, such "
                "as pm.TruncatedNormal.dist, or use sample()."
            ) from None
    if not parameter.stretched:
        return pm.Uniform(name, lower, upper)
    # The middle of the box, b1 = 50, is so steep that optimisers and samplers start badly. An
    # `initval` would cure that too, but pm.do and pm.observe refuse a model that has one.
    return pm.CustomDist(
        name,
        dist=lambda size: pm.Uniform.dist(lower, upper, size=size),
        support_point=lambda variable, size: pt.ones_like(variable),
        default_transform=Interval(lower, upper),
    )


def _counts(logit: TensorVariable, n: TensorVariable, size: TensorVariable) -> TensorVariable:
    """As in the bootstrap, a non-integer group is drawn at the nearest whole size and rescaled."""
    whole = pt.maximum(pt.round(n), 1.0)
    return pm.Binomial.dist(whole, logit_p=logit, size=size) * (n / whole)


def pymc_model(
    data: QuantalData | Sequence[QuantalData | Refused],
    *,
    prior: Prior = "flat",
    link_bound: float = Settings.link_bound,
) -> pm.Model:
    """The model that `sample` draws from, to inspect or extend.

    It has the variables b0, b1, a1, a2, `logit` and `risk` by dose, and the observed `affected`,
    whose log-likelihood is that of `fit`: without binomial coefficients, for any real counts.
    """
    study, priors = one_study(data), distributions(prior)
    model = stukel_model(Settings(link_bound=link_bound).link_bound)
    with pm.Model(coords={"dose": study.dose}) as built:
        theta = [
            _variable(p, priors.get(p.name), *ends)
            for p, ends in zip(model.parameters, ranges(prior, model), strict=True)
        ]
        x = Studies.of([study]).scaled(model)[0]
        logit = pm.Deterministic("logit", model.logit(x, *theta), dims="dose")
        pm.Deterministic("risk", pt.sigmoid(logit), dims="dose")
        pm.CustomDist(
            "affected",
            logit,
            np.array(study.n),
            logp=lambda affected, logit, n: log_likelihood(logit, n, affected),
            dist=_counts,
            observed=np.array(study.affected),
            dims="dose",
        )
    return built
