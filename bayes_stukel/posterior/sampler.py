"""NUTS by nutpie, compiled once for each prior and reused for every data set."""

from functools import cache
from typing import Any

import numpy as np
import nutpie
import xarray as xr

from bayes_stukel.errors import InputError
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import Model
from bayes_stukel.posterior import density
from bayes_stukel.posterior.priors import Prior, distributions, ranges


@cache
def _compiled(prior: str | tuple[tuple[str, Any], ...]) -> Any:
    model = density.sampling_model(distributions(prior if isinstance(prior, str) else dict(prior)))
    return nutpie.compile_pymc_model(model, var_names=[], freeze_model=False)


def run_nuts(
    model: Model, study: Studies, prior: Prior, **options: Any
) -> tuple[np.ndarray, xr.Dataset]:
    """The parameters by chain and draw, and the sampler's statistics."""
    data = density.packed(model, study, ranges(prior, model))
    compiled = _compiled(prior if isinstance(prior, str) else tuple(prior.items()))
    try:
        trace = nutpie.sample(compiled.with_data(data=data), save_warmup=False, **options)
    except RuntimeError as error:
        if isinstance(prior, str) or "initialization" not in str(error):
            raise
        raise InputError(
            "The sampler found no start: the prior rules out the curves near the data; widen it."
        ) from None
    free = trace["posterior"]["free"].to_numpy()
    theta = density.parameters(free.reshape(-1, free.shape[-1]), data).reshape(free.shape)
    stats = trace["sample_stats"].to_dataset()
    plain = [k for k, v in stats.items() if v.ndim == 2 and v.dtype.kind in "biuf"]
    return theta, stats[plain].drop_attrs()
