import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_stukel import QuantalData, analyze


@st.composite
def studies(draw):
    doses = [0, *sorted(draw(st.sets(st.integers(1, 400), min_size=2, max_size=5)))]
    size = draw(st.sampled_from([5, 10, 50, 300]))
    counts = draw(st.lists(st.integers(0, size), min_size=len(doses), max_size=len(doses)))
    return QuantalData(
        doses, [size] * len(doses), sorted(counts) if draw(st.booleans()) else counts
    )


@given(studies(), st.sampled_from([1e-9, 1e-3, 7.0, 1e9]))
def test_results_scale_with_the_dose_unit(data, factor):
    scaled = QuantalData([dose * factor for dose in data.dose], data.n, data.affected)
    for one, other in zip(analyze(data).estimates, analyze(scaled).estimates, strict=True):
        expected = np.array([one.bmd, one.bmdl, one.bmdu], float) * factor
        found = np.array([other.bmd, other.bmdl, other.bmdu], float)
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=one.model)


@given(studies(), st.randoms())
def test_results_ignore_row_order_and_pooling(data, random):
    rows = list(zip(data.dose, data.n, data.affected, strict=True))
    dose, n, affected = rows.pop()
    rows += [(dose, n / 2, affected / 2)] * 2
    random.shuffle(rows)
    options = {"models": "stukel", "methods": "profile,bootstrap", "bootstrap_draws": 40}
    shuffled = QuantalData(*zip(*rows, strict=True))
    assert analyze(shuffled, **options).estimates == analyze(data, **options).estimates


@given(studies(), st.floats(0.001, 0.6), st.sampled_from(["extra", "added"]))
def test_the_risk_at_the_bmd_is_the_bmr_and_limits_surround_it(data, bmr, risk):
    found = analyze(data, bmr=bmr, risk=risk)
    for fit in found.fits.values():
        if fit.bmd and fit.bmd < math.inf:
            background, at_bmd = fit.predict([0, fit.bmd])
            rise = (at_bmd - background) / (1 - background if risk == "extra" else 1)
            assert rise == pytest.approx(bmr, rel=1e-6)
    for estimate in found.estimates:
        assert estimate.status != "not-converged"
        values = [v for v in (estimate.bmdl, estimate.bmd, estimate.bmdu) if v is not None]
        assert values == sorted(values)


@given(st.lists(studies(), min_size=2, max_size=4))
def test_a_result_does_not_depend_on_its_neighbours(datasets):
    assert analyze(datasets)[-1] == analyze(datasets[-1])
