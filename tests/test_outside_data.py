"""Real data sets with results from other programs. Those in ../shared are skipped without it."""

import csv
import math
import sys
from pathlib import Path

import pytest

from bayes_stukel import QuantalData, analyze, read


def by_name(path, **options):
    return {study.name: study for study in read(path, **options)}


def test_two_hundred_reference_fits(shared):
    corpus = by_name(shared / "corpus.csv")
    with (shared / "reference.csv").open() as file:
        reference = list(csv.DictReader(file))
    batch = analyze([corpus[row["dataset"]] for row in reference], models="stukel")
    assert len(batch) == 200
    for row, found in zip(reference, batch, strict=True):
        assert found.fits["stukel"].loglik >= float(row["loglik"]) - 1e-4, row
        assert found.fits["stukel"].bmdl == pytest.approx(float(row["bmdl"]), rel=0.005), row
    assert sum(not isinstance(study, QuantalData) for study in corpus.values()) == 85


@pytest.mark.parametrize(
    ("name", "loglik", "bmdl", "flags"),
    [
        ("shallow", -34.60030, 1.750, set()),
        ("adjusted-counts", -48.03699, 22.45, {"non-integer-counts"}),
        ("three-groups", -3.36506, 0.04362, {"ridge"}),
        ("zero-to-full", -13.46023, 12.65, {"ridge"}),
        ("plateau", -33.83966, 1.036, {"poor-fit", "bmd-extrapolated"}),
        ("downturn", -33.65059, 1067, {"no-trend", "poor-fit", "no-finite-bmd"}),
        ("separated", 0, 30.02, {"separated"}),
        ("no-responders", 0, 100.3, {"no-finite-bmd"}),
        ("all-responders", 0, None, {"all-responders"}),
        ("decreasing", -43.85449, 123.7, {"no-finite-bmd", "decreasing"}),
        ("linear", -82.29529, 7.988, {"stukel-not-protective"}),
    ],
)
def test_hard_cases(shared, name, loglik, bmdl, flags):
    found = analyze(by_name(shared / "hard.csv")[name], methods="all", bootstrap_draws=100)
    fit = found.fits["stukel"]
    assert fit.loglik == pytest.approx(loglik, abs=2e-5)
    assert fit.bmdl == (bmdl and pytest.approx(bmdl, rel=5e-4))
    assert flags <= {flag.code for flag in fit.estimates[0].flags}
    assert (fit.bmd == math.inf) == ("no-finite-bmd" in flags)
    assert "nan" not in str(found).lower().split()


ENDPOINTS = {"affected": ["forest.kk", "liver.kk"]}


@pytest.mark.parametrize(
    ("file", "options", "count", "affected"),
    [
        ("example-rao-scott.csv", {}, 1, (11, 6, 2, 7, 14, 39, 57)),
        ("batch_catt.csv", {}, 3, (0, 1, 7, 15, 19)),
        ("cancer_tr.csv", {}, 406, (2, 1, 1, 6)),
        ("polyk.csv", {}, 1, (6, 12, 23, 28)),
        ("methyleug.txt", {}, 2, (1, 14, 70, 99)),
        ("methyleug.txt", {"by": "sex"}, 4, (0, 8, 40, 50)),
        ("methyleug_raw.txt", ENDPOINTS, 2, (1, 14, 70, 99)),
        ("methyleugDecimalComma.txt", {**ENDPOINTS, "by": "sex"}, 4, (0, 0.8, 4, 5)),
        ("das6.csv", {}, 1, (12, 16, 26, 48, 57, 51)),
    ],
)
def test_layouts(shared, file, options, count, affected):
    found = read(shared / "layouts" / file, **options)
    assert (len(found), found[0].affected) == (count, affected)


def test_the_wide_layout_matches_pandas(shared):
    import pandas as pd

    path = shared / "layouts" / "Binary_Morphology_Wide.csv"
    found, table = by_name(path), pd.read_csv(path)
    assert len(found) == 3 * 23
    for chemical, wells in table.groupby("chemical.id"):
        for endpoint in table.columns[4:]:
            groups = wells.groupby("conc")[endpoint].agg(["count", "sum"]).query("count > 0")
            study = found[f"{chemical} / {endpoint}"]
            assert (study.n, study.affected) == (tuple(groups["count"]), tuple(groups["sum"]))


def test_standard_models_match_pybmds(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[1] / "benchmarks"), *sys.path])
    from corpus import run_pybmds

    study = {
        "dose": [0, 10, 30, 60, 100],
        "n": [40, 45, 50, 45, 40],
        "affected": [3, 4, 11, 22, 33],
    }
    ours, theirs = analyze(QuantalData(**study)).fits, run_pybmds({"": study})[""]["fits"]
    assert len(theirs) == 7
    for name, expected in theirs.items():
        assert ours[name].loglik == pytest.approx(expected["loglik"], abs=1e-4)
        assert (ours[name].bmd, ours[name].bmdl) == pytest.approx(
            (expected["bmd"], expected["bmdl"]), rel=0.01
        )
