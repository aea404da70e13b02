"""True dose-response curves: the paper's six, twelve more, and a user's own."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from bayes_stukel.errors import InputError
from bayes_stukel.inference.studies import Studies, Target, curve
from bayes_stukel.models import STANDARD, model_named
from bayes_stukel.results import Fit
from bayes_stukel.settings import several

Curve = Callable[[np.ndarray], np.ndarray]

PAPER_DOSES = (0.0, 0.25, 0.5, 1.0)
SCENARIOS = {
    "scenario-1": (-4.5031, 4.9075, 0.1170, 1.5162),
    "scenario-2": (-2.9252, 4.9961, 1.9078, -1.1403),
    "scenario-3": (-1.3677, 2.4678, 1.6912, -0.8872),
    "scenario-4": (-0.7784, 3.9106, 1.6554, -0.8438),
    "scenario-5": (-0.3852, 4.7828, 1.9908, -0.0870),
    "scenario-6": (1.9190, 3.9682, 0.9064, 0.6930),
}


def _standard_curves() -> Iterator[tuple[str, tuple[str, tuple[float, ...]]]]:
    for model in ("quantal-linear", "quantal-quadratic", "log-logistic"):
        for background in (0.01, 0.1):
            for top in (0.3, 0.9):
                spared = (1 - top) / (1 - background)
                odds = math.log(1 / spared - 1), 1.0
                rest = odds if model == "log-logistic" else (-math.log(spared),)
                yield f"{model}-{background}-{top}", (model, (background, *rest))


TEST_CURVES: dict[str, tuple[str, tuple[float, ...]]] = {
    name: ("stukel", theta) for name, theta in SCENARIOS.items()
} | dict(_standard_curves())


def _of_model(name: str, theta: tuple[float, ...], design: np.ndarray) -> Curve:
    model, frame = model_named(name, 0.0, True), Studies(*[design[None]] * 3)
    return lambda dose: expit(curve(model, np.array([theta]), frame, dose[None])[0][0])


def _from_text(text: str, design: np.ndarray) -> Curve:
    if text in TEST_CURVES:
        # Tied to the top dose alone, so that the truth stays put when the spacing changes.
        name, theta = TEST_CURVES[text]
        return _of_model(name, theta, design[-1] * np.array(PAPER_DOSES))
    kind, _, listing = text.partition(":")
    try:
        values = {k.strip(): float(v) for k, v in (pair.split("=") for pair in listing.split(","))}
        if kind == "points":
            doses, risks = zip(*sorted((float(k), v) for k, v in values.items()), strict=True)
            return lambda dose: np.interp(dose, doses, risks)
    except ValueError:
        kind = ""
    if kind not in ("stukel", *STANDARD):
        raise InputError(
            f"There is no curve {text!r}; choose paper, all, {', '.join(TEST_CURVES)}, "
            "or write your own, like weibull:g=0.05,b0=0,b1=1.5 or points:0=0.02,100=0.4."
        )
    names = [p.name for p in model_named(kind, 0.0, True).parameters]
    if set(values) != set(names):
        raise InputError(f"The curve {kind} needs the parameters {', '.join(names)}.")
    return _of_model(kind, tuple(values[name] for name in names), design)


def resolve(curves: Any, design: np.ndarray) -> dict[str, Curve]:
    """By name, from a name, formula, fit or function of dose, or a list or mapping of those."""
    if isinstance(curves, Mapping):
        return {str(k): next(iter(resolve(given, design).values())) for k, given in curves.items()}
    found: dict[str, Curve] = {}
    for given in [curves] if isinstance(curves, str) or callable(curves) else several(curves):
        if isinstance(given, Fit) or callable(given):
            risk = given.predict if isinstance(given, Fit) else np.vectorize(given, otypes=[float])
            found[f"curve-{len(found) + 1}"] = risk
        else:
            text = str(given)
            names = {"paper": list(SCENARIOS), "all": list(TEST_CURVES)}.get(text, [text])
            found |= {name: _from_text(name, design) for name in names}
    return found


def true_bmd(name: str, risk: Curve, design: np.ndarray, target: Target) -> float:
    """The first dose at which the curve passes the BMR, from the risk alone."""
    low, span = design[0], design[-1] - design[0]
    background = risk(design[:1])[0]
    wanted = background + target.bmr * (1 - background if target.risk == "extra" else 1)
    # A user's curve may turn down again, so the tested range is searched all along.
    reach = (low + span * share for share in (*np.linspace(0.01, 1, 100), 2, 10, 100, 1e4))
    high = next((dose for dose in reach if risk(np.array([dose]))[0] >= wanted), None)
    if high is None or background >= 1:
        raise InputError(f"The curve {name} never reaches a BMR of {target.bmr:g}.")
    for _ in range(10):
        grid = np.linspace(low, high, 101)
        first = 1 + int(np.argmax(risk(grid[1:]) >= wanted))
        low, high = grid[first - 1], grid[first]
    return float(high)
