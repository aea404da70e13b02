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
from collections.abc import Callable
from typing import Any

import numba
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_stukel.models.declaration import Model, log_bmd_distance, log_likelihood
from bayes_stukel.solver import cache
from bayes_stukel.solver.printer import print_function

SLOTS = 4
GRADIENT, HESSIAN, LIKELIHOOD, OUTPUTS = 1, 5, 15, 18
Graph = tuple[list[TensorVariable], list[TensorVariable]]

_HEADER = "import math\nfrom bayes_stukel.solver.primitives import erfcinv, select\n"
_loaded: dict[str, list[Any]] = {}
_lock = threading.Lock()


def _derivatives(value: TensorVariable, by: list[TensorVariable]) -> list[TensorVariable]:
    return pt.grad(value, by, disconnected_inputs="ignore")


def _to_second_order(value: TensorVariable, theta: list[TensorVariable]) -> list[TensorVariable]:
    gradient = _derivatives(value, theta)
    hessian = [h for i, g in enumerate(gradient) for h in _derivatives(g, theta[: i + 1])]
    return [value, *gradient, *hessian]


def _graphs(model: Model) -> list[Graph]:
    inputs = [pt.dscalar() for _ in range(SLOTS + 3)]
    slots, theta = inputs[:SLOTS], inputs[: len(model.parameters)]
    x, *rest = inputs[SLOTS:]
    logit = model.logit(x, *theta)
    likelihood = _to_second_order(log_likelihood(logit, *rest), [logit])
    bmd = log_bmd_distance(model, theta, x, *rest)
    curve = _to_second_order(logit, slots) + likelihood
    return [(inputs, curve), (inputs, _to_second_order(bmd, slots))]


def _load(label: str, build: Callable[[], list[Graph]]) -> list[Any]:
    name = "bayes_stukel_kernels_" + label.replace("-", "_")
    path = cache.directory() / f"{name}.py"
    if not path.exists():
        cache.announce_compiling()
        sources = {f"kernel{k}": print_function(f"kernel{k}", *g) for k, g in enumerate(build())}
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(f"{_HEADER}{''.join(sources.values())}ALL = [{', '.join(sources)}]\n")
        draft.replace(path)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    pointer = numba.types.CPointer(numba.float64)
    compile_kernel = numba.cfunc(numba.void(pointer, pointer), cache=True, error_model="numpy")
    with cache.numba_cache():
        return [compile_kernel(function) for function in module.ALL]


def compiled(label: str, build: Callable[[], list[Graph]]) -> list[int]:
    """The address of each graph's kernel. `build` runs only if the cache has none by this label."""
    with _lock:
        if label not in _loaded:
            _loaded[label] = _load(label, build)
    return [kernel.address for kernel in _loaded[label]]


def addresses(model: Model) -> list[int]:
    """Of ``curve`` and ``bmd``. Models of one name share their formulas."""
    return compiled(model.name, lambda: _graphs(model))
