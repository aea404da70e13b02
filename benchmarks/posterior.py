"""The sampler's speed, its convergence on real data, and simulation-based calibration.

python benchmarks/posterior.py {speed,corpus,calibration} [--corpus FILE]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pymc as pm
from corpus import COMMAND, DEFAULT_CORPUS, EXAMPLE, sample_studies
from scipy.stats import chisquare, kstest
from timing import process

import bayes_stukel
from bayes_stukel.inference.studies import Studies, Target, log_distance
from bayes_stukel.models import stukel_model


def speed(_: Path) -> None:
    command = *COMMAND, "fit", EXAMPLE, "--methods", "posterior"
    process(*command, repeats=1)
    print(f"The example's posterior, whole process: {process(*command):.1f} s")


def corpus(path: Path) -> None:
    bayes_stukel.sample(bayes_stukel.example())
    times, converged, on_edge = [], 0, 0
    for name, study in sample_studies(path, 100).items():
        start = time.perf_counter()
        result = bayes_stukel.sample(bayes_stukel.QuantalData(**study), progress=False)
        times.append(time.perf_counter() - start)
        codes = {flag.code for flag in result.flags}
        converged += result.converged
        on_edge += "posterior-on-edge" in codes
        if not result.converged:
            print(name, result.diagnostics, "flagged:", "posterior-not-converged" in codes)
    print(f"{converged} of {len(times)} converge; {on_edge} lean on the box")
    print(
        f"Seconds for each further set: median {np.median(times):.1f}, mean {np.mean(times):.1f}, "
        f"longest {max(times):.0f}; {sum(t < 3 for t in times)} under 3"
    )


def calibration(_: Path, replicates: int = 300, kept: int = 99) -> None:
    """Truths come from the public model's prior, so this also tests the sampler's Jacobian."""
    design = bayes_stukel.example()
    model = bayes_stukel.pymc_model(design, prior="weak")
    variables = [model[name] for name in ("b0", "b1", "a1", "a2", "affected")]
    *theta, counts = pm.draw(variables, draws=replicates, random_seed=1)
    distance = log_distance(
        stukel_model(1.8), np.column_stack(theta), Studies.of([design]), Target(0.1)
    )[0]
    ranks, unconverged = [], 0
    for seed, (truth, affected) in enumerate(
        zip(np.exp(distance) * design.dose[-1], counts, strict=True)
    ):
        if (affected == design.n).all():
            continue  # No estimate exists; leaving out by the data alone keeps ranks uniform.
        data = bayes_stukel.QuantalData(design.dose, design.n, affected)
        result = bayes_stukel.sample(data, prior="weak", seed=seed, draws=1000, progress=False)
        unconverged += not result.converged
        draws = result.tree["posterior"]["bmd"].to_numpy().ravel()
        ranks.append(int((draws[:: len(draws) // kept][:kept] < truth).sum()))
    bins = np.bincount(np.array(ranks) // 10, minlength=10)
    print(f"{len(ranks)} replicates, {unconverged} flagged as unconverged and kept")
    print(f"Ranks by tenth: {bins.tolist()}; chi-squared p = {chisquare(bins).pvalue:.2f}")
    print(f"Kolmogorov-Smirnov p = {kstest((np.array(ranks) + 0.5) / 100, 'uniform').pvalue:.2f}")


if __name__ == "__main__":
    parts = {"speed": speed, "corpus": corpus, "calibration": calibration}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--corpus", type=Path, default=DEFAULT_CORPUS)
    options = parser.parse_args()
    parts[options.part](options.corpus)
