"""The plots by name. Each draws on Matplotlib axes and returns them."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_stukel.errors import InputError
from bayes_stukel.report import curve_plots, limit_plots
from bayes_stukel.results import Analysis, Fit
from bayes_stukel.settings import Settings

# How to draw each, and its caption.
KINDS = {
    "curves": (
        curve_plots.curves,
        "The data with exact 95% binomial intervals, the fitted curves, and bars from BMDL "
        "through BMD to BMDU.",
    ),
    "intervals": (limit_plots.intervals, "Each model's BMD and limits."),
    "profile": (
        limit_plots.profile,
        "The profile deviance; the limits lie where it meets the cut.",
    ),
    "link-bound": (limit_plots.link_bound, "The Stukel BMD and BMDL against the link bound."),
    "posterior": (curve_plots.posterior, "The posterior curve and its band, beside the MAP."),
    "comparison": (
        limit_plots.comparison,
        "The MAP's limits, the Laplace approximation and the posterior.",
    ),
    "family": (curve_plots.family, "The Stukel family beside the logit, probit and cloglog links."),
}
_SIZE = 7.5, 4.2


def lacking(kind: str, settings: Settings) -> str | None:
    """What an analysis would need in order to have this plot."""
    if kind in ("posterior", "comparison") and "posterior" not in settings.methods:
        return "the method posterior"
    if kind == "link-bound" and "stukel" not in settings.models:
        return "the model stukel"
    if kind == "profile" and not set(settings.models) - {"average", "envelope"}:
        return "a single model, such as stukel"
    return None


def check_kind(kind: str, settings: Settings) -> None:
    if kind not in KINDS:
        raise InputError(f"There is no plot {kind!r}; choose from {', '.join(KINDS)}.")
    if need := lacking(kind, settings):
        raise InputError(f"The plot {kind} needs {need}.")


def draw(result: Any, kind: str, bmr: float | None, ax: Axes | None) -> Axes:
    """`result` is an analysis, a fit or a posterior."""
    if isinstance(result, Fit):
        result = Analysis.of_fit(result)
    elif not isinstance(result, Analysis):
        result = Analysis.of_fit(result.fit, result)
    check_kind(kind, result.settings)
    if kind in ("posterior", "comparison") and result.posterior is None:
        raise InputError("This result has no posterior to plot.")
    if bmr not in (None, *result.settings.bmr):
        raise InputError(f"A BMR of {bmr} was not analysed.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
    KINDS[kind][0](ax, result, bmr or result.settings.bmr[0])
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def image(result: Any, kind: str, bmr: float | None, form: str = "png") -> bytes:
    """Drawn without pyplot, which would pick a backend and keep the figure alive."""
    figure, buffer = Figure(figsize=_SIZE, layout="constrained"), io.BytesIO()
    draw(result, kind, bmr, figure.add_subplot())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format=form, dpi=130)
    return buffer.getvalue()
