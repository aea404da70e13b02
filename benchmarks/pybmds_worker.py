"""Run pybmds on data sets read as JSON lines, and answer with one JSON line each.

It has a process of its own because pybmds can abort the interpreter.
"""

import json
import sys
import time
import warnings
from typing import Any

import pybmds
from pybmds.models import dichotomous

SHARED_MODELS = {
    "logistic": (dichotomous.Logistic, {}),
    "probit": (dichotomous.Probit, {}),
    "quantal-linear": (dichotomous.QuantalLinear, {}),
    "two-stage": (dichotomous.Multistage, {"degree": 2}),
    "log-logistic": (dichotomous.LogLogistic, {}),
    "log-probit": (dichotomous.LogProbit, {}),
    "weibull": (dichotomous.Weibull, {}),
}


def run(request: dict[str, Any]) -> dict[str, Any]:
    dataset = pybmds.DichotomousDataset(
        doses=request["dose"], ns=request["n"], incidences=request["affected"]
    )
    fits = {}
    start = time.perf_counter()
    if request["default_session"]:
        session = pybmds.Session(dataset=dataset)
        session.add_default_models()
        session.execute()
        session.recommend()
    else:
        for name, (model_class, settings) in SHARED_MODELS.items():
            result = model_class(dataset, settings=settings).execute()
            fits[name] = {
                "loglik": result.fit.loglikelihood,
                "bmd": result.bmd,
                "bmdl": result.bmdl,
                "bmdu": result.bmdu,
                "parameters": list(result.parameters.values),
            }
    return {"fits": fits, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print("RESULT", json.dumps(run(json.loads(line))), flush=True)
