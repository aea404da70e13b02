"""One cell of a simulation: a true curve, a design and the analysis to try on it."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from bayes_stukel.errors import InputError
from bayes_stukel.estimation import Estimation
from bayes_stukel.inference.bootstrap import distinct_rows, draw_counts, generator
from bayes_stukel.inference.fits import LOWER
from bayes_stukel.inference.studies import Studies
from bayes_stukel.settings import Settings
from bayes_stukel.wording import exact

FORMAT_VERSION = 1
COLUMNS = (
    *("study", "curve", "dose", "n", "model", "method", "risk", "bmr", "level", "true_bmd"),
    *("studies", "screened_out", "failed_fits", "no_finite_bmd", "failed_limits", "bias"),
    *("bias_mcse", "coverage", "coverage_mcse", "tightness", "tightness_mcse", "format_version"),
)
_DRAWN_AT_ONCE = 1000
_LOWEST_PASS_RATE = 1e-3


@dataclass(frozen=True)
class Cell:
    study: str
    curve: str
    dose: tuple[float, ...]
    n: tuple[float, ...]
    risks: tuple[float, ...]
    true_bmds: tuple[float, ...]
    studies: int
    screen: float | None
    settings: Settings


@cache
def _kendall_p(ranks: tuple[int, ...]) -> float:
    from scipy.stats import kendalltau

    return float(kendalltau(range(len(ranks)), ranks, alternative="greater").pvalue)


def check_screen(screen: float, groups: int) -> None:
    """Refuse a screen that drops the clearest studies: with three groups, 0.15 keeps only ties."""
    if (rising := _kendall_p(tuple(range(groups)))) > screen:
        raise InputError(
            f"With {groups} doses even a steadily rising study has p = {rising:.3g} and fails the "
            f"Kendall screen of {screen:g}; use --no-screen (screen=None), or a higher --screen."
        )


def passes_screen(shares: np.ndarray, screen: float) -> np.ndarray:
    """Kendall's test sees only the order of the proportions, so each order is tested once."""
    ranks = [np.sort(row).searchsorted(row).tolist() for row in shares]
    return np.array([_kendall_p(tuple(row)) <= screen for row in ranks])


def draw_studies(cell: Cell) -> tuple[np.ndarray, int]:
    """The counts of the studies kept, and how many were screened out on the way to them."""
    n, risks = np.array(cell.n), np.array(cell.risks)
    rng, drawn = generator(cell.settings.seed, n, risks.round(6)), 0
    kept: list[np.ndarray] = []
    while (missing := cell.studies - sum(map(len, kept))) > 0:
        if drawn >= 20 * _DRAWN_AT_ONCE and cell.studies - missing < _LOWEST_PASS_RATE * drawn:
            raise InputError(
                f"Almost no study of the curve {cell.curve} passes the Kendall screen; turn the "
                "screen off with --no-screen (screen=None)."
            )
        counts = draw_counts(rng, n, np.broadcast_to(risks, (_DRAWN_AT_ONCE, len(n))))
        passed = (
            np.ones(len(counts)) if cell.screen is None else passes_screen(counts / n, cell.screen)
        )
        rows = np.flatnonzero(passed)[:missing]
        kept.append(counts[rows])
        drawn += int(rows[-1]) + 1 if len(rows) == missing else len(counts)
    return np.vstack(kept), drawn - cell.studies


def _median(values: np.ndarray) -> tuple[float | None, float | None]:
    """The median of the values that exist, and its Monte Carlo error from the order statistics."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return None, None
    step = 1 / math.sqrt(len(ordered))
    low, high = np.quantile(ordered, np.clip([0.5 - step, 0.5 + step], 0, 1), method="nearest")
    return float(np.median(ordered)), float(high - low) / 4 if high < math.inf else None


def _summary(bmd: np.ndarray, bmdl: np.ndarray | None, truth: float) -> dict[str, Any]:
    ratio, error = _median(bmd / truth)
    found = {
        "failed_fits": int(np.isnan(bmd).sum()),
        "no_finite_bmd": int(np.isinf(bmd).sum()),
        "bias": None if ratio is None else abs(ratio - 1),
        "bias_mcse": error,
    }
    if bmdl is not None:
        # A limit that failed protects nobody, so it counts as a miss.
        coverage = float((bmdl <= truth).mean())
        found["coverage"] = coverage
        found["coverage_mcse"] = math.sqrt(coverage * (1 - coverage) / len(bmdl))
        found["failed_limits"] = int(np.isnan(bmdl).sum())
        found["tightness"], found["tightness_mcse"] = _median(bmdl / truth)
    return found


def run_cell(cell: Cell) -> list[dict[str, Any]]:
    """A row for each model, method and BMR. Each distinct study is fitted once."""
    settings = cell.settings
    counts, screened_out = draw_studies(cell)
    distinct, place = distinct_rows(counts)
    estimation = Estimation(
        Studies.of_design(np.array(cell.dose), np.array(cell.n), distinct), settings
    )
    shared = dict.fromkeys(COLUMNS) | {
        "study": cell.study,
        "curve": cell.curve,
        "dose": " ".join(map(exact, cell.dose)),
        "n": " ".join(map(exact, cell.n if len(set(cell.n)) > 1 else cell.n[:1])),
        "risk": settings.risk,
        "level": settings.level,
        "studies": cell.studies,
        "screened_out": screened_out,
        "format_version": FORMAT_VERSION,
    }
    rows = []
    for model in settings.models:
        for method in settings.methods_for(model):
            found = estimation.estimates(model, method, replace(settings.request, sides=(LOWER,)))
            for i, (bmr, truth) in enumerate(zip(settings.bmr, cell.true_bmds, strict=True)):
                bmdl = None if method == "none" else found.limits[i, 0, place]
                labels = {"model": model, "method": method, "bmr": bmr, "true_bmd": truth}
                rows.append(shared | labels | _summary(found.bmd[i, place], bmdl, truth))
    return rows
