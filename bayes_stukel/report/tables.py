"""The tables that people read, rounded."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayes_stukel.data import QuantalData
from bayes_stukel.flags import FLAGS, QUESTIONABLE
from bayes_stukel.records import Estimate
from bayes_stukel.report.blocks import Table
from bayes_stukel.results import Analysis, Fit
from bayes_stukel.wording import exact, figure, probability

if TYPE_CHECKING:
    from bayes_stukel.posterior.result import Posterior


def titled(word: str, unit: str) -> str:
    return f"{word} ({unit})" if unit else word


def _doses(estimate: Estimate) -> list[str]:
    limits = [
        figure(limit) * (estimate.method != "none") for limit in (estimate.bmdl, estimate.bmdu)
    ]
    return [figure(estimate.bmd), *limits]


def _residual(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}" if abs(value) < 1e4 else figure(value)


def models(analysis: Analysis, bmr: float) -> Table:
    estimates = [estimate for estimate in analysis.estimates if estimate.bmr == bmr]
    estimates.sort(key=lambda estimate: analysis.settings.models.index(estimate.model))
    several = len({estimate.method for estimate in estimates} - {"none"}) > 1
    rows = []
    for estimate in estimates:
        fit, weight = analysis.fits.get(estimate.model), analysis.weights.get(estimate.model)
        named = several and estimate.method != "none"
        rows.append(
            [
                f"{estimate.model}, {estimate.method}" if named else estimate.model,
                *_doses(estimate),
                f"{fit.aic:.2f}" if fit else "",
                probability(fit.pearson.p_value) if fit else "",
                "" if weight is None else f"{weight:.3f}",
                ", ".join(found.code for found in estimate.flags if found not in analysis.flags),
            ]
        )
    return Table(
        ["Model", "BMD", "BMDL", "BMDU", "AIC", "Fit p", "Weight", "Flags"], rows, "lrrrrrrl"
    )


def data(study: QuantalData, fits: Sequence[Fit]) -> Table:
    header = [titled("Dose", study.unit), "n", "Affected", "Observed"]
    rows = [
        [exact(dose), exact(n), exact(affected), f"{affected / n:.3f}"]
        for dose, n, affected in zip(study.dose, study.n, study.affected, strict=True)
    ]
    for fit in fits:
        header += [f"{fit.model.capitalize()} fit", "Scaled residual"]
        for row, risk, residual in zip(rows, fit.fitted, fit.residuals, strict=True):
            row += [f"{risk:.3f}", _residual(residual)]
    return Table(header, rows, "r" * len(header))


def residuals(study: QuantalData, fits: Sequence[Fit]) -> Table:
    header = [titled("Dose", study.unit), *(fit.model for fit in fits)]
    rows = [
        [exact(dose), *(_residual(fit.residuals[i]) for fit in fits)]
        for i, dose in enumerate(study.dose)
    ]
    return Table(header, rows, "r" * len(header))


def parameters(fits: Sequence[Fit]) -> Table:
    rows = [
        [
            fit.model,
            name,
            figure(value, 4),
            figure(fit.standard_errors[name], 4),
            "on a bound" if name in fit.on_bound else "",
        ]
        for fit in fits
        for name, value in fit.parameters.items()
    ]
    return Table(["Model", "Parameter", "Estimate", "Standard error", ""], rows, "llrrl")


def comparison(posterior: "Posterior") -> Table:
    rows = []
    for estimate in posterior.comparison:
        doses, sampled = _doses(estimate), estimate.method in ("laplace", "posterior")
        if estimate.method == "posterior":
            errors = [f" +/- {figure(e, 2)}" if e else "" for e in posterior.mcse[estimate.bmr]]
            doses = [dose + error for dose, error in zip(doses, errors, strict=True)]
        rows.append([exact(estimate.bmr), estimate.method, "median" if sampled else "MAP", *doses])
    doses = [titled(word, posterior.fit.data.unit) for word in ("BMD", "BMDL", "BMDU")]
    return Table(["BMR", "Method", "BMD is the", *doses], rows, "lllrrr")


def batch(analyses: Sequence[Analysis]) -> Table:
    """A row for each data set and BMR: the first model and method, and the envelope."""
    settings, rows = analyses[0].settings, []
    lead = settings.lead
    method = "posterior" if "posterior" in settings.methods else settings.methods_for(lead)[0]
    for analysis in analyses:
        for bmr in settings.bmr:
            shown = [analysis.estimate(lead, method=method, bmr=bmr)]
            row = [analysis.data.name, exact(bmr), *_doses(shown[0])[:2]]
            if "envelope" in settings.models:
                shown.append(analysis.estimate("envelope", bmr=bmr))
                row.append(figure(shown[-1].bmdl) if shown[-1].recommended else "no BMD")
            codes = (f.code for e in shown for f in e.flags if f.severity == QUESTIONABLE)
            rows.append([*row, analysis.data.unit, ", ".join(dict.fromkeys(codes))])
    point = f"{lead.capitalize()} {'median BMD' if method == 'posterior' else 'BMD'}"
    header = ["Data set", "BMR", point, f"{method} BMDL".removeprefix("none ")]
    header += ["Envelope BMDL"] * ("envelope" in settings.models) + ["Unit", "Questionable"]
    if not any(analysis.data.unit for analysis in analyses):
        for row in (header, *rows):
            del row[-2]
    return Table(header, rows, "".join("r" if "BM" in title else "l" for title in header))


def legend(table: Table) -> list[str]:
    """The sentence of each flag that the table's last column names."""
    used = {code for row in table.rows for code in row[-1].split(", ")}
    return [f"{code}: {sentence}" for code, (_, sentence) in FLAGS.items() if code in used]


def notes(datasets: Sequence[QuantalData]) -> list[str]:
    """Each note once, with the data sets that it concerns."""
    names = defaultdict(list)
    for study in datasets:
        for note in study.notes:
            names[note].append(study.name)

    def scope(found: list[str]) -> str:
        if len(found) == len(datasets):
            return ""
        return ", ".join(found[:3]) + (f" and {len(found) - 3} more: " if len(found) > 3 else ": ")

    return [scope(found) + note for note, found in names.items()]
