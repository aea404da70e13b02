"""Fits and limits against published values and against tests/oracle.py."""

import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import oracle
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import chi2

from bayes_stukel import InputError, QuantalData, analyze, fit
from bayes_stukel.inference.envelope import deviance_cut
from bayes_stukel.models import STANDARD

CUT = chi2.ppf(0.9, 1)
CURVED = QuantalData([0, 10, 30, 60, 100], [40, 45, 50, 45, 40], [3, 4, 11, 22, 33])


@pytest.mark.parametrize(
    ("bound", "loglik", "low", "high"),
    [
        (0, -82.75325, (14.374, 19.023, 27.643), (107.327, 136.719, 215.147)),
        (1, -81.73314, (7.947, 10.594, 27.128), (64.469, 86.609, 175.646)),
        (1.8, -81.26103, (6.345, 8.606, 19.463), (52.054, 68.773, 158.209)),
        (2, -81.19046, (6.101, 8.324, 18.478), (50.171, 66.089, 155.758)),
        (5, -80.74647, (4.519, 6.711, 13.658), (37.986, 53.729, 148.783)),
        (20, -80.36377, (3.270, 5.054, 11.544), (28.363, 41.637, 160.842)),
    ],
)
def test_the_example_matches_an_independent_grid_search(example, bound, loglik, low, high):
    found = fit(example, link_bound=bound, bmr=[0.01, 0.1])
    assert found.loglik == pytest.approx(loglik, abs=1e-5)
    for estimate, expected in zip(found.estimates, (low, high), strict=True):
        assert (estimate.bmdl, estimate.bmd, estimate.bmdu) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("score", (6.281, 51.71)), ("ellipsoid", (5.100, 43.43)), ("delta", (2.286, 29.54))],
)
def test_the_examples_other_limits(analysis, method, expected):
    found = [analysis.estimate("stukel", method=method, bmr=bmr).bmdl for bmr in (0.01, 0.1)]
    assert found == pytest.approx(expected, rel=3e-4)


def test_the_bootstrap_is_within_its_noise_and_seeded(analysis, example):
    low, high = (analysis.estimate("stukel", method="bootstrap", bmr=bmr) for bmr in (0.01, 0.1))
    assert low.bmdl == pytest.approx(7.19, abs=3 * 0.11)
    assert high.bmdl == pytest.approx(56.9, abs=3 * 0.73)
    assert fit(example, methods="bootstrap").bmdl == high.bmdl
    assert fit(example, methods="bootstrap", seed=1).bmdl != high.bmdl


def test_parameters_errors_and_the_wider_bound(analysis):
    found = analysis.fits["stukel"]
    assert list(found.parameters.values()) == pytest.approx([-1.4982, 1.8793, -1.8, 1.8], abs=1e-4)
    errors = list(found.standard_errors.values())
    assert errors == pytest.approx([0.3115, 2.733, 6.087, 5.565], rel=2e-4)
    wider = found.wider_bound[1]
    assert (wider.link_bound, wider.bmd, wider.bmdl) == pytest.approx((5, 53.729, 37.986), rel=1e-4)


def test_link_bound_zero_is_logistic_regression():
    x = np.column_stack([np.ones(5), oracle.centered(CURVED, CURVED.dose)])
    n, y, beta = np.array(CURVED.n), np.array(CURVED.affected), np.zeros(2)
    for _ in range(20):
        risk = expit(x @ beta)
        information = x.T @ (x * (n * risk * (1 - risk))[:, None])
        beta += np.linalg.solve(information, x.T @ (y - n * risk))
    found = fit(CURVED, link_bound=0)
    assert list(found.parameters.values()) == pytest.approx([*beta, 0, 0], abs=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert list(found.standard_errors.values())[:2] == pytest.approx(errors, rel=1e-5)
    assert found.standard_errors["a1"] is None


@pytest.mark.parametrize("risk", ["extra", "added"])
@pytest.mark.parametrize("model", ["stukel", *STANDARD])
def test_profile_limits_lie_on_the_cut(model, risk):
    found = fit(CURVED, model, risk=risk, bmr=0.05, level=0.975)

    def deviance(dose):
        if model == "stukel":
            return 2 * (found.loglik - oracle.stukel_profile(CURVED, dose, 0.05, risk == "added"))
        return 2 * (
            found.loglik - oracle.standard_profile(model, CURVED, dose, 0.05, risk == "added")
        )

    heights = [deviance(dose) for dose in (found.bmdl, found.bmd, found.bmdu)]
    assert heights == pytest.approx([chi2.ppf(0.95, 1), 0, chi2.ppf(0.95, 1)], abs=1e-4)


@pytest.mark.parametrize(
    ("model", "study"),
    [
        ("stukel", ([0, 2, 6, 18], [50] * 4, [0, 4, 0, 5])),
        ("stukel", ([0, 11, 46, 132], [50] * 4, [0, 2, 1, 8])),
        ("stukel", ([0, 25, 50], [49, 50, 50], [0, 41, 47])),
        ("log-logistic", ([0, 2, 15, 30], [65] * 4, [0, 1, 1, 4])),
        ("log-logistic", ([0, 14, 42, 126], [47, 49, 49, 50], [9, 19, 18, 24])),
        ("log-probit", ([0, 10, 35, 118], [50] * 4, [17, 21, 24, 31])),
        ("weibull", ([0, 3, 32, 322], [10] * 4, [0, 10, 10, 9])),
    ],
)
def test_profiles_with_several_branches(model, study):
    data = QuantalData(*study)
    found = fit(data, model)
    assert found.estimates[0].status == "ok"
    for dose, beyond in ((found.bmdl, 0.995), (found.bmdu, 1.005)):
        if model == "stukel":
            outside = oracle.stukel_profile(data, dose * beyond)
        else:
            outside = oracle.standard_profile(model, data, dose * beyond)
            inside = oracle.standard_profile(model, data, dose)
            assert 2 * (found.loglik - inside) == pytest.approx(CUT, abs=1e-3)
        assert 2 * (found.loglik - outside) > CUT


def test_a_flat_fit_with_a_distant_branch_keeps_its_bmdl():
    data = QuantalData([0, 74, 352], [300] * 3, [222, 263, 144])
    found = fit(data, "log-probit")
    at_limit = oracle.standard_profile("log-probit", data, found.bmdl)
    assert 2 * (found.loglik - at_limit) == pytest.approx(CUT, abs=1e-3)


@pytest.mark.parametrize("bound", [0, 0.5, 1.8])
def test_separated_data_give_the_exact_maximum_on_the_box(bound):
    # At x = -0.05 and 0.65 the two groups beside the jump are equally near 0% and 100%.
    found = fit(QuantalData([0, 10, 30, 100], [20] * 4, [0, 0, 0, 20]), link_bound=bound)
    assert list(found.parameters.values()) == pytest.approx([-30, 100, 0, 0], abs=1e-3)


def test_a_maximum_that_hides_beside_a_flat_fit():
    data = QuantalData([0, 10, 35, 120], [170, 172, 157, 171], [0, 0, 5, 0])
    assert fit(data).loglik >= oracle.stukel_loglik(data, -4.75, 2.22, -1.8, 1.8)


def test_a_ridge_is_reported_at_the_point_nearest_the_logistic():
    data = QuantalData([0, 1, 2], [50] * 3, [5, 20, 30])
    found = fit(data)
    logits = np.log(np.divide(data.affected, np.subtract(data.n, data.affected)))
    nearest = minimize(
        lambda theta: theta[2] ** 2 + theta[3] ** 2,
        [0, 2, 0.1, 0.1],
        constraints={
            "type": "eq",
            "fun": lambda t: oracle.stukel_logit(data, data.dose, *t) - logits,
        },
        tol=1e-14,
    )
    assert "ridge" in [flag.code for flag in found.flags]
    assert list(found.parameters.values()) == pytest.approx(nearest.x, abs=2e-3)


def test_a_ridge_that_holds_a_logistic_curve_is_reported_as_the_steepest_one():
    data = QuantalData([0, 6, 32, 162], [10] * 4, [0, 0, 0, 3])
    found = fit(data)
    assert (found.parameters["b0"], found.parameters["a1"], found.parameters["a2"]) == (-30, 0, 0)
    assert found.bmd == pytest.approx(fit(data, link_bound=0).bmd)


def test_background_is_the_fitted_risk_at_the_lowest_dose():
    data = QuantalData([5, 10, 30, 60], [40] * 4, [4, 7, 15, 30])
    for found in analyze(data).fits.values():
        background, at_bmd = found.predict([5, found.bmd])
        assert (at_bmd - background) / (1 - background) == pytest.approx(0.1)
        assert "no-control" in [flag.code for flag in found.flags]


def test_unrestricted_powers_go_under_one(example):
    assert fit(example, "weibull").parameters["b1"] == 1
    assert fit(example, "weibull", unrestricted=True).parameters["b1"] < 0.6


def test_average_is_the_aic_weighted_bmd(analysis):
    sizes = dict(zip(STANDARD, (2, 2, 2, 2, 3, 3, 3, 3), strict=True))
    weights = np.array([math.exp(analysis.fits[name].loglik - sizes[name]) for name in STANDARD])
    weights /= weights.sum()
    average = analysis.estimate("average", bmr=0.1)
    assert list(analysis.weights.values()) == pytest.approx(weights)
    assert average.bmd == pytest.approx(
        weights @ [analysis.estimate(k, bmr=0.1).bmd for k in STANDARD]
    )
    assert average.bmdl < average.bmd < average.bmdu


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_the_envelopes_cut_keeps_the_level_in_each_case_of_its_argument(level):
    rng, cut = np.random.default_rng(0), deviance_cut(level, [2, 3, 4])
    own = np.maximum(rng.standard_normal(400_000), 0) ** 2
    statistics = [own + 2, *(own + rng.chisquare(q, len(own)) - q for q in (1, 2))]
    assert min((s <= cut).mean() for s in statistics) == pytest.approx(level, abs=0.002)


def test_the_envelope_is_where_the_best_member_meets_the_cut():
    found = analyze(CURVED)
    sizes = {name: 3 if name in oracle.SHAPES else 2 for name in STANDARD if name != "log-probit"}
    best = max(found.fits[name].loglik - size / 2 for name, size in (sizes | {"stukel": 4}).items())
    envelope = found.estimate()
    for dose, setter in (
        (envelope.bmdl, envelope.bmdl_model),
        (envelope.bmdu, envelope.bmdu_model),
    ):
        scores = {
            k: oracle.standard_profile(k, CURVED, dose) - size / 2 for k, size in sizes.items()
        }
        scores["stukel"] = oracle.stukel_profile(CURVED, dose) - 2
        assert 2 * (best - max(scores.values())) == pytest.approx(5.04506, abs=1e-3)
        assert max(scores, key=scores.get) == setter


def test_the_envelope_does_not_depend_on_the_other_models_asked_for(example, analysis):
    alone = analyze(example, models="envelope", unrestricted=True).estimate()
    assert alone == analysis.estimate(bmr=0.1)


def test_limits_that_do_not_exist_have_a_status():
    everyone = analyze(QuantalData([0, 1, 2], [20] * 3, [2, 20, 20]), methods="all")
    linear = everyone.estimate("quantal-linear")
    assert (linear.bmd, linear.bmdl, linear.status, linear.bmdl_status) == (
        0,
        0,
        "bmd-at-zero",
        "unbounded",
    )
    assert everyone.estimate("weibull").status == "bmd-at-zero"
    assert not everyone.estimate().recommended
    nobody = analyze(QuantalData([0, 1, 2], [20] * 3, [0] * 3), methods="all")
    for method in ("bootstrap", "delta"):
        estimate = nobody.estimate("stukel", method=method)
        assert (estimate.bmd, estimate.bmdl, estimate.bmdl_status) == (math.inf, None, "undefined")
    # With 90% affected at every dose, no curve that fits can add another 50%.
    full = fit(QuantalData([0, 1, 2], [50] * 3, [45] * 3), risk="added", bmr=0.5).estimates[0]
    assert (full.bmd, full.bmdl, full.bmdl_status) == (math.inf, None, "undefined")


def test_results_are_immutable_and_travel(analysis):
    with pytest.raises(FrozenInstanceError):
        analysis.estimates = ()
    with pytest.raises(TypeError):
        analysis.fits["stukel"].parameters["b0"] = 0
    assert pickle.loads(pickle.dumps(analysis)) == analysis
    assert analysis.settings.bmr == (0.01, 0.1)
    assert analysis.versions["numpy"] == np.__version__
    assert len(analysis.to_frame()) == 2 * (9 * 5 + 2)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([0, 1, 2], [5, 5, 5], [0, 6, 1]), r"Row 2: affected \(6\) is greater than n"),
        (([0, -1, 2], [5, 5, 5], [0, 1, 1]), "Row 2: dose is negative"),
        (([0, 1, 2], [5, 5, math.nan], [0, 1, 1]), "Row 3: n is missing"),
        (([0, 1, 2], [5, 0, 5], [0, 0, 1]), "Row 2: n is 0"),
        (([0, 1, 1], [5, 5, 5], [0, 1, 1]), "three different doses"),
        (([0, 1, 2], [5, 5], [0, 1, 1]), "differ in length"),
        (([0, 1, "x"], [5, 5, 5], [0, 1, 1]), "Row 3: dose is 'x'"),
        ((range(1001), [5] * 1001, [1] * 1001), "limit of 1000"),
    ],
)
def test_bad_data_names_the_cause_and_the_row(columns, words):
    with pytest.raises(InputError, match=words):
        QuantalData(*columns)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda data: analyze(data, jobs=2), "no option 'jobs'"),
        (lambda data: analyze([data], executor=2), "ProcessPoolExecutor"),
        (lambda data: analyze(data, thresholds=0.05), "must be a mapping"),
        (lambda data: fit(data, unrestricted="no"), "True or False"),
        (lambda data: fit(data, models="weibull"), "one model"),
        (lambda data: fit(data).predict("a"), "must be numbers"),
    ],
)
def test_a_mistaken_argument_is_named(example, call, words):
    with pytest.raises(InputError, match=words):
        call(example)
