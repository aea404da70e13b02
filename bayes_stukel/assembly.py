"""Turn the arrays for a block of studies into one `Analysis` each."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, expit, ndtr

from bayes_stukel import checks
from bayes_stukel.data import QuantalData
from bayes_stukel.estimation import Estimation
from bayes_stukel.flags import flag
from bayes_stukel.inference import average, delta, envelope
from bayes_stukel.inference.fits import LOWER, Fits, extreme_bmd, fit_studies
from bayes_stukel.inference.goodness import goodness, p_value, trend_z
from bayes_stukel.inference.methods import MAY_BE_UNDEFINED
from bayes_stukel.inference.studies import Studies
from bayes_stukel.models import STANDARD, stukel_model
from bayes_stukel.records import Estimate, Flag, FrozenMap, Test, WiderBound, versions
from bayes_stukel.results import Analysis, Fit
from bayes_stukel.settings import Settings

_COMBINED = ("average", "envelope")


def _existing(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _limit(value: float, open_end: float, method: str, estimable: bool) -> tuple[float, str]:
    """The limit to report and its status. `open_end` is 0 for a BMDL, infinity for a BMDU."""
    if method == "none":
        return math.nan, "not-requested"
    if 0 < value < math.inf or value == open_end:
        return value, "unbounded" if value == open_end else "ok"
    failed = math.isnan(value) and estimable and method not in MAY_BE_UNDEFINED
    return math.nan, "not-converged" if failed else "undefined"


def make_estimate(
    data: QuantalData,
    settings: Settings,
    label: tuple[str, str, float],
    values: Sequence[float],
    inherited: Iterable[Flag],
    residuals: Sequence[float] | None = None,
) -> Estimate:
    """`label` is the model, method and BMR; `values` are the BMD, BMDL and BMDU."""
    (model, method, bmr), bmd = label, values[0]
    estimable = data.affected != data.n
    bmdl, lower = _limit(values[1], 0.0, method, estimable)
    bmdu, upper = _limit(values[2], math.inf, method, estimable)
    problems = {
        "not-converged": math.isnan(bmd) or "not-converged" in (lower, upper),
        "no-finite-bmd": bmd == math.inf,
        "bmd-at-zero": bmd == 0,
        "no-bmdl": lower in ("unbounded", "undefined"),
    }
    codes = [code for code, present in problems.items() if present and estimable]
    status = codes[0] if codes else "ok" if estimable else "no-estimate"
    own = checks.estimate_flags(data, (bmd, bmdl, bmdu), residuals, settings.thresholds)
    flags = {found.code: found for found in (*inherited, *map(flag, codes), *own)}
    return Estimate(
        model,
        method,
        settings.risk,
        bmr,
        settings.level,
        *(_existing(bmd), _existing(bmdl), _existing(bmdu)),
        *(status, lower, upper),
        tuple(flags.values()),
    )


def _wider_bounds(fits: Fits, settings: Settings) -> dict[int, tuple[WiderBound, ...]]:
    """For the studies in which a link parameter ended on the box."""
    shapes = [p.shape and p.lower < p.upper for p in fits.model.parameters]
    rows = np.flatnonzero((fits.on_bound & shapes).any(axis=1))
    if not len(rows):
        return {}
    bound = max(5.0, 2 * settings.link_bound)
    wider, cut = fit_studies(stukel_model(bound), fits.studies.take(rows)), settings.request.z**2
    found = [(t.bmr, wider.bmd(t), extreme_bmd(wider, t, LOWER, cut)[0]) for t in settings.targets]
    return {
        int(row): tuple(
            WiderBound(bound, bmr, _existing(bmd[k]), _existing(bmdl[k]))
            for bmr, bmd, bmdl in found
        )
        for k, row in enumerate(rows)
    }


def _fit_records(
    name: str, fits: Fits, datasets: Sequence[QuantalData], settings: Settings
) -> list[Fit]:
    """Each study's `Fit`, as yet without estimates."""
    names, tests = [p.name for p in fits.model.parameters], goodness(fits)
    errors, wider, installed = (
        delta.standard_errors(fits),
        _wider_bounds(fits, settings),
        versions(),
    )
    p_values = p_value(tests.pearson, tests.df), p_value(tests.deviance, tests.df)
    fitted, on_bound, aic, records = expit(fits.logit), fits.on_bound, fits.aic, []
    for row, data in enumerate(datasets):
        theta, df = FrozenMap(zip(names, fits.theta[row].tolist(), strict=True)), int(tests.df[row])
        pearson = Test(float(tests.pearson[row]), df, _existing(p_values[0][row]))
        residuals = tuple(tests.residuals[row].tolist())
        flags = [
            *([] if fits.converged[row] else [flag("not-converged")]),
            *([] if fits.flat[row] else checks.bound_flags(fits.model, theta, wider.get(row, ()))),
            *([flag("ridge")] if fits.ridge[row] else []),
            *checks.fit_flags(pearson, residuals, settings.thresholds),
        ]
        records.append(
            Fit(
                data=data,
                model=name,
                parameters=theta,
                standard_errors=FrozenMap(zip(names, map(_existing, errors[row]), strict=True)),
                on_bound=tuple(k for k, on in zip(names, on_bound[row], strict=True) if on),
                information=tuple(map(tuple, fits.information[row].tolist())),
                loglik=float(fits.loglik[row]),
                aic=float(aic[row]),
                aic_bmds=float(2 * (tests.counted[row] - fits.loglik[row])),
                pearson=pearson,
                deviance=Test(float(tests.deviance[row]), df, _existing(p_values[1][row])),
                fitted=tuple(fitted[row].tolist()),
                residuals=residuals,
                converged=bool(fits.converged[row]),
                wider_bound=wider.get(row, ()),
                flags=tuple(flags),
                estimates=(),
                settings=settings,
                versions=installed,
            )
        )
    return records


class Block:
    """Studies with the same number of dose groups, analysed together."""

    def __init__(self, datasets: Sequence[QuantalData], settings: Settings) -> None:
        self.datasets, self.settings = datasets, settings
        self.estimation = Estimation(Studies.of(datasets), settings)
        self.found = {
            (name, method): self.estimation.estimates(name, method, settings.request)
            for name in settings.models
            for method in settings.methods_for(name)
        }
        self.fits = {
            name: _fit_records(name, self.estimation.named(name), datasets, settings)
            for name in settings.models
            if name not in _COMBINED
        }
        self.trend = trend_z(self.estimation.studies)

    @cached_property
    def members(self) -> dict[str, Fits]:
        return self.estimation.members()

    @cached_property
    def best_p(self) -> np.ndarray:
        # A member without degrees of freedom can still miss the data, so it is allowed one.
        tests = [goodness(fits) for fits in self.members.values()]
        return np.max([p_value(test.pearson, np.maximum(test.df, 1)) for test in tests], axis=0)

    @cached_property
    def envelope_fits(self) -> dict[int, Fit]:
        best = envelope.best_member(list(self.members.values()))
        found: dict[int, Fit] = {}
        for index, (name, fits) in enumerate(self.members.items()):
            if rows := np.flatnonzero(best == index).tolist():
                datasets = [self.datasets[row] for row in rows]
                settings = replace(self.settings, unrestricted=False)
                records = _fit_records(name, fits.take(np.array(rows)), datasets, settings)
                found.update(zip(rows, records, strict=True))
        return found

    @cached_property
    def weights(self) -> np.ndarray:
        return average.weights(self.estimation.averaged())

    @cached_property
    def rival_bmds(self) -> dict[float, dict[str, np.ndarray]]:
        """By BMR and standard model; infinite where that model fits clearly worse."""
        worst = self.members["stukel"].aic + self.settings.thresholds.rival_aic
        return {
            target.bmr: {
                name: np.where(fits.converged & (fits.aic <= worst), fits.bmd(target), np.inf)
                for name, fits in self.members.items()
                if name in STANDARD
            }
            for target in self.settings.targets
        }

    def protection_flags(self, row: int, bmr: float, bmdl: float) -> list[Flag]:
        rivals = {name: float(bmds[row]) for name, bmds in self.rival_bmds[bmr].items()}
        return list(checks.protection_flags(bmdl, rivals))

    def _link_test(self, row: int) -> Test | None:
        if "stukel" not in self.fits or self.settings.link_bound == 0:
            return None
        logistic = self.estimation.fitted(stukel_model(0.0)).loglik[row]
        statistic = max(2 * (self.fits["stukel"][row].loglik - float(logistic)), 0.0)
        df = min(2, len(self.datasets[row].dose) - 2)
        return Test(statistic, df, float(chdtrc(df, statistic)))

    def _estimates(
        self, row: int, flags: tuple[Flag, ...], fits: Mapping[str, Fit]
    ) -> list[Estimate]:
        estimates = []
        for (name, method), found in self.found.items():
            fit = fits.get(name)
            for i, bmr in enumerate(self.settings.bmr):
                values = float(found.bmd[i, row]), *found.limits[i, :, row].tolist()
                inherited = [*flags, *(fit.flags if fit else ())]
                if name == "stukel":
                    inherited += self.protection_flags(row, bmr, values[1])
                label, residuals = (name, method, bmr), fit.residuals if fit else None
                estimate = make_estimate(
                    self.datasets[row], self.settings, label, values, inherited, residuals
                )
                if found.setters is not None and estimate.status != "no-estimate":
                    lower, upper = (list(self.members)[k] for k in found.setters[i, :, row])
                    supported = not any(f.code in checks.UNSUPPORTED for f in flags)
                    estimate = replace(
                        estimate,
                        bmd_model=fits[name].model,
                        bmdl_model=lower,
                        bmdu_model=upper,
                        recommended=supported and estimate.status == "ok",
                    )
                estimates.append(estimate)
        return estimates

    def analysis(self, row: int) -> Analysis:
        data, models, z = self.datasets[row], self.settings.models, float(self.trend[row])
        trend = None if math.isnan(z) else Test(z, None, float(ndtr(-z)))
        best_p = float(self.best_p[row]) if {"stukel", "envelope"} & set(models) else None
        flags = tuple(checks.study_flags(data, trend, best_p, self.settings.thresholds))
        fits = {name: records[row] for name, records in self.fits.items()}
        best = {"envelope": self.envelope_fits[row]} if "envelope" in models else {}
        estimates = self._estimates(row, flags, fits | best)
        complete = {
            name: replace(
                fit,
                flags=(*flags, *fit.flags),
                estimates=tuple(e for e in estimates if e.model == name),
            )
            for name, fit in (fits | best).items()
        }
        weights = self.weights[:, row].tolist() if "average" in models else []
        return Analysis(
            data=data,
            envelope_fit=complete.pop("envelope", None),
            fits=FrozenMap(complete),
            estimates=tuple(estimates),
            weights=FrozenMap(zip(STANDARD, weights, strict=False)),
            trend=trend,
            link_test=self._link_test(row),
            flags=flags,
            settings=self.settings,
            versions=versions(),
        )
