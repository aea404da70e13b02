"""Run the sampler for one study, judge the run, and set it beside the MAP."""

import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from bayes_stukel.assembly import Block, make_estimate
from bayes_stukel.flags import flag
from bayes_stukel.inference.bootstrap import generator
from bayes_stukel.inference.fits import Fits, box
from bayes_stukel.inference.methods import METHODS
from bayes_stukel.posterior import priors, trees
from bayes_stukel.posterior.laplace import laplace_draws
from bayes_stukel.posterior.result import Diagnostics, Posterior
from bayes_stukel.posterior.sampler import run_nuts
from bayes_stukel.records import Estimate, Flag, FrozenMap, versions
from bayes_stukel.results import Analysis
from bayes_stukel.settings import whole_number
from bayes_stukel.wording import figure

# Draws a chain, tuning steps and target acceptance. The second is for a run that falls short.
_EFFORTS = ((2500, 1000, 0.99), (4000, 2000, 0.999))
# A flat density puts 10% in the outer tenth of the box; one that the data confine, next to none.
_EDGE, _SHARE_ON_EDGE = 0.9, 0.05
_LARGEST_DRAW = 1e150


def _bmd_draws(tree: xr.DataTree) -> np.ndarray:
    """By BMR, chain and draw; finite, for the diagnostics' sake."""
    return np.minimum(np.moveaxis(tree["posterior"]["bmd"].to_numpy(), -1, 0), _LARGEST_DRAW)


def _diagnose(tree: xr.DataTree, tune: int, target_accept: float) -> Diagnostics:
    bmds = [draws for draws in _bmd_draws(tree) if np.ptp(draws) > 0]
    scalars = [v.to_numpy() for v in tree["posterior"].data_vars.values() if v.ndim == 2]
    draws = np.array(scalars + bmds)
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    return Diagnostics(
        rhat=float(array_stats.rhat(draws).max()),
        ess_bulk=float(array_stats.ess(draws, method="bulk").min()),
        ess_tail=float(tail.min()),
        bmd_ess_tail=float(tail[len(scalars) if bmds else 0 :].min()),
        divergences=int(tree["sample_stats"]["diverging"].sum()),
        chains=draws.shape[1],
        draws=draws.shape[2],
        tune=tune,
        target_accept=target_accept,
    )


def _run_flags(best: Fits, theta: np.ndarray, diagnostics: Diagnostics) -> list[Flag]:
    flags = []
    if not diagnostics.converged:
        ess = min(diagnostics.ess_bulk, diagnostics.ess_tail)
        detail = (
            f"R-hat {diagnostics.rhat:.3f}, ESS {ess:.0f}, {diagnostics.divergences} divergences"
        )
        flags.append(flag("posterior-not-converged", detail))
    shares = (abs(theta[..., :2]) > _EDGE * box(best.model)[1, :2]).mean(axis=(0, 1))
    if shares.max() > _SHARE_ON_EDGE:
        name = best.model.parameters[shares.argmax()].name
        detail = f"{shares.max():.0%} of the draws of {name} are in its outer tenth"
        flags.append(flag("posterior-on-edge", detail))
    return flags


def _quantiles(best: Fits, draws: np.ndarray, level: float) -> list[float]:
    """The BMD, BMDL and BMDU, held to the same range of doses as every other limit."""
    study, model = best.studies, best.model
    distance = np.quantile(draws, [0.5, 1 - level, level]) - study.dose[0, 0]
    scaled = np.log(np.maximum(distance / study.unit(model), 1e-300))
    return list(study.dose_from(model, scaled).tolist())


def _monte_carlo_errors(draws: np.ndarray, values: list[float], level: float) -> tuple:
    return tuple(
        float(array_stats.mcse(draws, method="quantile", prob=p)) if 0 < value < math.inf else None
        for p, value in zip((0.5, 1 - level, level), values, strict=True)
    )


def with_posterior(
    analysis: Analysis,
    block: Block,
    row: int,
    *,
    prior: priors.Prior | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    progress: bool = False,
) -> Analysis:
    data, settings, fit = analysis.data, analysis.settings, analysis.fits["stukel"]
    prior = settings.prior if prior is None else prior
    priors.distributions(prior)

    def estimate(method: str, bmr: float, values: Any, flags: list[Flag]) -> Estimate:
        inherited = [*analysis.flags, *flags, *block.protection_flags(row, bmr, values[1])]
        return make_estimate(data, settings, ("stukel", method, bmr), values, inherited)

    if data.affected == data.n:
        empty = [estimate("posterior", bmr, [math.nan] * 3, []) for bmr in settings.bmr]
        return replace(analysis, estimates=(*analysis.estimates, *empty))

    best = block.estimation.named("stukel").take(np.array([row]))
    model, study = best.model, best.studies
    words, rng = (
        priors.describe(prior, model),
        generator(settings.seed, study.n[0], study.affected[0]),
    )
    for usual_draws, usual_tune, target_accept in _EFFORTS if draws is None else _EFFORTS[:1]:
        steps = whole_number("tune", usual_tune if tune is None else tune, 1, 10**6)
        run = run_nuts(
            model,
            study,
            prior,
            draws=whole_number("draws", usual_draws if draws is None else draws, 10, 10**6),
            chains=whole_number("chains", 4 if chains is None else chains, 2, 64),
            tune=steps,
            target_accept=target_accept,
            seed=int(rng.integers(1, 2**31)),
            progress_bar=progress and sys.stderr.isatty(),
        )
        tree = trees.posterior_tree(model, study, run, fit, words, rng)
        diagnostics = _diagnose(tree, steps, target_accept)
        if diagnostics.converged:
            break
    tree.attrs["converged"] = int(diagnostics.converged)
    theta, run_flags = run[0], _run_flags(best, run[0], diagnostics)
    normal = laplace_draws(best, theta.shape[0] * theta.shape[1], rng)
    laplace = None
    if normal is not None:
        laplace = trees.laplace_tree(model, study, normal.reshape(theta.shape), fit)

    limits = {k: METHODS[k](best, settings.request) for k in ("profile", "ellipsoid", "delta")}
    estimates, comparison, errors = [], [], {}
    for i, target in enumerate(settings.targets):
        for method, found in limits.items():
            values = [float(best.bmd(target)[0]), *found[i, :, 0].tolist()]
            comparison.append(estimate(method, target.bmr, values, list(fit.flags)))
        if laplace is not None:
            values = _quantiles(best, _bmd_draws(laplace)[i], settings.level)
            comparison.append(estimate("laplace", target.bmr, values, []))
        values = _quantiles(best, _bmd_draws(tree)[i], settings.level)
        errors[target.bmr] = _monte_carlo_errors(_bmd_draws(tree)[i], values, settings.level)
        lowest, flags = limits["profile"][i, 0, 0], list(run_flags)
        if values[1] > lowest:
            detail = f"{figure(values[1])} against {figure(lowest)}"
            flags.append(flag("posterior-above-profile", detail))
        own = estimate("posterior", target.bmr, values, flags)
        if not diagnostics.converged:
            unusable = "not-converged"
            own = replace(own, status=unusable, bmdl_status=unusable, bmdu_status=unusable)
        estimates.append(own)
        comparison.append(own)

    installed = versions("pymc", "nutpie", "arviz")
    posterior = Posterior(
        fit=fit,
        prior=words,
        tree=tree,
        laplace=laplace,
        estimates=tuple(estimates),
        mcse=FrozenMap(errors),
        comparison=tuple(comparison),
        diagnostics=diagnostics,
        predictive_p=trees.predictive_p(model, study, theta, tree),
        flags=tuple(dict.fromkeys(found for own in estimates for found in own.flags)),
        versions=installed,
    )
    everything = (*analysis.estimates, *estimates)
    return replace(analysis, estimates=everything, posterior=posterior, versions=installed)
