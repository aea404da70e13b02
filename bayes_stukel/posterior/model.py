"""The Stukel model in PyMC, in the paper's parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy.special import expit

from bayes_stukel.data import QuantalData, one_study
from bayes_stukel.inference.bootstrap import draw_counts
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import stukel_model
from bayes_stukel.models.declaration import Parameter, log_likelihood
from bayes_stukel.posterior.priors import Prior, distributions
from bayes_stukel.records import Refused
from bayes_stukel.settings import Settings


def _variable(parameter: Parameter, distribution: TensorVariable | None) -> TensorVariable:
    name, lower, upper = parameter.name, parameter.lower, parameter.upper
    if lower == upper:
        return pm.Deterministic(name, pt.as_tensor(np.float64(lower)))
    if distribution is None:
        # The middle of the box, b1 = 50, is so steep that optimisers and samplers start badly.
        return pm.Uniform(name, lower, upper, initval=1.0 if parameter.stretched else None)
    return pm.Truncated(name, distribution, lower=lower, upper=upper)


def _simulate(logit: np.ndarray, n: np.ndarray, rng: Any = None, size: Any = None) -> np.ndarray:
    return draw_counts(rng, n, np.broadcast_to(expit(logit), size or np.shape(logit)))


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
        theta = [_variable(p, priors.get(p.name)) for p in model.parameters]
        x = Studies.of([study]).scaled(model)[0]
        logit = pm.Deterministic("logit", model.logit(x, *theta), dims="dose")
        pm.Deterministic("risk", pt.sigmoid(logit), dims="dose")
        pm.CustomDist(
            "affected",
            logit,
            np.array(study.n),
            logp=lambda affected, logit, n: log_likelihood(logit, n, affected),
            random=_simulate,
            observed=np.array(study.affected),
            dims="dose",
        )
    return built
