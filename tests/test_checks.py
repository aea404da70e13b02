import numpy as np
import pytest
from scipy.stats import chi2, power_divergence

from bayes_stukel import QuantalData, analyze


def codes(estimate):
    return {flag.code: flag.severity for flag in estimate.flags}


def test_tests_of_fit_match_scipy(analysis, example):
    n, y = np.array(example.n), np.array(example.affected)
    for fit in analysis.fits.values():
        expected = n * fit.predict(example.dose)
        cells = np.append(y, n - y), np.append(expected, n - expected)
        assert fit.pearson.statistic == pytest.approx(power_divergence(*cells).statistic)
        assert fit.deviance.statistic == pytest.approx(
            power_divergence(*cells, lambda_=0).statistic
        )
        assert fit.residuals == pytest.approx(
            (y - expected) / np.sqrt(expected * (1 - expected / n))
        )
    stukel = analysis.fits["stukel"]
    assert (stukel.aic, stukel.aic_bmds) == pytest.approx((2 * 81.26103 + 8, 2 * 81.26103 + 4))
    assert stukel.pearson.p_value == pytest.approx(chi2.sf(stukel.pearson.statistic, 2))
    assert analysis.link_test.p_value == pytest.approx(
        chi2.sf(2 * (82.75325 - 81.26103), 2), rel=1e-4
    )


def test_cochran_armitage():
    found = analyze(QuantalData([0, 1, 2, 3], [50] * 4, [0, 1, 3, 6]), models="logistic")
    assert found.trend.statistic == pytest.approx(2.9019, abs=5e-5)


@pytest.mark.parametrize("models", ["all", "stukel"])
def test_a_linear_curve_is_flagged_whatever_models_are_asked_for(models):
    found = analyze(QuantalData([0, 25, 50, 100], [50] * 4, [0, 22, 34, 45]), models=models)
    assert "stukel-not-protective" in codes(found.estimate("stukel"))
    assert "(quantal-linear: BMD 4.58)" in " ".join(str(found).split())
    assert "do not use" in str(found)
    if models == "all":
        assert found.estimate("envelope").bmdl < 4.58
    else:
        assert "The envelope was not run" in str(found)


def test_the_example_raises_only_its_bound(analysis):
    assert codes(analysis.estimate("stukel", bmr=0.1)) == {"link-on-bound": "warning"}
    assert analysis.estimate(bmr=0.1).recommended


@pytest.mark.parametrize(
    ("affected", "code"),
    [
        ([5, 6, 4, 6], "no-trend"),
        ([20, 12, 6, 1], "decreasing"),
        ([0, 0, 0, 0], "no-responders"),
        ([50, 50, 50, 50], "all-responders"),
        ([0, 40, 5, 45], "nothing-fits"),
    ],
)
def test_no_number_is_recommended_where_the_data_support_none(affected, code):
    found = analyze(QuantalData([0, 1, 2, 4], [50] * 4, affected))
    assert code in codes(found)
    assert not found.estimate().recommended
    assert "These data support no BMD" in str(found)
    assert "Carry forward" not in str(found)


@pytest.mark.parametrize(
    ("affected", "model", "code", "severity"),
    [
        ([0, 0, 50, 50], "stukel", "separated", "questionable"),
        ([0, 0, 50, 50], "weibull", "parameter-on-bound", "warning"),
        ([0, 22, 34, 45], "logistic", "control-residual", "warning"),
        ([1, 25, 30, 35], "logistic", "residual-near-bmd", "questionable"),
        ([0, 22, 34, 45], "logistic", "poor-fit", "questionable"),
        ([0, 22, 34, 45], "quantal-linear", "bmd-extrapolated", "warning"),
        ([0, 45, 49, 50], "quantal-linear", "bmdl-extrapolated", "questionable"),
        ([5, 6, 7, 8], "quantal-linear", "above-top-dose", "warning"),
        ([5, 6, 7, 8], "quantal-linear", "wide-interval", "warning"),
        ([5, 6, 7, 6], "quantal-linear", "bmd-far-above-bmdl", "warning"),
        ([3, 8, 15, 35], "stukel", "no-degrees-of-freedom", "questionable"),
        ([3, 8.5, 15, 35], "probit", "non-integer-counts", "note"),
    ],
)
def test_each_rule(affected, model, code, severity):
    found = analyze(QuantalData([0, 1, 2, 4], [50] * 4, affected), models=model)
    assert codes(found.estimate(model))[code] == severity


def test_thresholds_can_be_changed(example):
    assert "poor-fit" in codes(analyze(example, models="logistic").estimate("logistic"))
    lenient = analyze(example, models="logistic", thresholds={"fit_p": 0.05})
    assert "poor-fit" not in codes(lenient.estimate("logistic"))
