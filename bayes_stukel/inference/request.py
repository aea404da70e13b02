"""What every method of finding limits is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayes_stukel.inference.fits import LOWER, UPPER
from bayes_stukel.inference.studies import Target

# Doses by target, side and study: 0 or infinity where unbounded, NaN where there is no answer.
Limits = np.ndarray


@dataclass(frozen=True)
class Request:
    targets: tuple[Target, ...]
    level: float = 0.95
    seed: int = 0
    draws: int = 1000
    sides: tuple[int, ...] = (LOWER, UPPER)

    @property
    def z(self) -> float:
        """The normal quantile of the one-sided level; its square is the chi2(1) cut."""
        return float(ndtri(self.level))

    def collect(self, limit: Callable[[Target, int], np.ndarray]) -> Limits:
        return np.array([[limit(target, side) for side in self.sides] for target in self.targets])
