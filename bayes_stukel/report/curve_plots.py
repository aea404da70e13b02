"""Plots of risk against dose, and of the link family."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from scipy.special import betaincinv, expit, ndtr

from bayes_stukel.inference.studies import Studies, curve
from bayes_stukel.models import stukel_model
from bayes_stukel.records import Estimate
from bayes_stukel.report import axes
from bayes_stukel.report.axes import BLUE, COLOURS, GREEN, GREY
from bayes_stukel.results import Analysis
from bayes_stukel.wording import percent

_DASHES = ("--", ":", "-.")


def _dose_axis(ax: Axes, analysis: Analysis, bars: Sequence[Estimate]) -> np.ndarray:
    """Set the axis, logarithmic where doses span decades, and return doses to draw curves at."""
    doses = analysis.data.dose
    top = min(max([doses[-1], *axes.real_doses(e.bmdl for e in bars)]), 3 * doses[-1]) * 1.06
    lowest = max(min(axes.real_doses(doses) + axes.ends(bars)), top * 1e-9)
    label = axes.dose_label(analysis)
    if top / lowest < 40:
        ax.set(xlim=(-0.025 * top, top), xlabel=label)
        return np.linspace(0, top, 300)
    edge = 10.0 ** math.floor(math.log10(lowest))
    ax.set_xscale("symlog", linthresh=edge, linscale=0.5)
    ax.set(xlim=(-0.15 * edge, top * 1.2), xlabel=f"{label}; logarithmic above {edge:g}")
    decades = edge * 10.0 ** np.arange(math.floor(math.log10(top * 1.2 / edge)) + 1)
    ax.set_xticks([0, *decades[:: 1 + len(decades) // 7]])
    ax.xaxis.set_major_formatter(axes.PLAIN_NUMBERS)
    return np.concatenate([np.linspace(0, edge, 30), np.geomspace(edge, top * 1.2, 400)])


def _data_and_bars(ax: Axes, analysis: Analysis, bars: Sequence[Estimate], bmr: float) -> None:
    n, y = np.array(analysis.data.n), np.array(analysis.data.affected)
    low = np.where(y > 0, betaincinv(np.maximum(y, 1e-9), n - y + 1, 0.025), 0.0)
    high = np.where(y < n, betaincinv(y + 1, np.maximum(n - y, 1e-9), 0.975), 1.0)
    errors = np.maximum([y / n - low, high - y / n], 0)
    ax.errorbar(
        analysis.data.dose,
        y / n,
        errors,
        fmt="o",
        color="black",
        ms=4.5,
        lw=1,
        capsize=2.5,
        zorder=5,
        label="observed, 95% interval",
    )
    top = min(1.0, 1.15 * high.max())
    # The bars get a strip of their own under the curves, where they hide nothing.
    for k, estimate in enumerate(bars, start=1):
        colour = GREEN if estimate.method == "posterior" else COLOURS.get(estimate.model, BLUE)
        method = f" {estimate.method}"
        if estimate.model == "envelope":
            method = "" if estimate.recommended else " (not to be used)"
        axes.bar(
            ax, estimate, -0.055 * top * k, colour, f"{estimate.model}{method}\nBMDL, BMD, BMDU"
        )
    ax.set_ylim(-0.055 * top * (len(bars) + 0.7), 1.03 * top)
    ax.set_yticks([tick for tick in ax.get_yticks() if -1e-12 <= tick <= 1.001 * top])
    ax.axhline(0, color="#cccccc", lw=0.8, zorder=0)
    ax.set_ylabel("Risk (proportion affected)")
    axes.title(ax, analysis, bmr)
    axes.legend(ax)


def curves(ax: Axes, analysis: Analysis, bmr: float) -> None:
    fits = dict(analysis.fits)
    if not fits and analysis.envelope_fit:
        fits = {analysis.envelope_fit.model: analysis.envelope_fit}
    shown = dict.fromkeys((analysis.settings.lead, "envelope"))
    bars = [analysis.estimate(k, bmr=bmr) for k in shown if k in analysis.settings.models]
    grid = _dose_axis(ax, analysis, bars)
    for k, (name, fit) in enumerate(fits.items()):
        if name == analysis.settings.lead:
            ax.plot(grid, fit.predict(grid), color=BLUE, lw=2.2, zorder=3, label=name)
        else:
            colour = colormaps["tab10"](2 + k % 8)
            ax.plot(grid, fit.predict(grid), _DASHES[k % 3], color=colour, lw=1, label=name)
    _data_and_bars(ax, analysis, bars, bmr)


def posterior(ax: Axes, analysis: Analysis, bmr: float) -> None:
    assert analysis.posterior is not None
    fit, level = analysis.fits["stukel"], analysis.settings.level
    wanted = (bmr, "profile"), (bmr, "posterior")
    bars = [e for e in analysis.posterior.comparison if (e.bmr, e.method) in wanted]
    grid, draws = _dose_axis(ax, analysis, bars), analysis.posterior.tree["posterior"]
    columns = [draws[k].to_numpy().ravel() if k in draws else 0.0 for k in fit.parameters]
    theta = np.column_stack(np.broadcast_arrays(*columns))
    theta = theta[:: max(1, len(theta) // 1000)]
    logit = curve(stukel_model(0.0), theta, Studies.of([analysis.data]), grid[None])[0]
    low, middle, high = np.quantile(expit(logit), [1 - level, 0.5, level], axis=0)
    ax.fill_between(
        grid, low, high, color=GREEN, alpha=0.2, lw=0, label=f"{percent(2 * level - 1)} band"
    )
    suffix = "" if analysis.posterior.converged else "\n(NOT converged)"
    ax.plot(grid, middle, color=GREEN, lw=2, label=f"posterior median{suffix}")
    ax.plot(grid, fit.predict(grid), "--", color=BLUE, lw=1.5, label="MAP")
    _data_and_bars(ax, analysis, bars, bmr)


def family(ax: Axes, analysis: Analysis, _bmr: float) -> None:
    eta, bound = np.linspace(-5, 5, 301), analysis.settings.link_bound
    unit_frame = Studies(*[np.array([[-0.5, 0.0, 0.5]])] * 3)

    def risk(a1: float, a2: float) -> np.ndarray:
        theta = np.array([[0.0, 1.0, a1, a2]])
        return expit(curve(stukel_model(0.0), theta, unit_frame, eta[None])[0][0])

    reach = risk(bound, bound), risk(-bound, -bound)
    ax.fill_between(
        eta, *reach, color=BLUE, alpha=0.13, lw=0, label=f"Stukel, |a1|, |a2| <= {bound:g}"
    )
    if fit := analysis.fits.get("stukel"):
        a1, a2 = (round(fit.parameters[name], 2) + 0.0 for name in ("a1", "a2"))
        ax.plot(eta, risk(a1, a2), color=BLUE, lw=2.2, label=f"fitted: a1 = {a1:g}, a2 = {a2:g}")
    # Each link is shifted and scaled to the logit's height and slope at 0, as the family is.
    half = math.log(2)
    ax.plot(eta, expit(eta), color="black", lw=1, label="logit")
    ax.plot(eta, ndtr(eta * math.sqrt(2 * math.pi) / 4), "--", color=GREY, label="probit")
    ax.plot(
        eta, -np.expm1(-half * np.exp(eta / (2 * half))), "-.", color=axes.ORANGE, label="cloglog"
    )
    ax.set(xlabel="Centered linear predictor, b1 x (no unit)", ylabel="Risk, with b0 = 0")
    ax.set_title("The Stukel family and the usual links, matched at 0", loc="left", fontsize=11)
    axes.legend(ax)
