import csv
import io
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

import bayes_stukel
from bayes_stukel.cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside test data, ../shared/data, are absent")
    return folder


@pytest.fixture(scope="session")
def example():
    return bayes_stukel.example()


@pytest.fixture(scope="session")
def analysis(example):
    return bayes_stukel.analyze(example, bmr=[0.01, 0.1], methods="all")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, in a folder that holds the example as study.csv."""
    monkeypatch.chdir(tmp_path)
    Path("study.csv").write_text("dose,n,affected\n0,50,1\n62.5,50,9\n125,50,8\n250,50,14\n")

    def call(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        rows = list(csv.DictReader(io.StringIO(out))) if "csv" in arguments else None
        return SimpleNamespace(code=code, out=out, err=err, rows=rows, words=" ".join(out.split()))

    return call
