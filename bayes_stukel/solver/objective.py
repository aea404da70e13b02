"""The one function that the solver minimises, with its gradient and Hessian.

    total = loss + stiffness / 2 * max(0, goal - reach)^2 + tug / 2 * |u - anchor|^2

`loss` is minus the log-likelihood, or half a quadratic form for the ellipsoid method. `reach` is
the log BMD, with its sign flipped for a lower limit. `u` holds the parameters in solver
coordinates. With `pulls_back` the spring also acts beyond its goal; with `logarithmic` the log of
the loss takes its place.
"""

import math
from typing import Any

import numpy as np

from bayes_stukel.solver.cache import inner
from bayes_stukel.solver.kernels import GRADIENT, HESSIAN, LIKELIHOOD, OUTPUTS, SLOTS
from bayes_stukel.solver.primitives import call_kernel

_VECTOR, _MATRIX = (SLOTS,), (SLOTS, SLOTS)

# Records reach compiled functions as bare pointers, which keeps the inner loop free of allocation.
PROBLEM = np.dtype(
    [
        ("curve", "i8"),
        ("bmd", "i8"),
        ("lower", "f8", _VECTOR),
        ("upper", "f8", _VECTOR),
        ("stretched", "f8", _VECTOR),
        ("anchor", "f8", _VECTOR),
        ("anchored", "f8", _VECTOR),
        ("tug", "f8"),
        ("bmr", "f8"),
        ("added", "f8"),
        ("side", "f8"),
        ("goal", "f8"),
        ("stiffness", "f8"),
        ("pulls_back", "i8"),
        ("logarithmic", "i8"),
        ("quadratic", "i8"),
        ("center", "f8", _VECTOR),
        ("information", "f8", _MATRIX),
        ("given", "f8", (SLOTS + 3,)),
        ("out", "f8", (OUTPUTS,)),
        ("factor", "f8", _MATRIX),
        ("move", "f8", _VECTOR),
        ("free", "f8", _VECTOR),
    ]
)
POINT = np.dtype(
    [
        ("u", "f8", _VECTOR),
        ("total", "f8"),
        ("loss", "f8"),
        ("reach", "f8"),
        ("gradient", "f8", _VECTOR),
        ("hessian", "f8", _MATRIX),
    ]
)
Record = Any


@inner
def _add_term(point: Record, out: np.ndarray, first: float, second: float) -> None:
    """Chain rule for a function, with these two derivatives, of a kernel's value."""
    k = HESSIAN
    for i in range(SLOTS):
        point.gradient[i] += first * out[GRADIENT + i]
        for j in range(i + 1):
            point.hessian[i, j] += first * out[k] + second * out[GRADIENT + i] * out[GRADIENT + j]
            k += 1


@inner
def _add_loss(problem: Record, study: np.ndarray, point: Record) -> None:
    given, out = problem.given, problem.out
    if problem.quadratic:
        for i in range(SLOTS):
            for j in range(SLOTS):
                point.gradient[i] += problem.information[i, j] * (given[j] - problem.center[j])
                point.hessian[i, j] = problem.information[i, j]
            point.loss += point.gradient[i] * (given[i] - problem.center[i]) / 2
        return
    for group in range(study.shape[1]):
        for k in range(3):
            given[SLOTS + k] = study[k, group]
        call_kernel(problem.curve, given, out)
        point.loss -= out[LIKELIHOOD]
        _add_term(point, out, -out[LIKELIHOOD + 1], -out[LIKELIHOOD + 2])


@inner
def evaluate(problem: Record, study: np.ndarray, point: Record) -> None:
    """Fill `point` from its `u`. `study` has the rows x, n and affected."""
    given, gradient, hessian = problem.given, point.gradient, point.hessian
    point.loss = 0.0
    for i in range(SLOTS):
        given[i] = math.expm1(point.u[i]) if problem.stretched[i] else point.u[i]
        gradient[i] = 0.0
        for j in range(SLOTS):
            hessian[i, j] = 0.0
    _add_loss(problem, study, point)
    total = point.loss
    if problem.logarithmic:
        total = math.log(point.loss)
        for i in range(SLOTS):
            gradient[i] /= point.loss
            for j in range(i + 1):
                hessian[i, j] = hessian[i, j] / point.loss - gradient[i] * gradient[j]

    if problem.stiffness > 0:
        given[SLOTS], given[SLOTS + 1], given[SLOTS + 2] = study[0, 0], problem.bmr, problem.added
        call_kernel(problem.bmd, given, problem.out)
        point.reach = problem.side * (math.inf if math.isnan(problem.out[0]) else problem.out[0])
        short = problem.goal - point.reach
        if short > 0 or problem.pulls_back:
            total += problem.stiffness * short * short / 2
            _add_term(
                point, problem.out, -problem.side * problem.stiffness * short, problem.stiffness
            )

    check = 0.0
    for i in range(SLOTS):
        scale = 1 + problem.stretched[i] * given[i]
        gradient[i] *= scale
        for j in range(i + 1):
            hessian[i, j] *= scale * (1 + problem.stretched[j] * given[j])
            hessian[j, i] = hessian[i, j]
        tug, offset = problem.tug * problem.anchored[i], point.u[i] - problem.anchor[i]
        hessian[i, i] += problem.stretched[i] * gradient[i] + tug
        gradient[i] += tug * offset
        total += tug * offset * offset / 2
        check += hessian[i, i]
    point.total = total if math.isfinite(total + check) else math.inf
