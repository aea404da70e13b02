import json

import arviz as az
import numpy as np
import oracle
import pymc as pm
import pytest
from scipy.stats import norm

from bayes_stukel import InputError, QuantalData, analyze, fit, pymc_model, sample
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import stukel_model
from bayes_stukel.posterior import density, priors

NAMES = "b0", "b1", "a1", "a2"


@pytest.fixture(scope="module")
def posterior(example):
    return sample(example, bmr=[0.01, 0.1])


def codes(result):
    return {flag.code for flag in result.flags}


def test_the_example(posterior):
    run = posterior.diagnostics
    assert (run.rhat <= 1.01, run.divergences, run.bmd_ess_tail >= 1000) == (True, 0, True)
    quantiles = [value for e in posterior.estimates for value in (e.bmdl, e.bmd, e.bmdu)]
    assert quantiles == pytest.approx([8.8, 16.7, 35.6, 69.8, 115.7, 204], rel=0.05)
    assert 0.1 < posterior.mcse[0.1][1] < 1.5
    assert 0.05 < posterior.predictive_p < 0.95
    assert "posterior-above-profile" in codes(posterior)
    assert "posterior-on-edge" not in codes(posterior)
    assert "flat on the box" in str(posterior)
    assert list(posterior.to_frame().method[:5]) == [
        "profile",
        "ellipsoid",
        "delta",
        "laplace",
        "posterior",
    ]


def test_the_same_seed_gives_the_same_draws(posterior, example):
    again, other = (sample(example, bmr=[0.01, 0.1], seed=seed).tree for seed in (0, 1))
    for group in ("posterior", "posterior_predictive"):
        assert again[group].to_dataset().equals(posterior.tree[group].to_dataset())
        assert not other[group].to_dataset().equals(posterior.tree[group].to_dataset())


@pytest.mark.parametrize("affected", [[2, 4, 7, 13], [0, 1, 12, 20]], ids=["shallow", "steep"])
def test_the_sampler_matches_quadrature(affected):
    data = QuantalData([0, 10, 30, 60], [20] * 4, affected)
    (found,) = sample(data).estimates
    expected = oracle.posterior_quantiles(data, 0.1, [0.05, 0.5, 0.95])
    assert found.status == "ok"
    assert [found.bmdl, found.bmd, found.bmdu] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("affected", [[1, 9, 8, 14], [0, 0, 0, 9], [0, 0, 50, 50], [9, 50, 50, 50]])
def test_the_samplers_density_is_the_likelihood_times_the_jacobian(affected):
    data = QuantalData([0, 1, 2, 9], [50] * 4, affected)
    box = np.array([(-30, 30), (0, 100), (-1.8, 1.8), (-1.8, 1.8)])
    packed, gaps = density.packed(stukel_model(1.8), Studies.of([data]), box), []
    for free in np.random.default_rng(0).normal(0, 1, (20, 4)):
        values, gradients = density._evaluate(free, packed)
        ahead, behind = (density.parameters(free + s * np.eye(4), packed) for s in (1e-6, -1e-6))
        assert pytest.approx(gradients[1:], rel=1e-4, abs=1e-6) == (ahead - behind).T / 2e-6
        assert (abs(values[1:]) <= [30, 100, 1.8, 1.8]).all()
        loglik = oracle.stukel_loglik(data, *values[1:])
        if loglik > -1e5:
            gaps.append(values[0] - loglik - np.linalg.slogdet(gradients[1:])[1])
    assert len(gaps) > 5
    assert np.ptp(gaps) < 1e-6


def test_the_public_model_has_the_same_likelihood_and_the_prior(example):
    theta = dict(zip(NAMES, (-1.4, 2.0, -0.5, 0.8), strict=True))
    model = pm.model.transform.conditioning.remove_value_transforms(
        pymc_model(example, prior="weak")
    )
    likelihood, prior = model.compile_fn([model.observedlogp, model.logp([model["a1"]])])(theta)
    assert likelihood == pytest.approx(oracle.stukel_loglik(example, *theta.values()))
    assert prior == pytest.approx(norm.logpdf(-0.5) - np.log(2 * norm.cdf(1.8) - 1))


def test_arviz_takes_the_trees_as_they_are(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.nc")
    tree = az.from_netcdf(tmp_path / "posterior.nc")
    assert tree["posterior"].to_dataset().equals(posterior.tree["posterior"].to_dataset())
    assert (tree.attrs["format_version"], json.loads(tree.attrs["settings"])["seed"]) == (1, 0)
    assert {"bmd[0.1]", "risk[62.5]", "a1"} <= set(az.summary(tree).index)
    assert (
        tree["log_likelihood"]["affected"].shape == tree["posterior_predictive"]["affected"].shape
    )
    assert az.bfmi(tree)["energy"].min() > 0.3
    with pytest.warns(UserWarning, match="Pareto"):  # Four groups are too few to leave one out.
        assert np.isfinite(az.loo(tree).elpd)
    overlay = az.plot_dist({"NUTS": tree, "Laplace": posterior.laplace}, var_names=["bmd"])
    assert overlay.viz["figure"].item().axes


def test_laplace_draws_follow_the_information_where_the_box_is_far():
    data = QuantalData([0, 1, 2, 3], [200] * 4, [20, 50, 90, 150])
    found, logistic = sample(data, link_bound=0, draws=1000), fit(data, link_bound=0)
    for tree in (found.laplace, found.tree):
        for name in ("b0", "b1"):
            draws, error = tree["posterior"][name], logistic.standard_errors[name]
            assert float(draws.mean()) == pytest.approx(logistic.parameters[name], abs=0.15 * error)
            assert float(draws.std()) == pytest.approx(error, rel=0.06)


def test_a_users_prior_is_used_and_stated(example):
    found = sample(example, prior={"a2": pm.Normal.dist(-1, 0.05)}, draws=500)
    assert float(found.tree["posterior"]["a2"].mean()) == pytest.approx(-1, abs=0.02)
    assert "a2 ~ normal(-1, 0.05)" in found.prior
    with pytest.raises(InputError, match="no parameter 'c'"):
        sample(example, prior={"c": pm.Normal.dist()})


def test_a_bounded_prior_gives_the_flat_posterior_within_its_bounds(example, posterior):
    prior = {
        "b1": pm.Uniform.dist(0, 2.5),
        "a1": pm.Uniform.dist(-1, 0.5),
        "a2": pm.Uniform.dist(0, 9),
    }
    found, flat = sample(example, prior=prior), posterior.tree["posterior"].to_dataset()
    inside = (flat.b1 < 2.5) & (flat.a1 > -1) & (flat.a1 < 0.5) & (flat.a2 > 0)
    assert found.converged
    for name in NAMES:
        kept = flat[name].values[inside.values]
        assert float(found.tree["posterior"][name].mean()) == pytest.approx(
            kept.mean(), abs=0.12 * kept.std()
        )


def test_a_prior_built_of_other_distributions_is_stated(example):
    prior = {"a1": pm.Truncated.dist(pm.StudentT.dist(3, mu=0, sigma=1), lower=0)}
    assert "a1 ~ TruncatedStudentT(" in priors.describe(prior, stukel_model(1.8))
    assert priors.ranges(prior, stukel_model(1.8))[2] == pytest.approx([0, 1.8], abs=1e-12)
    with pytest.raises(InputError, match="cannot cut the prior of a1"):
        pymc_model(example, prior=prior)


@pytest.mark.filterwarnings("error:Numba will use object mode to run CustomDist")
def test_the_public_model_keeps_to_a_bounded_prior_and_draws_counts(example):
    model = pymc_model(example, prior={"a1": pm.Uniform.dist(-0.5, 0.25)})
    a1, transform = model["a1"], model.rvs_to_transforms[model["a1"]]
    ends = transform.backward(np.array([-50.0, 50.0]), *a1.owner.inputs).eval()
    assert ends == pytest.approx([-0.5, 0.25])
    fixed = pm.do(model, {"b0": 0.0, "b1": 0.0, "a1": 0.0, "a2": 0.0})
    counts = pm.draw(fixed["affected"], draws=1000, random_seed=1)
    assert (counts.mean(), counts.var()) == pytest.approx((25, 12.5), rel=0.06)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"a1": pm.Uniform.dist(3, 4)}, "no weight on its range, -1.8 to 1.8"),
        ({"a1": pm.Normal.dist(0, -1)}, "not valid.*sigma > 0"),
        ({"b1": pm.Poisson.dist(3)}, "continuous scalar"),
        ({"b0": pm.Uniform.dist(29, 29.001)}, "no start"),
    ],
)
def test_an_impossible_prior_is_refused(example, prior, words):
    with pytest.raises(InputError, match=words):
        sample(example, prior=prior)


def test_a_run_that_has_not_converged_is_marked(example):
    found = sample(example, draws=30, tune=20)
    assert "posterior-not-converged" in codes(found)
    assert found.estimates[0].bmdl_status == "not-converged"
    assert "do not use" in str(found)


def test_separated_data_lean_on_the_box():
    assert "posterior-on-edge" in codes(
        sample(QuantalData([0, 1, 2, 3], [9] * 4, [0, 0, 9, 9]), draws=300)
    )
    with pytest.raises(InputError, match="Every subject responded"):
        sample(QuantalData([0, 1, 2], [9] * 3, [9] * 3))


def test_the_command_samples_only_when_asked(run):
    assert "posterior" not in {
        r["method"]
        for r in run(
            "fit", "study.csv", "--methods", "all", "--models", "stukel", "--format", "csv"
        ).rows
    }
    done = run(
        "fit",
        "study.csv",
        "--methods",
        "posterior",
        "--format",
        "csv",
        "--save-posterior",
        "p.nc",
        "--output",
        "p.json",
        "--report",
        "p.html",
    )
    (row,) = (row for row in done.rows if row["method"] == "posterior")
    draws = az.from_netcdf("p.nc")["posterior"]["bmd"]
    assert float(row["bmdl"]) == pytest.approx(float(draws.quantile(0.05)))
    assert row["prior"].startswith("flat")


def test_a_batch_summary_says_that_its_bmd_is_a_median(example):
    batch = analyze([example, example], models="stukel", methods="posterior")
    assert "Stukel median BMD" in str(batch)
