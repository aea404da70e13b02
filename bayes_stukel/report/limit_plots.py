"""Plots of the BMD and its limits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayes_stukel.estimation import Estimation
from bayes_stukel.inference.fits import LOWER, UPPER, extreme_bmd
from bayes_stukel.inference.studies import Studies, Target
from bayes_stukel.models import stukel_model
from bayes_stukel.records import Estimate
from bayes_stukel.report import axes
from bayes_stukel.report.axes import BLUE, COLOURS, GREEN, GREY, ORANGE
from bayes_stukel.results import Analysis
from bayes_stukel.wording import figure, percent


def _forest(ax: Axes, analysis: Analysis, estimates: Sequence[Estimate], labels: list[str]) -> None:
    treated = axes.real_doses(analysis.data.dose)
    # A limit thousands of times beyond the doses would squeeze the rest; it gets an arrowhead.
    near = [dose for dose in axes.ends(estimates) if treated[0] / 1e3 < dose < treated[-1] * 100]
    axes.log_axis(ax, "x", near or treated)
    for row, estimate in enumerate(estimates):
        sampled = {"posterior": GREEN, "laplace": GREY}.get(estimate.method)
        axes.bar(ax, estimate, row, sampled or COLOURS.get(estimate.model, GREY))
        if None in (estimate.bmdl, estimate.bmdu) and estimate.bmd not in near:
            ax.annotate(
                f"BMD: {figure(estimate.bmd)}",
                (0.5, row),
                xycoords=("axes fraction", "data"),
                ha="center",
                va="center",
                color=GREY,
                fontsize=8,
            )
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    ax.tick_params(axis="y", length=0, pad=9)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    level = percent(analysis.settings.level)
    ax.set_xlabel(
        f"{axes.dose_label(analysis, 'BMD')} with one-sided {level} limits\n"
        "An arrowhead marks a limit beyond the axis"
    )
    ax.grid(axis="x", color="#e5e5e5")
    axes.title(ax, analysis, estimates[0].bmr)


def intervals(ax: Axes, analysis: Analysis, bmr: float) -> None:
    """Every method for the leading model, and the first for the others."""
    lead, estimates, labels = analysis.settings.lead, [], []
    for model in analysis.settings.models:
        found = [e for e in analysis.estimates if (e.model, e.bmr) == (model, bmr)]
        shown = found if model == lead else found[:1]
        estimates += shown
        labels += [f"{model}, {e.method}" if len(found) > 1 else model for e in shown]
    _forest(ax, analysis, estimates, labels)
    if estimates[-1].recommended:
        ax.axvline(estimates[-1].bmdl or 0, color=ORANGE, lw=0.8, ls=":")


def comparison(ax: Axes, analysis: Analysis, bmr: float) -> None:
    assert analysis.posterior is not None
    estimates = [e for e in analysis.posterior.comparison if e.bmr == bmr]
    verdict = "" if analysis.posterior.converged else "\n(NOT converged)"
    names = {"laplace": "Laplace median", "posterior": f"posterior median{verdict}"}
    _forest(ax, analysis, estimates, [names.get(e.method, f"MAP, {e.method}") for e in estimates])


def profile(ax: Axes, analysis: Analysis, bmr: float) -> None:
    settings, target = analysis.settings, Target(bmr, analysis.settings.risk)
    name = "stukel" if "stukel" in analysis.fits else next(iter(analysis.fits))
    fits, cut = Estimation(Studies.of([analysis.data]), settings).named(name), settings.request.z**2
    heights = cut * np.append(np.linspace(0.03, 1.6, 50) ** 2, 1.0)
    repeated = fits.take(np.zeros(len(heights), int))
    lower, upper = (extreme_bmd(repeated, target, side, heights)[0] for side in (LOWER, UPPER))
    doses = np.concatenate([lower[-2::-1], upper[:-1]])
    deviance = np.concatenate([heights[-2::-1], heights[:-1]])
    estimable = analysis.estimate(name, bmr=bmr).status != "no-estimate"
    real = (doses > 0) & (doses < 1e3 * analysis.data.dose[-1]) & estimable
    axes.log_axis(ax, "x", doses[real].tolist() or axes.real_doses(analysis.data.dose))
    ax.plot(doses[real], deviance[real], color=BLUE, lw=2, label=f"{name} profile")
    ax.axhline(cut, color=GREY, ls="--", lw=1, label=f"cut, {cut:.2f}")
    for word, dose, colour in (("BMDL", lower[-1], ORANGE), ("BMDU", upper[-1], GREEN)):
        if real.any() and 0 < dose < ax.get_xlim()[1]:
            ax.plot([dose, dose], [0, cut], color=colour, lw=1.2, label=f"{word} {figure(dose)}")
    if not real.any():
        axes.message(ax, "These data give no profile.")
    ax.set(xlabel=axes.dose_label(analysis, "BMD"), ylabel="Deviance above the best fit")
    ax.set_ylim(0, heights.max())
    axes.title(ax, analysis, bmr)
    axes.legend(ax)


def link_bound(ax: Axes, analysis: Analysis, bmr: float) -> None:
    settings, target = analysis.settings, Target(bmr, analysis.settings.risk)
    estimation = Estimation(Studies.of([analysis.data]), settings)
    bounds = np.unique(
        [*np.linspace(0, max(5.0, 2 * settings.link_bound), 21), settings.link_bound]
    )
    fits = [estimation.fitted(stukel_model(float(bound))) for bound in bounds]
    bmds = [fit.bmd(target)[0] for fit in fits]
    bmdls = [extreme_bmd(fit, target, LOWER, settings.request.z**2)[0][0] for fit in fits]
    real = axes.real_doses(bmds + bmdls)
    axes.log_axis(ax, "y", real or axes.real_doses(analysis.data.dose))
    for doses, label, colour in ((bmds, "Stukel BMD", BLUE), (bmdls, "profile BMDL", ORANGE)):
        shown = [dose if dose in real else np.nan for dose in doses]
        ax.plot(
            bounds, shown, color=colour, lw=2, label=label + " (none)" * bool(np.isnan(shown).all())
        )
    ax.axvline(
        settings.link_bound, color=GREY, ls="--", lw=1, label=f"bound used, {settings.link_bound:g}"
    )
    if not real:
        axes.message(ax, "There is no BMD at any bound.")
    ax.set(xlabel="Link bound (no unit; 0 is the logistic model)", ylabel=axes.dose_label(analysis))
    ax.set_xlim(0, bounds[-1])
    axes.title(ax, analysis, bmr)
    axes.legend(ax)
