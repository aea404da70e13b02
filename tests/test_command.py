import io
import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import bayes_stukel
from bayes_stukel.cli import main
from bayes_stukel.report import files

TWO = "dataset,dose,n,affected\n" + "".join(
    f"{name},{dose},20,{count}\n"
    for name, counts in (("up", (1, 4, 9)), ("down", (9, 4, 1)))
    for dose, count in enumerate(counts)
)


def test_the_text_opens_with_the_answer(run):
    assert run("example").out == Path("study.csv").read_text()
    done = run("fit", "study.csv")
    order = [
        "Stukel BMD 68.8; profile BMDL 52.1",
        "Carry forward the envelope BMDL",
        "Slope factor",
        "bound of 5 gives BMD 53.7",
        "Models at BMR 0.1",
        "Data as read",
    ]
    places = [done.words.index(words) for words in order]
    assert (done.code, places) == (0, sorted(places))


def test_csv_has_a_row_for_each_result_at_full_precision(run, example):
    done = run(
        "fit",
        "study.csv",
        "--bmr",
        0.025,
        "--bmr",
        0.1,
        "--models",
        "stukel,probit",
        "--methods",
        "profile,delta",
        "--risk",
        "added",
        "--level",
        0.9,
        "--format",
        "csv",
    )
    assert done.out.startswith(
        "dataset,model,method,risk,bmr,level,bmd,bmdl,bmdu,loglik,aic,p_value,status,flags,"
    )
    assert len(done.rows) == 8
    assert (
        float(done.rows[0]["bmdl"])
        == bayes_stukel.fit(example, bmr=0.025, risk="added", level=0.9).bmdl
    )


def test_one_bad_set_stops_no_other_and_absent_values_are_plain(run):
    Path("sets.csv").write_text(TWO + "bad,0,5,6\nbad,1,5,1\nbad,2,5,1\n")
    done = run("fit", "sets.csv", "--models", "stukel", "--format", "csv", "--output", "out.json")
    _, down, bad = done.rows
    assert (done.code, down["bmd"], down["status"], bad["status"], bad["bmd"]) == (
        1,
        "inf",
        "no-finite-bmd",
        "error",
        "",
    )
    assert "falls with dose" in down["message"]
    assert "row 8" in bad["message"]
    assert "row 8" in done.err
    stored = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)
    assert stored["format_version"] == 1
    assert stored["results"][1]["estimates"][0]["bmd"] == "inf"
    assert "bad: sets.csv, row 8" in run("fit", "sets.csv").words


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit absent.csv", "absent.csv cannot be read"),
        ("fit .", "cannot be read"),
        ("fit study.csv --bmr 1", "BMR must be"),
        ("fit study.csv --bmr nan", "BMR must be"),
        ("fit study.csv --bmr ten", "--bmr"),
        ("fit study.csv --level 95", "level must be"),
        ("fit study.csv --models gamma", "no model 'gamma'"),
        ("fit study.csv --link-bound -1", "link bound"),
        ("fit study.csv --seed -1", "seed"),
        ("fit study.csv --bootstrap-draws 99999999", "1,000,000"),
        ("fit study.csv --methods bootstrap --level 0.9999", "10,000 bootstrap draws"),
        ("fit study.csv --methods posterior --models probit", "Stukel model"),
        ("fit study.csv --threshold x=1", "no threshold 'x'"),
        ("fit study.csv --output study.csv", "never overwritten"),
        ("fit study.csv --output out.txt", "must end in"),
        ("fit study.csv --output no/out.csv", "folder does not exist"),
        ("fit study.csv --plot posterior=p.png", "needs the method posterior"),
        ("fit study.csv --save-posterior p.nc", "needs the method posterior"),
        ("fit study.csv --jobs 0", "--jobs"),
        ("simulate --curve wave", "no curve 'wave'"),
        ("simulate --curve points:0=0.1,1=0.11", "never reaches"),
        ("simulate --paper --n 5", "--paper sets --n"),
        ("", "required"),
    ],
)
def test_an_unusable_call_gets_one_sentence(run, arguments, words):
    done = run(*arguments.split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("study.csv").read_bytes())))
    assert "BMD 68.8" in run("fit", "-").out


def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch, tmp_path):
    path = tmp_path / "names.csv"
    path.write_text(TWO.replace("up", "\u809d"), encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    main(["fit", str(path), "--models", "logistic", "--format", "csv"])
    assert "\n\u809d,logistic" in sys.stdout.buffer.getvalue().decode("utf-8")


def test_a_link_to_the_input_is_not_overwritten(run):
    os.link("study.csv", "same.csv")
    assert run("fit", "study.csv", "--output", "same.csv").code == 2


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    def fail(results, form, file):
        file.write("half")
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(files, "write_results", fail)
    done = run("fit", "study.csv", "--output", "out.csv")
    assert (done.code, Path("out.csv").read_text()) == (2, "old")
    assert sorted(os.listdir()) == ["out.csv", "study.csv"]
    assert "BMD 68.8" in done.out


def test_names_stay_text(run):
    Path("sets.csv").write_text(TWO.replace("up", "=1+1").replace("down", "[red]\x1b[2Jx"))
    done = run("fit", "sets.csv", "--models", "probit", "--format", "csv", "--output", "out.xlsx")
    assert [row["dataset"] for row in done.rows] == ["'=1+1", r"[red]\x1b[2Jx"]
    cell = openpyxl.load_workbook("out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert r"[red]\x1b[2Jx" in run("fit", "sets.csv").out


def test_seeded_results_do_not_depend_on_order_or_workers(run):
    header, *lines = TWO.splitlines()
    Path("one.csv").write_text(TWO)
    Path("other.csv").write_text("\n".join([header, *reversed(lines)]))
    options = (
        "--models",
        "stukel,average",
        "--methods",
        "all",
        "--bootstrap-draws",
        60,
        "--format",
        "csv",
    )
    one, other = run("fit", "one.csv", *options), run("fit", "other.csv", "--jobs", 2, *options)
    assert sorted(one.out.splitlines()) == sorted(other.out.splitlines())


def test_a_first_run_says_so_and_a_plain_fit_stays_light(run, tmp_path):
    script = (
        "import sys; from bayes_stukel.cli import main; "
        "main(['fit', 'study.csv', '--models', 'logistic']); "
        "print({'pymc', 'arviz', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    environment = os.environ | {"BAYES_STUKEL_CACHE": str(tmp_path / "cache")}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert "Compiling" in first.stderr
    assert (second.stderr, second.stdout) == ("", first.stdout)
    assert first.stdout.endswith("set()\n")
