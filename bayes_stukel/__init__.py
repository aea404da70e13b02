"""Benchmark doses and their limits from quantal data, with the Stukel link family."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from bayes_stukel.data import QuantalData
from bayes_stukel.errors import InputError
from bayes_stukel.version import __version__

if TYPE_CHECKING:
    from bayes_stukel.analysis import analyze, fit, sample
    from bayes_stukel.link import stukel, stukel_inverse
    from bayes_stukel.posterior.model import pymc_model
    from bayes_stukel.readers import example, read
    from bayes_stukel.simulation.study import simulate

__all__ = [
    "InputError",
    "QuantalData",
    "__version__",
    "analyze",
    "example",
    "fit",
    "pymc_model",
    "read",
    "sample",
    "simulate",
    "stukel",
    "stukel_inverse",
]

# Loaded on first use: PyTensor, Numba and PyMC each take long to import.
_HOMES = {
    "analyze": "analysis",
    "fit": "analysis",
    "sample": "analysis",
    "stukel": "link",
    "stukel_inverse": "link",
    "pymc_model": "posterior.model",
    "example": "readers",
    "read": "readers",
    "simulate": "simulation.study",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
