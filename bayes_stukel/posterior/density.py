"""The PyMC model that the sampler runs, with the data as inputs.

Its likelihood is the kernel that the MAP path maximises, behind one op. Handing PyMC the full graph
instead costs some 20 s of rewriting and linking in every process, cached or not.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key
from pytensor.tensor import TensorVariable

from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import Model
from bayes_stukel.posterior import coordinates
from bayes_stukel.posterior.coordinates import FRAME_SIZE
from bayes_stukel.posterior.priors import PARAMETERS
from bayes_stukel.solver import cache, kernels
from bayes_stukel.solver.kernels import GRADIENT, LIKELIHOOD, OUTPUTS, SLOTS
from bayes_stukel.solver.maximum import run_kernel
from bayes_stukel.solver.primitives import call_kernel

_VALUES = 1 + SLOTS
_FRAME = 2
_GROUPS = _FRAME + FRAME_SIZE


@cache.entry_point
def _evaluate(free: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    given, out = np.empty(SLOTS + FRAME_SIZE), np.empty(max(OUTPUTS, _VALUES * _VALUES))
    values, jacobian = np.empty(_VALUES), np.empty((_VALUES, SLOTS))
    for i in range(SLOTS):
        given[i] = free[i]
    for i in range(FRAME_SIZE):
        given[SLOTS + i] = data[_FRAME + i]
    call_kernel(int(data[0]), given, out)
    for k in range(_VALUES):
        values[k] = out[k]
        for j in range(SLOTS):
            jacobian[k, j] = out[_VALUES + SLOTS * k + j]
    for i in range(SLOTS):
        given[i] = values[1 + i]
    for group in range(_GROUPS, len(data), 3):
        for k in range(3):
            given[SLOTS + k] = data[group + k]
        call_kernel(int(data[1]), given, out)
        values[0] += out[LIKELIHOOD]
        for i in range(SLOTS):
            for j in range(SLOTS):
                jacobian[0, j] += out[LIKELIHOOD + 1] * out[GRADIENT + i] * jacobian[1 + i, j]
    return values, jacobian


class _Density(Op):
    """The flat-prior log density and the paper's four parameters, and the gradients of all five."""

    __props__ = ()

    def make_node(self, *inputs: TensorVariable) -> Apply:
        outputs = [
            pt.tensor(shape=shape, dtype="float64") for shape in ((_VALUES,), (_VALUES, SLOTS))
        ]
        return Apply(self, list(inputs), outputs)

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        storage[0][0], storage[1][0] = _evaluate(*inputs)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], [False, False]]

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[TensorVariable]:
        gradient = (cotangents[0][:, None] * outputs[1]).sum(axis=0)
        return [gradient, disconnected_type()]


@register_funcify_default_op_cache_key(_Density)
def _for_numba(op: _Density, **_: Any) -> tuple[Any, int]:
    # PyTensor's cache has to turn over whenever ours does.
    return _evaluate, int(cache.directory().name.encode().hex(), 16)


def packed(model: Model, study: Studies, ranges: np.ndarray) -> np.ndarray:
    """The two kernels' addresses, the frame, then x, n and affected for each group.

    It is one vector because nutpie compiles anew, in every process, for each input that it has.
    """
    rows = study.scaled(model)[0], study.n[0], study.affected[0]
    addresses = (
        kernels.compiled("coordinates", coordinates.transform)[0],
        kernels.addresses(model)[0],
    )
    frame = coordinates.frame_for(*rows, ranges)
    return np.concatenate([addresses, frame, np.column_stack(rows).ravel()])


def parameters(free: np.ndarray, data: np.ndarray) -> np.ndarray:
    """b0, b1, a1 and a2 for each row of the sampler's coordinates."""
    given = np.hstack([free, np.broadcast_to(data[_FRAME:_GROUPS], (len(free), FRAME_SIZE))])
    out = np.empty((len(free), _VALUES * _VALUES))
    run_kernel(int(data[0]), given, out)
    return out[:, 1:_VALUES]


def sampling_model(priors: dict[str, TensorVariable]) -> pm.Model:
    """Its `data` have to be set to `packed` before it is evaluated."""
    with pm.Model() as built:
        values, _ = _Density()(pm.Flat("free", shape=SLOTS), pm.Data("data", np.zeros(0)))
        pm.Potential("density", values[0])
        for position, name in enumerate(PARAMETERS, start=1):
            if name in priors:
                pm.Potential(name, pm.logp(priors[name], values[position]))
    return built
