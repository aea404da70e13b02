import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib import pyplot

from bayes_stukel import QuantalData, analyze, fit, sample
from bayes_stukel.report import page, plots

HOSTILE = "<script>document.title='ran'</script> $\\frac$"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_curve_plot_shows_the_fit_and_the_limits(analysis):
    ax = analysis.plot(bmr=0.1)
    lines = {line.get_label().split("\n")[0]: line for line in ax.lines}
    assert lines["stukel"].get_ydata() == pytest.approx(
        analysis.fits["stukel"].predict(lines["stukel"].get_xdata())
    )
    assert lines["stukel profile"].get_xdata() == pytest.approx([52.054, 158.209], rel=1e-4)
    assert ax.get_xlabel() == "Dose (ppm)"


def test_doses_that_span_decades_get_a_log_axis():
    assert (
        fit(QuantalData([0, 0.1, 10, 1000], [20] * 4, [0, 2, 8, 19])).plot().get_xscale()
        == "symlog"
    )


def test_the_link_bound_plot_passes_through_known_values(analysis):
    bounds, bmds = analysis.plot("link-bound", bmr=0.1).lines[0].get_data()
    assert [bmds[list(bounds).index(b)] for b in (0, 1, 5)] == pytest.approx(
        [136.719, 86.609, 53.729], rel=1e-4
    )


@pytest.mark.parametrize("affected", [[0, 0, 0], [9, 9, 9], [0, 0, 9], [9, 4, 1]])
def test_every_plot_survives_data_without_an_answer(affected):
    found = analyze(QuantalData([0, 1, 2], [9] * 3, affected, name=HOSTILE, unit="$^$"))
    for kind in set(plots.KINDS) - {"posterior", "comparison"}:
        assert plots.image(found, kind, None).startswith(b"\x89PNG")


def test_plots_are_saved_from_the_command(run):
    assert run("fit", "study.csv", "--plot", "a.png", "--plot", "profile=b.svg").code == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "Deviance above the best fit" in Path("b.svg").read_text()


def test_jupyter_uses_the_terminals_words(analysis, example):
    for result in (analysis, analysis.fits["probit"], sample(example, draws=300)):
        markup = result._repr_html_()
        shown = html.unescape(
            re.sub(r"<style>.*?</style>|<figure>.*?</figure>|<[^>]+>", " ", markup)
        )
        assert shown.split() == [
            word for word in str(result).split() if word.strip("=->") or word == "="
        ]
        assert "data:image/png" in markup


def test_a_large_batch_leaves_out_the_plots(example):
    markup = page.report(analyze([example] * (page.MOST_WITH_PLOTS + 1), models="stukel").results)
    assert (markup.count("<details>"), markup.count("<img")) == (page.MOST_WITH_PLOTS + 1, 0)
    assert markup.index("21 data sets</h1>") < markup.index("<details>")


def test_the_report_in_a_browser(run, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("there is no Chromium on the PATH")
    header, *lines = Path("study.csv").read_text().splitlines()
    Path("named.csv").write_text(
        "\n".join([f"dataset,{header}", *(f"{HOSTILE},{line}" for line in lines)])
    )
    assert run("fit", "named.csv", "--report", "report.html").code == 0
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        (tmp_path / "report.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    for words in (
        HOSTILE,
        "profile BMDL 52.1",
        "Carry forward",
        "link-on-bound",
        "Data as read",
        "Scaled residuals",
        "arXiv:1612.06930",
        "SHA-256",
        "pytensor",
    ):
        assert words in html.unescape(dom)
    assert "<script" not in dom
    assert [source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', dom)] == ["data:"] * 4
