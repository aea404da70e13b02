"""The rules that raise flags on a study, a fit and an estimate."""

import math
from collections.abc import Iterator, Mapping, Sequence

from bayes_stukel.data import QuantalData
from bayes_stukel.flags import QUESTIONABLE, flag
from bayes_stukel.models import Model
from bayes_stukel.records import Flag, Test, WiderBound
from bayes_stukel.settings import Thresholds
from bayes_stukel.wording import exact, figure, listed, p_is

# With any of these, no BMDL is recommended.
UNSUPPORTED = ("all-responders", "no-responders", "decreasing", "no-trend", "nothing-fits")


def study_flags(
    data: QuantalData, trend: Test | None, best_p: float | None, limits: Thresholds
) -> Iterator[Flag]:
    """`best_p` is the best goodness of fit among the envelope's members, where they were fitted."""
    shares = [count / size for count, size in zip(data.affected, data.n, strict=True)]
    if trend is None or trend.p_value is None:
        yield flag("all-responders" if shares[0] > 0.5 else "no-responders")
    elif trend.p_value > limits.trend_p:
        if 1 - trend.p_value < limits.trend_p:
            yield flag("decreasing")
        yield flag("no-trend", f"Cochran-Armitage {p_is(trend.p_value)}")
    if best_p is not None and best_p < limits.nothing_fits_p:
        yield flag("nothing-fits", f"at best {p_is(best_p)}")
    if set(shares) == {0, 1} and shares == sorted(shares):
        yield flag("separated")
    if data.dose[0] > 0:
        yield flag("no-control")
    if any(count % 1 for count in (*data.n, *data.affected)):
        yield flag("non-integer-counts")


def bound_flags(
    model: Model, theta: Mapping[str, float], wider: Sequence[WiderBound]
) -> Iterator[Flag]:
    """For a fit that is not flat."""
    if wider:
        ends = [p.name for p in model.parameters if p.shape and theta[p.name] in (p.lower, p.upper)]
        where = listed([f"{name} = {exact(theta[name])}" for name in ends])
        moves = "; ".join(
            f"BMD {figure(w.bmd)} and profile BMDL {figure(w.bmdl)} at BMR {exact(w.bmr)}"
            for w in wider
        )
        yield flag(
            "link-on-bound", f"{where}; a bound of {exact(wider[0].link_bound)} gives {moves}"
        )
    # A background of 0, a slope of 0 or a power of 1 is an ordinary curve, not an artefact.
    edges = [
        f"{p.name} = {exact(theta[p.name])}"
        for p in model.parameters
        if not p.shape
        and p.lower < p.upper
        and (theta[p.name] == p.upper or theta[p.name] == p.lower < 0)
    ]
    if edges:
        yield flag("parameter-on-bound", listed(edges))


def fit_flags(pearson: Test, residuals: Sequence[float], limits: Thresholds) -> Iterator[Flag]:
    if pearson.p_value is None:
        yield flag("no-degrees-of-freedom")
    elif pearson.p_value < limits.fit_p:
        yield flag("poor-fit", f"Pearson {p_is(pearson.p_value)}")
    if abs(residuals[0]) > limits.residual:
        yield flag("control-residual", f"scaled residual {figure(residuals[0])}")


def _ratio_flag(code: str, ratio: float, warning: float, questionable: float) -> Iterator[Flag]:
    if ratio > warning:
        severity = QUESTIONABLE if ratio > questionable else None
        yield flag(code, f"by a factor of {figure(ratio)}", severity)


def estimate_flags(
    data: QuantalData,
    values: Sequence[float],
    residuals: Sequence[float] | None,
    limits: Thresholds,
) -> Iterator[Flag]:
    """`values` are the BMD, BMDL and BMDU, NaN where there is none."""
    bmd, bmdl, bmdu = values
    lowest = next(dose for dose in data.dose if dose > 0)
    below = limits.extrapolation_warning, limits.extrapolation_questionable
    if 0 < bmd < math.inf:
        nearest = min(range(len(data.dose)), key=lambda i: abs(data.dose[i] - bmd))
        if residuals and abs(residuals[nearest]) > limits.residual:
            yield flag("residual-near-bmd", f"scaled residual {figure(residuals[nearest])}")
        yield from _ratio_flag("bmd-extrapolated", lowest / bmd, *below)
        if bmdl > 0:
            above = limits.bmd_over_bmdl_warning, limits.bmd_over_bmdl_questionable
            yield from _ratio_flag("bmd-far-above-bmdl", bmd / bmdl, *above)
    if bmdl > 0:
        yield from _ratio_flag("bmdl-extrapolated", lowest / bmdl, *below)
        if bmdu / bmdl > limits.bmdu_over_bmdl:
            yield flag("wide-interval")
    if data.dose[-1] < bmd < math.inf or bmdl > data.dose[-1]:
        yield flag("above-top-dose")


def protection_flags(bmdl: float, rivals: Mapping[str, float]) -> Iterator[Flag]:
    """`rivals` are the BMDs of the standard models that fit about as well as the Stukel model."""
    lowest = min(rivals.values(), default=math.inf)
    if lowest < bmdl < math.inf:
        # Nested models often end on the same curve: name the first, not the winner by rounding.
        name = next(name for name, bmd in rivals.items() if bmd <= lowest * 1.001)
        yield flag("stukel-not-protective", f"{name}: BMD {figure(rivals[name])}")
