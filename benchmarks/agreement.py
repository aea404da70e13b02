"""The standard models beside pybmds 25.2 on 300 real data sets, with a verdict on each difference.

python benchmarks/agreement.py [--corpus FILE]

Verdicts come from the plain SciPy profile likelihood in tests/oracle.py.
"""

import argparse
import math
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from corpus import DEFAULT_CORPUS, run_pybmds, sample_studies

import bayes_stukel

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import oracle

CUT = 2.705543


def close(ours: float | None, theirs: float) -> bool:
    return ours is not None and math.isclose(ours, theirs, rel_tol=0.01)


def verdict(fit: Any, theirs: dict[str, Any]) -> str:
    def deviance(dose: float) -> float:
        return 2 * (fit.loglik - oracle.standard_profile(fit.model, fit.data, dose))

    gap = fit.loglik - theirs["loglik"]
    if gap < -0.001:
        true_loglik = oracle.standard_profile(fit.model, fit.data, theirs["bmd"])
        return "likelihood: " + (
            "ours is lower"
            if true_loglik > fit.loglik + 0.001
            else "pybmds reports one that no curve with its BMD has"
        )
    if gap > 0.001:
        return "likelihood: ours is higher"
    if close(fit.bmd, theirs["bmd"]) and close(fit.bmdl, theirs["bmdl"]):
        return "agree"
    if not fit.bmd or fit.bmd == math.inf:
        return "no finite BMD above 0 exists; pybmds prints where it stopped, or -9999"
    if not close(fit.bmdl, theirs["bmdl"]):
        if not fit.bmdl:
            flat = deviance(fit.data.dose[1] * 1e-6) < CUT
            if flat and theirs["bmdl"] < 1e-6 * fit.data.dose[1]:
                return (
                    "agree"
                    if close(fit.bmd, theirs["bmd"])
                    else "ridge: both BMDs fit equally; the BMDLs agree"
                )
            return "BMDL: none above 0 exists; pybmds prints one" if flat else "BMDL: ours is wrong"
        if abs(deviance(fit.bmdl) - CUT) > 0.01:
            return "BMDL: ours is wrong"
        if theirs["bmdl"] <= 0:
            return "BMDL: ours is on the cut; pybmds has none"
        if theirs["bmdl"] > fit.bmdl:
            return "BMDL: ours is on the cut; pybmds's is higher"
        return "BMDL: ours is " + (
            "wrong"
            if deviance(theirs["bmdl"]) < CUT + 0.01
            else "on the cut; pybmds's is beyond it"
        )
    level = (
        theirs["bmd"] > 0 and max(abs(deviance(bmd)) for bmd in (fit.bmd, theirs["bmd"])) < 0.0025
    )
    return "ridge: both BMDs fit equally; the BMDLs agree" if level else "BMD: unexplained"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=DEFAULT_CORPUS)
    studies = sample_studies(parser.parse_args().corpus, 300)
    results, counts = run_pybmds(studies), Counter()
    for name, result in results.items():
        ours = bayes_stukel.analyze(
            bayes_stukel.QuantalData(**studies[name]), models=list(result["fits"])
        )
        for model, theirs in result["fits"].items():
            found = verdict(ours.fits[model], theirs)
            counts[found] += 1
            if any(word in found for word in ("wrong", "unexplained", "lower", "reports")):
                print(name, model, found, ours.fits[model].bmdl, theirs)
    print(f"{len(results)} sets, {counts.total()} fits")
    for found, count in counts.most_common():
        print(f"{count:5}  {found}")
