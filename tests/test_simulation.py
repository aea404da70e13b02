import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.stats import binom, kendalltau

from bayes_stukel import InputError, QuantalData, analyze, simulate
from bayes_stukel.simulation import study
from bayes_stukel.simulation.cell import draw_studies

SMALL = (
    "simulate",
    "--studies",
    20,
    "--curve",
    "scenario-3",
    "--curve",
    "scenario-5",
    "--format",
    "csv",
)


def test_the_scenarios_give_the_papers_table_of_risks():
    # The paper prints 0.0224 for the first scenario's top dose: a slip.
    printed = [
        (0.0000, 0.0015, 0.0149, 0.2236),
        (0.0176, 0.0276, 0.0760, 1.0000),
        (0.1067, 0.1474, 0.2330, 0.9856),
        (0.1374, 0.2060, 0.3829, 1.0000),
        (0.0905, 0.2229, 0.5058, 1.0000),
        (0.1909, 0.7202, 0.9000, 0.9999),
    ]
    assert np.array([cell.risks for cell in study.plan("paper")]) == pytest.approx(
        np.array(printed), abs=2e-4
    )


def test_the_test_curves_and_true_bmds_match_closed_forms():
    cells = {cell.curve: cell for cell in study.plan("all", dose=[0, 1, 10, 100])}
    assert len(cells) == 18
    for name, cell in list(cells.items())[6:]:
        assert [cell.risks[0], cell.risks[-1]] == pytest.approx(
            [float(x) for x in name.split("-")[-2:]]
        )
    share = math.log(0.9) / math.log(0.1 / 0.99)
    assert cells["quantal-linear-0.01-0.9"].true_bmds == pytest.approx([100 * share])
    assert cells["quantal-quadratic-0.01-0.9"].true_bmds == pytest.approx([100 * share**0.5])
    assert cells["log-logistic-0.1-0.9"].true_bmds == pytest.approx([100 / 9 / 8])
    for own in (lambda d: 0.2 + 0.5 * d, "points:0=0.2,1=0.7"):
        assert study.plan(own, risk="added")[0].true_bmds == pytest.approx([0.2])


def test_coverage_and_the_screen_match_exact_enumeration():
    (cell,) = study.plan("quantal-linear-0.1-0.9", dose=[0, 1, 2, 4], n=3)
    outcomes = np.array(list(itertools.product(range(4), repeat=4)))
    kept = outcomes[
        [kendalltau(cell.dose, y, alternative="greater").pvalue <= 0.15 for y in outcomes]
    ]
    chance = binom.pmf(kept, 3, cell.risks).prod(axis=1)
    batch = analyze([QuantalData(cell.dose, cell.n, y) for y in kept], models="logistic")
    covered = [found.estimates[0].bmdl <= cell.true_bmds[0] for found in batch]
    (row,) = simulate(cell.curve, dose=cell.dose, n=3, models="logistic", studies=4000).rows
    assert row["coverage"] == pytest.approx(
        chance @ covered / chance.sum(), abs=3 * row["coverage_mcse"]
    )
    assert 4000 / (4000 + row["screened_out"]) == pytest.approx(chance.sum(), abs=0.02)


def test_the_summary_is_that_of_analysing_each_study():
    options = {"models": "stukel", "methods": "bootstrap", "bootstrap_draws": 40}
    (cell,) = study.plan("scenario-1", n=10, studies=41, screen=None, **options)
    fits = [
        analyze(QuantalData(cell.dose, cell.n, y), **options).fits["stukel"]
        for y in draw_studies(cell)[0]
    ]
    (row,) = study.run([cell], None, None, False).rows
    assert row["bias"] == pytest.approx(abs(np.median([f.bmd for f in fits]) / row["true_bmd"] - 1))
    assert row["no_finite_bmd"] == sum(f.bmd == math.inf for f in fits) > 0
    assert row["failed_limits"] == sum(f.bmdl is None for f in fits)
    assert row["coverage"] == np.mean(
        [f.bmdl is not None and f.bmdl <= row["true_bmd"] for f in fits]
    )


def test_the_envelope_covers_where_the_stukel_limit_does_not():
    stukel, envelope = simulate("quantal-linear-0.01-0.9", studies=200).rows
    assert stukel["coverage"] < 0.1
    assert envelope["coverage"] >= 0.94


def test_the_papers_plan_has_its_cells():
    cells = study.paper_plan()
    sizes = [(c.study, c.studies, c.settings.unrestricted) for c in cells for _ in c.settings.bmr]
    assert sizes == [("bias", 2000, True)] * 36 + [("coverage", 1000, False)] * 36


def test_an_interrupted_run_resumes_to_the_same_numbers(run, monkeypatch):
    whole, real, calls = run(*SMALL).out, study.run_cell, []

    def interrupted_once(cell):
        calls.append(cell.curve)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(cell)

    monkeypatch.setattr(study, "run_cell", interrupted_once)
    assert run(*SMALL, "--checkpoint", "c.json").code == 130
    assert run(*SMALL, "--checkpoint", "c.json").out == whole
    assert calls == ["scenario-3", "scenario-5", "scenario-5"]
    assert json.loads(Path("c.json").read_text())["format_version"] == 1
    assert "other settings (seed)" in run(*SMALL, "--seed", 1, "--checkpoint", "c.json").err
    assert "not a checkpoint" in run(*SMALL, "--checkpoint", "study.csv").err


def test_results_are_identical_on_any_workers(run):
    alone = run(*SMALL).out
    assert run(*SMALL, "--jobs", 2).out == alone
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
    ) as cluster:
        address = "--scheduler", cluster.scheduler_address
        assert run(*SMALL, *address).out == alone
        assert run("fit", "study.csv", *address).out == run("fit", "study.csv").out


def test_a_screen_that_nothing_passes_is_an_error_not_a_hang():
    with pytest.raises(InputError, match="Almost no study"):
        simulate("points:0=0.1,0.25=0.9,0.5=0.5,1=0", n=500, studies=5)


def test_a_screen_that_would_keep_only_tied_studies_is_refused():
    # One of the 3! orders of three groups is the rising one.
    with pytest.raises(InputError, match=r"p = 0\.167 .*--no-screen"):
        simulate("scenario-1", dose=[0, 0.5, 1], studies=5)
    assert simulate("scenario-1", dose=[0, 0.5, 1], studies=5, screen=None).rows


def test_a_curve_that_turns_down_has_its_first_crossing_as_the_bmd():
    (cell,) = study.plan("points:0=0,0.25=0.5,1=0")
    assert cell.true_bmds == pytest.approx([0.05])


def test_a_function_that_is_also_iterable_is_one_curve():
    (cell,) = study.plan(np.poly1d([0.5, 0.0]))
    assert cell.true_bmds == pytest.approx([0.2])


def test_a_fit_can_be_the_truth(example):
    fitted = analyze(example, models="stukel").fits["stukel"]
    (cell,) = study.plan(fitted, dose=example.dose)
    assert cell.true_bmds == pytest.approx([68.773], rel=1e-4)


def test_a_design_that_cannot_be_meant_is_pointed_out():
    with pytest.raises(InputError, match="2 group sizes for 4 doses"):
        simulate("scenario-1", n=[25, 50])
    found = simulate("points:0=0.02,30=0.2", models="logistic", studies=5)
    assert "true BMD is above the top dose" in str(found)
