import itertools

import mpmath
import numpy as np
import oracle
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import bayes_stukel
from bayes_stukel import stukel, stukel_inverse
from bayes_stukel.models import model_named
from bayes_stukel.solver import kernels
from bayes_stukel.solver.maximum import run_kernel


@pytest.fixture(scope="module")
def op():
    """The value, inverse of the value, gradient and Hessian in (eta, a1, a2)."""
    inputs = pt.dscalars("eta", "a1", "a2")
    value = stukel(*inputs)
    gradient = pt.grad(value, inputs)
    hessian = [h for g in gradient for h in pt.grad(g, inputs)]
    outputs = [value, stukel_inverse(value, *inputs[1:]), *gradient, *hessian]
    function = pytensor.function(inputs, outputs)
    return lambda *point: np.array(function(*point))


def precise(eta, a, above):
    """One smooth branch, continued past its edge, so that one-sided derivatives can be taken."""
    sign = 1 if above else -1

    def branch(t, b):
        if b == 0:
            return t
        return sign * (mpmath.expm1(b * sign * t) if a >= 0 else -mpmath.log1p(-b * sign * t)) / b

    orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
    with mpmath.workdps(80):
        return [float(mpmath.diff(branch, (eta, a), order)) for order in orders]


def test_values_in_the_manual_of_sirt(op):
    risks = [expit(op(eta, 0, 0.6)[0]) for eta in (-0.3, 0, 0.25, 1)]
    assert risks == pytest.approx([0.4185580, 0.5, 0.5621765, 0.7310586], abs=5e-8)


@pytest.mark.parametrize(
    "a", [0, 1e-12, -1e-12, 1e-5, -1e-5, 0.0199, 0.0201, -0.0201, 0.7, -1.8, 1.8]
)
@pytest.mark.parametrize("eta", [0, 1e-9, -1e-9, 1e-3, 1, -1, -7, 90])
def test_derivatives_match_high_precision(op, eta, a):
    side = 1 if eta >= 0 else 2
    found = op(eta, *((a, 0.3) if eta >= 0 else (0.3, a)))
    gradient, hessian = found[2:5], found[5:].reshape(3, 3)
    ours = found[0], *gradient[[0, side]], *hessian[[0, 0, side], [0, side, side]]
    assert ours == pytest.approx(precise(eta, a, eta >= 0), rel=1e-10, abs=1e-40)
    assert gradient[3 - side] == 0
    assert not hessian[3 - side].any()


def test_takes_a_pandas_column():
    values = stukel(pd.Series([-1.0, 2.0]), 0.5, -0.5).eval(mode="FAST_COMPILE")
    assert values == pytest.approx([-2 * np.log(1.5), 2 * np.expm1(1)])


def test_finite_in_every_corner_of_the_widest_box(op):
    links = (-100, -1.8, 0, 1.8, 100)
    assert all(np.isfinite(op(*p)).all() for p in itertools.product((-100, 100), links, links))


@given(st.floats(-100, 100), st.floats(-1.8, 1.8), st.floats(-1.8, 1.8))
def test_the_inverse_inverts(op, eta, a1, a2):
    assert op(eta, a1, a2)[1] == pytest.approx(eta, rel=1e-11, abs=1e-300)


def test_broadcasts_with_gradients_and_a_center():
    eta, a1 = np.array([[-2.0], [0.5], [3.0]]), pt.dvector()
    value = stukel(eta, a1, 1, b0=-2)
    values, gradient = pytensor.function([a1], [value, pt.grad(value.sum(), a1)])([0.0, -0.4])
    assert values == pytest.approx(oracle.generating(eta, np.array([0, -0.4]), 1.0) - 2)
    assert gradient[0] == pytest.approx((0.5**2 + 3**2) / 2)


@pytest.mark.filterwarnings("ignore:`find_MAP` will return")
def test_find_map_on_a_users_model_reaches_the_same_likelihood(example):
    with pm.Model():
        b0, b1 = pm.Uniform("b0", -30, 30), pm.Uniform("b1", 0, 100, initval=1)
        a1, a2 = pm.Uniform("a1", -1.8, 1.8), pm.Uniform("a2", -1.8, 1.8)
        logit = stukel(b1 * oracle.centered(example, example.dose), a1, a2, b0)
        pm.Binomial("y", n=50, logit_p=logit, observed=np.array(example.affected, int))
        found = pm.find_MAP(progressbar=False, jitter=False, return_inferencedata=False)
    reached = oracle.stukel_loglik(example, *(found[name] for name in ("b0", "b1", "a1", "a2")))
    assert reached == pytest.approx(bayes_stukel.fit(example).loglik, abs=1e-4)


@pytest.mark.parametrize("kernel", [0, 1])
@pytest.mark.parametrize(
    ("name", "theta"),
    [
        ("stukel", [-1.2, 2.5, 0.7, -0.9]),
        ("probit", [-1.0, 1.5]),
        ("probit", [-17.0, 90.0]),
        ("two-stage", [0.05, 0.3, 0.8]),
        ("log-probit", [0.05, -0.3, 1.4]),
        ("weibull", [0.05, -0.3, 1.4]),
    ],
)
def test_printed_kernels_have_the_derivatives_of_their_values(name, theta, kernel):
    size, step = len(theta), 1e-6
    given = np.zeros((1 + 2 * size, 7))
    given[:, :size] = theta + step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    given[:, 4:] = (0.45, 20, 6) if kernel == 0 else (0.01, 0.1, 1)
    out = np.empty((len(given), kernels.OUTPUTS))
    run_kernel(kernels.addresses(model_named(name, 1.8, False))[kernel], given, out)
    slopes = (out[1 : 1 + size] - out[1 + size :])[:, : 1 + size] / (2 * step)
    hessian = slopes[:, 1:][np.tril_indices(size)]
    assert out[0, 1 : 1 + size] == pytest.approx(slopes[:, 0], rel=1e-6, abs=1e-7)
    assert out[0, 5 : 5 + len(hessian)] == pytest.approx(hessian, rel=1e-5, abs=1e-6)
