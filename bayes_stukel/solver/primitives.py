"""The few operations that kernels and the solver need and Numba lacks."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bayes_stukel.solver.cache import inner


@intrinsic
def select(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A conditional without a branch: hundreds of branches take Numba long to compile."""

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), build


@intrinsic
def call_kernel(_: Any, address: Any, given: Any, out: Any) -> Any:
    """Call a kernel by its address, so that one compiled solver serves every model."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(address, given, out), build


@inner
def erfcinv(y: float) -> float:
    """For 0 < y <= 1, by Newton's method on log erfc, which is concave."""
    x = math.sqrt(abs(math.log(y))) if y <= 1 else 0.0
    for _ in range(20):
        tail = math.erfc(x)
        step = math.log(tail / y) * tail * math.exp(x * x) * math.sqrt(math.pi) / 2
        x += step
        if not abs(step) > 1e-9:
            break
    return x
