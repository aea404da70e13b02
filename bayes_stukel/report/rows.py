"""Results as plain values at full precision: the rows of CSV and the objects of JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from bayes_stukel.checks import UNSUPPORTED
from bayes_stukel.records import Estimate, Refused
from bayes_stukel.results import Analysis, Fit
from bayes_stukel.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from bayes_stukel.posterior.result import Posterior

FORMAT_VERSION = 1
# Released programs may count on this order: add at the end.
COLUMNS = (
    *("dataset", "model", "method", "risk", "bmr", "level", "bmd", "bmdl", "bmdu", "loglik", "aic"),
    *("p_value", "status", "flags", "bmdl_status", "bmdu_status", "recommended", "slope_factor"),
    *("bmd_model", "bmdl_model", "bmdu_model", "weight", "df", "aic_bmds", "unit", "link_bound"),
    *("wider_link_bound", "wider_bmd", "wider_bmdl", "unrestricted", "seed", "prior", "bmd_mcse"),
    *(
        "bmdl_mcse",
        "bmdu_mcse",
        "rhat",
        "ess_bulk",
        "ess_tail",
        "divergences",
        "message",
        "version",
    ),
    "format_version",
)
_EMPTY = dict.fromkeys(COLUMNS) | {"version": __version__, "format_version": FORMAT_VERSION}
_ESTIMATE_FIELDS = [item.name for item in fields(Estimate)]


def _row(
    estimate: Estimate, source: Analysis | Fit, fit: Fit | None, posterior: "Posterior | None"
) -> dict[str, Any]:
    settings = source.settings
    explained = (*UNSUPPORTED, estimate.status, "stukel-not-protective", "posterior-not-converged")
    row = _EMPTY | {name: getattr(estimate, name) for name in _ESTIMATE_FIELDS}
    row.update(
        dataset=source.data.name,
        unit=source.data.unit,
        flags=";".join(found.code for found in estimate.flags),
        message=" ".join(found.message for found in estimate.flags if found.code in explained),
        slope_factor=estimate.slope_factor,
        link_bound=settings.link_bound,
        unrestricted=settings.unrestricted,
        seed=settings.seed,
    )
    if fit is not None:
        row.update(loglik=fit.loglik, aic=fit.aic, aic_bmds=fit.aic_bmds)
        row.update(p_value=fit.pearson.p_value, df=fit.pearson.df)
        for wider in fit.wider_bound:
            if wider.bmr == estimate.bmr:
                row.update(
                    wider_link_bound=wider.link_bound, wider_bmd=wider.bmd, wider_bmdl=wider.bmdl
                )
    if posterior is not None and estimate.method == "posterior":
        row["prior"] = posterior.prior
        row["bmd_mcse"], row["bmdl_mcse"], row["bmdu_mcse"] = posterior.mcse[estimate.bmr]
        for name in ("rhat", "ess_bulk", "ess_tail", "divergences"):
            row[name] = getattr(posterior.diagnostics, name)
    return row


def rows(results: Iterable[Any]) -> Iterator[dict[str, Any]]:
    for result in results:
        match result:
            case Refused(name, reason):
                yield _EMPTY | {"dataset": name, "status": "error", "message": reason}
            case Fit():
                yield from (_row(estimate, result, result, None) for estimate in result.estimates)
            case Analysis():
                fits = {**result.fits, "envelope": result.envelope_fit}
                for estimate in result.estimates:
                    row = _row(estimate, result, fits.get(estimate.model), result.posterior)
                    yield row | {"weight": result.weights.get(estimate.model)}
            case _:
                yield from (_row(e, result.fit, result.fit, result) for e in result.comparison)


def frame(results: Iterable[Any]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(rows(results), columns=list(COLUMNS))
    return table.astype(dict.fromkeys(("bmd", "bmdl", "bmdu", "loglik", "aic", "p_value"), float))


def plain(value: Any, without: tuple[str, ...] = ()) -> Any:
    """As strict JSON allows: infinity is the string "inf", and NaN is null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if is_dataclass(value):
        kept = (item.name for item in fields(value) if item.name not in without)
        return {name: plain(getattr(value, name)) for name in kept}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def json_object(result: Analysis | Refused) -> dict[str, Any]:
    if isinstance(result, Refused):
        return {"dataset": result.name, "status": "error", "message": result.reason}
    repeated = ("data", "estimates", "settings", "versions")
    found = {"dataset": result.data.name, "status": "analysed"}
    found |= plain(result, ("fits", "envelope_fit", "posterior", "settings", "versions"))
    return found | {
        "fits": {name: plain(fit, repeated) for name, fit in result.fits.items()},
        "envelope_fit": plain(result.envelope_fit, repeated),
        "posterior": plain(result.posterior, ("fit", "tree", "laplace", *repeated)),
    }
