"""What `fit` and `analyze` return. Results hold raw numbers; `report` words and rounds them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from bayes_stukel.data import QuantalData
from bayes_stukel.errors import InputError
from bayes_stukel.inference.studies import Studies, curve
from bayes_stukel.models import model_named
from bayes_stukel.records import Estimate, Flag, Refused, Test, WiderBound
from bayes_stukel.settings import Settings

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    from matplotlib.axes import Axes

    from bayes_stukel.posterior.result import Posterior


class Displayed:
    """Shows the same document in a terminal and in Jupyter."""

    def __repr__(self) -> str:
        from bayes_stukel.report import documents, text

        return text.render(documents.describe(self))

    def _repr_html_(self) -> str:
        from bayes_stukel.report import page

        return page.notebook_fragment(self)


def _frame(results: "Sequence[Fit | Analysis | Refused]") -> "pd.DataFrame":
    from bayes_stukel.report import rows

    return rows.frame(results)


@dataclass(frozen=True, repr=False)
class Fit(Displayed):
    """One model fitted to one study. Parameters are those of the scaled dose.

    `bmd`, `bmdl` and `bmdu` are those of the first BMR and method; `estimates` has them all.
    """

    data: QuantalData
    model: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float | None]
    on_bound: tuple[str, ...]
    information: tuple[tuple[float, ...], ...]
    loglik: float
    aic: float
    aic_bmds: float
    pearson: Test
    deviance: Test
    fitted: tuple[float, ...]
    residuals: tuple[float, ...]
    converged: bool
    wider_bound: tuple[WiderBound, ...]
    flags: tuple[Flag, ...]
    estimates: tuple[Estimate, ...]
    settings: Settings
    versions: Mapping[str, str]

    @property
    def bmd(self) -> float | None:
        return self.estimates[0].bmd

    @property
    def bmdl(self) -> float | None:
        return self.estimates[0].bmdl

    @property
    def bmdu(self) -> float | None:
        return self.estimates[0].bmdu

    def predict(self, dose: ArrayLike) -> np.ndarray:
        """The fitted risk at any doses."""
        try:
            doses = np.asarray(dose, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"Doses must be numbers, not {dose!r}.") from None
        if not (np.isfinite(doses) & (doses >= 0)).all():
            raise InputError("Doses must be finite and not negative.")
        model = model_named(self.model, self.settings.link_bound, self.settings.unrestricted)
        theta = np.array([list(self.parameters.values())])
        logit = curve(model, theta, Studies.of([self.data]), doses.reshape(1, -1))[0]
        return expit(logit).reshape(doses.shape)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each method and BMR."""
        return _frame([self])

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The data, the fitted curve and the interval."""
        from bayes_stukel.report import plots

        return plots.draw(self, "curves", None, ax)


class Stored(Displayed):
    """Results that can be tabulated and written to a file."""

    def _items(self) -> "Sequence[Analysis | Refused]":
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """A row for each data set, model, method and BMR."""
        return _frame(self._items())

    def save(self, path: "str | Path") -> None:
        """Write .csv, .json, .xlsx or an .html report, by the ending."""
        from bayes_stukel.report import files

        files.save(self._items(), path)


@dataclass(frozen=True, repr=False)
class Analysis(Stored):
    """The whole job for one study. `flags` are the study's own; an estimate's include them."""

    data: QuantalData
    fits: Mapping[str, Fit]
    estimates: tuple[Estimate, ...]
    weights: Mapping[str, float]
    envelope_fit: Fit | None
    trend: Test | None
    link_test: Test | None
    flags: tuple[Flag, ...]
    settings: Settings
    versions: Mapping[str, str]
    posterior: "Posterior | None" = None

    @classmethod
    def of_fit(cls, fit: Fit, posterior: "Posterior | None" = None) -> "Analysis":
        """A lone fit in the shape of an analysis."""
        fits, settings = {fit.model: fit}, replace(fit.settings, models=(fit.model,))
        return cls(
            fit.data,
            fits,
            fit.estimates,
            {},
            None,
            None,
            None,
            (),
            settings,
            fit.versions,
            posterior,
        )

    def _items(self) -> "Sequence[Analysis]":
        return [self]

    def estimate(
        self, model: str = "envelope", *, method: str | None = None, bmr: float | None = None
    ) -> Estimate:
        """The first estimate that matches."""
        for found in self.estimates:
            if found.model == model and method in (None, found.method) and bmr in (None, found.bmr):
                return found
        raise InputError(f"There is no estimate for model={model!r}, {method=}, {bmr=}.")

    def plot(
        self, kind: str = "curves", *, bmr: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw curves, intervals, profile, link-bound, posterior, comparison or family."""
        from bayes_stukel.report import plots

        return plots.draw(self, kind, bmr, ax)


@dataclass(frozen=True, repr=False)
class Batch(Stored):
    """Analyses in the order given, by position or by name; `Refused` where there is none."""

    results: tuple[Analysis | Refused, ...]

    def _items(self) -> Sequence[Analysis | Refused]:
        return self.results

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Analysis | Refused]:
        return iter(self.results)

    def __getitem__(self, key: int | slice | str) -> Any:
        if not isinstance(key, str):
            return self.results[key]
        for result in self.results:
            if name_of(result) == key:
                return result
        raise KeyError(key)


def name_of(result: Fit | Analysis | Refused) -> str:
    return result.name if isinstance(result, Refused) else result.data.name
