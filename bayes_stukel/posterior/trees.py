"""Draws as ArviZ DataTrees."""

import json
from dataclasses import asdict

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import expit

from bayes_stukel.inference.bootstrap import draw_counts
from bayes_stukel.inference.fits import binomial_loglik
from bayes_stukel.inference.studies import Studies, curve, group_logliks, log_distance
from bayes_stukel.models import Model
from bayes_stukel.records import versions
from bayes_stukel.results import Fit

FORMAT_VERSION = 1


def _variables(model: Model, study: Studies, theta: np.ndarray, fit: Fit) -> dict[str, np.ndarray]:
    shape, rows = theta.shape[:2], theta.reshape(-1, theta.shape[-1])
    distances = [log_distance(model, rows, study, target)[0] for target in fit.settings.targets]
    bmd = study.dose[0, 0] + study.unit(model) * np.exp(np.stack(distances, axis=-1))
    return {
        **{p.name: theta[..., i] for i, p in enumerate(model.parameters) if p.lower < p.upper},
        "bmd": bmd.reshape(*shape, -1),
        "risk": expit(curve(model, rows, study)[0]).reshape(*shape, -1),
    }


def _tree(groups: dict[str, dict[str, np.ndarray]], fit: Fit, prior: str) -> xr.DataTree:
    tree = az.from_dict(
        groups,
        coords={"dose": list(fit.data.dose), "bmr": list(fit.settings.bmr)},
        dims={"bmd": ["bmr"], "risk": ["dose"], "affected": ["dose"], "n": ["dose"]},
    )
    tree.attrs = {
        "format_version": FORMAT_VERSION,
        "dataset": json.dumps(fit.data.name),
        "prior": prior,
        "settings": json.dumps(asdict(fit.settings)),
        "versions": json.dumps(dict(versions("pymc", "nutpie", "arviz"))),
    }
    return tree


def laplace_tree(model: Model, study: Studies, theta: np.ndarray, fit: Fit) -> xr.DataTree:
    return _tree({"posterior": _variables(model, study, theta, fit)}, fit, "flat")


def posterior_tree(
    model: Model,
    study: Studies,
    run: tuple[np.ndarray, xr.Dataset],
    fit: Fit,
    prior: str,
    rng: np.random.Generator,
) -> xr.DataTree:
    theta, stats = run
    posterior = _variables(model, study, theta, fit)
    logliks = group_logliks(model, theta.reshape(-1, theta.shape[-1]), study)
    groups = {
        "posterior": posterior,
        "sample_stats": {str(name): values.to_numpy() for name, values in stats.items()},
        "log_likelihood": {"affected": logliks.reshape(posterior["risk"].shape)},
        "posterior_predictive": {"affected": draw_counts(rng, study.n[0], posterior["risk"])},
        "observed_data": {"affected": study.affected[0]},
        "constant_data": {"n": study.n[0]},
    }
    return _tree(groups, fit, prior)


def predictive_p(model: Model, study: Studies, theta: np.ndarray, tree: xr.DataTree) -> float:
    """The share of draws whose replicated counts have at least the observed counts' deviance."""
    rows = theta.reshape(-1, theta.shape[-1])

    def deviance(counts: np.ndarray) -> np.ndarray:
        fitted = group_logliks(model, rows, Studies(study.dose, study.n, counts))
        return (binomial_loglik(study.n, counts) - fitted).sum(axis=1)

    replicated = tree["posterior_predictive"]["affected"].to_numpy().reshape(len(rows), -1)
    return float((deviance(replicated) >= deviance(study.affected)).mean())
