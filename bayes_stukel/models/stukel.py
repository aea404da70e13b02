"""Das's model: logit R = b0 + G(a1, a2, b1 x)."""

from functools import cache

import numpy as np
from pytensor.tensor import TensorVariable as Tensor

from bayes_stukel.link import stukel, stukel_inverse
from bayes_stukel.models.declaration import Model, Parameter, Start, logit_of, rising_line


def _logit(x: Tensor, b0: Tensor, b1: Tensor, a1: Tensor, a2: Tensor) -> Tensor:
    return stukel(b1 * x, a1, a2, b0)


def _dose_at(logit: Tensor, b0: Tensor, b1: Tensor, a1: Tensor, a2: Tensor) -> Tensor:
    return stukel_inverse(logit, a1, a2, b0) / b1


@cache
def stukel_model(link_bound: float) -> Model:
    def starts(x: np.ndarray, n: np.ndarray, affected: np.ndarray) -> list[Start]:
        b0, b1 = rising_line(x, n, affected)
        if link_bound == 0:
            return [(b0, b1, 0.0, 0.0)]
        a = link_bound
        gentle = np.minimum(b1, 4.0 / a)
        return [
            (b0, b1, 0.0, 0.0),
            (b0, gentle, a, -a),
            (b0, gentle, -a, a),
            (b0, gentle, a, a),
            (b0, 60.0, -a, -a),
        ]

    parameters = (
        Parameter("b0", -30.0, 30.0, flat=logit_of),
        Parameter("b1", 0.0, 100.0, stretched=True),
        Parameter("a1", -link_bound, link_bound, anchor=0.0, shape=True),
        Parameter("a2", -link_bound, link_bound, anchor=0.0, shape=True),
    )
    return Model("stukel", parameters, _logit, _dose_at, starts, centered=True)
