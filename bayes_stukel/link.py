"""The centered Stukel link and its inverse: the only place that knows the formula."""

import math
from typing import Any

import pytensor.tensor as pt
from pytensor.compile.builders import SymbolicOp
from pytensor.tensor import TensorVariable

# Below this |z| the closed forms lose digits in their derivatives, and a series takes over.
_SERIES_RADIUS = 0.02
_SERIES_TERMS = 10
# exp(300) squared is still finite, so second derivatives are too. Risks are 0 or 1 long before.
_LARGEST_EXPONENT = 300.0


def _stretch(z: TensorVariable) -> TensorVariable:
    """expm1(z) / z for z >= 0 and log1p(-z) / -z below.

    Each branch sees only arguments that are safe for it, so the branch not taken cannot put a NaN
    into a gradient.
    """
    rising, near_zero = z >= 0, pt.abs(z) < _SERIES_RADIUS
    small = pt.switch(near_zero, z, 0.0)
    series = pt.zeros_like(z)
    for k in range(_SERIES_TERMS, 0, -1):
        series = pt.switch(rising, 1 / math.factorial(k), 1 / k) + small * series
    up = pt.switch(z >= _SERIES_RADIUS, pt.minimum(z, _LARGEST_EXPONENT), 1.0)
    down = pt.switch(z <= -_SERIES_RADIUS, -z, 1.0)
    return pt.switch(near_zero, series, pt.switch(rising, pt.expm1(up) / up, pt.log1p(down) / down))


class _Stretch(SymbolicOp):
    """A derivative of `_stretch`. One op for each order keeps Hessian graphs small."""

    __props__ = ("order",)
    inline = True
    order: int

    def build_inner_graph(self, z: TensorVariable) -> list[TensorVariable]:
        value = _stretch(z)
        for _ in range(self.order):
            value = pt.grad(None, z, known_grads={value: pt.ones_like(z)})
        return [value]

    def pullback(self, inputs: list, outputs: list, cotangents: list) -> list[TensorVariable]:
        return [cotangents[0] * _Stretch(order=self.order + 1)(inputs[0])]


class StukelLink(SymbolicOp):
    """``stukel(eta, a1, a2, b0=0)``: the logit of the risk, ``b0 + G(a1, a2, eta)``.

    `eta` is the centered linear predictor, ``b1 * x``. `a1` shapes the side where it is positive,
    `a2` the side where it is negative, and ``a1 = a2 = 0`` is the logistic link. Arguments
    broadcast. Second derivatives jump at ``eta = 0`` and ``a = 0``; exactly there they are those
    of the side ``eta >= 0``, ``a >= 0``.
    """

    inline = True

    @staticmethod
    def filter_inputs(*inputs: Any) -> tuple[TensorVariable, ...]:
        # PyTensor alone does not take a pandas column.
        plain = (value.to_numpy() if hasattr(value, "to_numpy") else value for value in inputs)
        return tuple(pt.as_tensor(value).astype("float64") for value in plain)

    def build_inner_graph(self, *inputs: TensorVariable) -> list[TensorVariable]:
        eta, a1, a2, b0 = inputs
        return [b0 + eta * _Stretch(order=0)(pt.switch(eta >= 0, a1, -a2) * eta)]

    def __call__(self, eta: Any, a1: Any, a2: Any, b0: Any = 0.0, **kwargs: Any) -> TensorVariable:
        return super().__call__(eta, a1, a2, b0, **kwargs)


stukel = StukelLink()


def stukel_inverse(logit: Any, a1: Any, a2: Any, b0: Any = 0.0) -> TensorVariable:
    """The `eta` at which ``stukel(eta, a1, a2, b0)`` equals `logit`."""
    logit, a1, a2, b0 = StukelLink.filter_inputs(logit, a1, a2, b0)
    # The exponential and logarithmic branches undo each other.
    return stukel(logit - b0, -a1, -a2)
