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
        found: list[Start] = [
            (b0, b1, 0.0, 0.0),
            (b0, 1.0, -a, a),
            (b0, 2.5, -a, 0.0),
            (b0, 100.0, 0.0, -a),
        ]
        found += [(b0, min(2 / a, 2.0), a1, a2) for a1, a2 in ((a, a), (a, -a), (-a, -a))]
        found.append((b0, 20.0, -a, min(a, 0.5)))
        if a > 2:
            found += [(b0, 4 / a, -a, a), (b0, 20.0, -a, -a), (b0, 20.0, -a, 0.0)]
        return found

    parameters = (
        Parameter("b0", -30.0, 30.0, flat=logit_of),
        Parameter("b1", 0.0, 100.0, stretched=True),
        Parameter("a1", -link_bound, link_bound, anchor=0.0, shape=True),
        Parameter("a2", -link_bound, link_bound, anchor=0.0, shape=True),
    )
    # Up to the default bound, four starts matched a search from 30 on 15,000 real and random sets.
    enough = 4 if link_bound <= 2 else None
    return Model("stukel", parameters, _logit, _dose_at, starts, centered=True, fit_starts=enough)
