"""Speed beside pybmds 25.2, in one run and on one core each.

python benchmarks/speed.py [--corpus FILE] [--sets 200]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from corpus import COMMAND, DEFAULT_CORPUS, EXAMPLE, run_pybmds, sample_studies
from pybmds_worker import SHARED_MODELS
from timing import process, seconds

import bayes_stukel
from bayes_stukel.inference.fits import fit_studies
from bayes_stukel.inference.studies import Studies, Target
from bayes_stukel.models import stukel_model

PYBMDS_SCRIPT = """
import pybmds
data = pybmds.DichotomousDataset(doses=[0, 62.5, 125, 250], ns=[50] * 4, incidences=[1, 9, 8, 14])
session = pybmds.Session(dataset=data)
session.add_default_models()
session.execute()
session.recommend()
"""


def fits_a_second(corpus: Path) -> None:
    everything = sample_studies(corpus, 10**6).values()
    studies = Studies.of([bayes_stukel.QuantalData(**s) for s in everything if len(s["dose"]) == 4])
    taken = seconds(lambda: fit_studies(stukel_model(1.8), studies).bmd(Target(0.1)), 5)
    print(f"Stukel fits a second, on {len(studies)} four-group sets: {len(studies) / taken:,.0f}")


def beside_pybmds(corpus: Path, count: int) -> None:
    studies = sample_studies(corpus, count)
    for label, options in (("like for like", {"models": list(SHARED_MODELS)}), ("defaults", {})):
        # In turns, so that a machine whose speed drifts is fair to both.
        ours = theirs = done = 0.0
        for first in range(0, len(studies), 50):
            part = dict(list(studies.items())[first : first + 50])
            results = run_pybmds(part, default_session=not options)
            data = [bayes_stukel.QuantalData(**part[name]) for name in results]
            ours += seconds(
                lambda data=data, options=options: bayes_stukel.analyze(data, **options)
            )
            theirs += sum(result["seconds"] for result in results.values())
            done += len(results)
        print(
            f"Data sets a second, {label}, on {done:.0f} sets: {done / ours:.1f} against "
            f"{done / theirs:.2f} for pybmds, {theirs / ours:.0f} times as many"
        )


def whole_processes() -> None:
    fit = *COMMAND, "fit", EXAMPLE
    print(f"Whole process, defaults: {process(*fit):.1f} s")
    print(f"Whole process, pybmds: {process(sys.executable, '-c', PYBMDS_SCRIPT):.1f} s")
    print(f"Whole process, every method: {process(*fit, '--methods', 'all'):.1f} s")
    with tempfile.TemporaryDirectory() as empty:
        print(f"First run: {process(*fit, repeats=1, BAYES_STUKEL_CACHE=empty):.0f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--sets", type=int, default=200)
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    bayes_stukel.analyze(bayes_stukel.example())
    fits_a_second(options.corpus)
    beside_pybmds(options.corpus, options.sets)
    whole_processes()
