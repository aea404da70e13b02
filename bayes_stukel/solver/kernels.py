"""Each model's two kernels, derived by PyTensor and compiled once.

Both read four parameters (unused ones are ignored) and three more numbers, and write a value, its
gradient and the lower triangle of its Hessian:

- ``curve`` reads (x, n, affected). Its value is the logit of the risk, and it adds the group's
  log-likelihood with two derivatives in that logit.
- ``bmd`` reads (lowest x, BMR, 1 for added risk). Its value is `log_bmd_distance`.
"""

import importlib.util
import os
import sys
import threading
from typing import Any

import numba
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_stukel.models.declaration import Model, log_bmd_distance, log_likelihood
from bayes_stukel.solver import cache
from bayes_stukel.solver.printer import print_function

SLOTS = 4
GRADIENT, HESSIAN, LIKELIHOOD, OUTPUTS = 1, 5, 15, 18

_HEADER = "import math\nfrom bayes_stukel.solver.primitives import erfcinv, select\n"
_loaded: dict[str, tuple[Any, Any]] = {}
_lock = threading.Lock()


def _derivatives(value: TensorVariable, by: list[TensorVariable]) -> list[TensorVariable]:
    return pt.grad(value, by, disconnected_inputs="ignore")


def _to_second_order(value: TensorVariable, theta: list[TensorVariable]) -> list[TensorVariable]:
    gradient = _derivatives(value, theta)
    hessian = [h for i, g in enumerate(gradient) for h in _derivatives(g, theta[: i + 1])]
    return [value, *gradient, *hessian]


def _source(model: Model) -> str:
    inputs = [pt.dscalar() for _ in range(SLOTS + 3)]
    slots, theta = inputs[:SLOTS], inputs[: len(model.parameters)]
    x, *rest = inputs[SLOTS:]
    logit = model.logit(x, *theta)
    likelihood = _to_second_order(log_likelihood(logit, *rest), [logit])
    bmd = log_bmd_distance(model, theta, x, *rest)
    return (
        _HEADER
        + print_function("curve", inputs, _to_second_order(logit, slots) + likelihood)
        + print_function("bmd", inputs, _to_second_order(bmd, slots))
    )


def _load(model: Model) -> tuple[Any, Any]:
    name = "bayes_stukel_kernel_" + model.name.replace("-", "_")
    path = cache.directory() / f"{name}.py"
    if not path.exists():
        cache.announce_compiling()
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(_source(model))
        draft.replace(path)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    pointer = numba.types.CPointer(numba.float64)
    compile_kernel = numba.cfunc(numba.void(pointer, pointer), cache=True, error_model="numpy")
    with cache.numba_cache():
        return compile_kernel(module.curve), compile_kernel(module.bmd)


def addresses(model: Model) -> tuple[int, int]:
    """The addresses of ``curve`` and ``bmd``. Models of one name share their formulas."""
    with _lock:
        if model.name not in _loaded:
            _loaded[model.name] = _load(model)
    curve, bmd = _loaded[model.name]
    return curve.address, bmd.address
