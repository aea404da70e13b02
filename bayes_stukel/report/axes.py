"""What the plots share: labels, dose axes and interval bars."""

import math
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bayes_stukel.records import Estimate
from bayes_stukel.report.tables import titled
from bayes_stukel.results import Analysis
from bayes_stukel.wording import exact, printable

BLUE, ORANGE, GREEN, GREY = "#0b5fa5", "#c8500a", "#1b7f5c", "#777777"
COLOURS = {"stukel": BLUE, "envelope": ORANGE}
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}")


def _literal(text: str, longest: int) -> str:
    """Users' text, short enough to fit, with no dollar sign left to start mathematics."""
    shown = printable(text)
    return (shown if len(shown) <= longest else shown[: longest - 3] + "...").replace("$", r"\$")


def dose_label(analysis: Analysis, word: str = "Dose") -> str:
    return titled(word, _literal(analysis.data.unit, 30) or "unit as in the data")


def title(ax: Axes, analysis: Analysis, bmr: float) -> None:
    text = f"{_literal(analysis.data.name, 45)}: {analysis.settings.risk} risk {exact(bmr)}"
    ax.set_title(text, loc="left", fontsize=11)


def legend(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8.5)


def message(ax: Axes, text: str) -> None:
    ax.text(
        0.5,
        0.5,
        text,
        transform=ax.transAxes,
        ha="center",
        va="center",
        color=GREY,
        backgroundcolor="white",
    )


def real_doses(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value and value < math.inf]


def ends(estimates: Iterable[Estimate]) -> list[float]:
    return real_doses(value for e in estimates for value in (e.bmdl, e.bmd, e.bmdu))


def log_axis(ax: Axes, name: str, doses: list[float]) -> None:
    """A logarithmic "x" or "y" axis around these doses, with plain numbers."""
    low, high = min(doses) / 1.3, max(doses) * 1.3
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
    axis, span = getattr(ax, f"{name}axis"), high / low
    steps = (1, 1.5, 2, 3, 5, 7) if span < 8 else (1, 2, 5) if span < 500 else (1,)
    axis.set_major_locator(MaxNLocator(6) if span < 4 else LogLocator(subs=steps, numticks=10))
    axis.set_major_formatter(PLAIN_NUMBERS)
    axis.set_minor_formatter(NullFormatter())


def bar(ax: Axes, estimate: Estimate, height: float, colour: str, label: str | None = None) -> None:
    """BMDL to BMDU through the BMD, on an axis already set. An arrowhead marks an end beyond it."""
    left, right = ax.get_xlim()
    left = max(left, 0.0)
    style: dict[str, Any] = {"color": colour, "clip_on": False, "zorder": 4}
    if estimate.bmdl is not None and estimate.bmdu is not None:
        low, high = (min(max(end, left), right) for end in (estimate.bmdl, estimate.bmdu))
        ax.plot([low, high], [height] * 2, linewidth=2, label=label, **style)
        ax.plot(low, height, "|" if left < estimate.bmdl else "<", ms=8, mew=1.5, **style)
        ax.plot(high, height, "|" if estimate.bmdu < right else ">", ms=8, mew=1.5, **style)
    if estimate.bmd and left <= estimate.bmd <= right:
        ax.plot(estimate.bmd, height, "D", ms=5, **style)
