"""What `sample` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_stukel.records import Estimate, Flag
from bayes_stukel.results import Displayed, Fit

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Diagnostics:
    """The worst over the parameters and BMDs, and the run that gave them."""

    rhat: float
    ess_bulk: float
    ess_tail: float
    bmd_ess_tail: float
    divergences: int
    chains: int
    draws: int
    tune: int
    target_accept: float

    @property
    def converged(self) -> bool:
        enough = min(self.ess_bulk, self.ess_tail) >= 400
        return self.rhat <= 1.01 and enough and self.divergences == 0 and self.chains > 1


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Displayed):
    """The Stukel model's posterior, beside its MAP (`fit`).

    `tree` and `laplace` are ArviZ DataTrees. `estimates` has the posterior median and quantiles for
    each BMR, `mcse` the Monte Carlo errors of that BMD, BMDL and BMDU, and `comparison` adds the
    profile, ellipsoid, delta and Laplace limits.
    """

    fit: Fit
    prior: str
    tree: "xr.DataTree"
    laplace: "xr.DataTree | None"
    estimates: tuple[Estimate, ...]
    mcse: Mapping[float, tuple[float | None, ...]]
    comparison: tuple[Estimate, ...]
    diagnostics: Diagnostics
    predictive_p: float
    flags: tuple[Flag, ...]
    versions: Mapping[str, str]

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    def to_frame(self) -> "pd.DataFrame":
        """The comparison table."""
        from bayes_stukel.report import rows

        return rows.frame([self])

    def plot(
        self, kind: str = "comparison", *, bmr: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the comparison of limits, or the posterior curve with its band."""
        from bayes_stukel.report import plots

        return plots.draw(self, kind, bmr, ax)

    def save(self, path: str | Path) -> None:
        """Write `tree` as NetCDF, which ``arviz.from_netcdf`` opens."""
        from bayes_stukel.report import files

        with files.replacing(path) as draft:
            self.tree.to_netcdf(draft, engine="h5netcdf")
