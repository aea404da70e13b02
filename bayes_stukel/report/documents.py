"""What a result says, as blocks: the one wording for the terminal, Jupyter and the report."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from bayes_stukel.checks import UNSUPPORTED
from bayes_stukel.flags import NOTE, QUESTIONABLE, WARNING
from bayes_stukel.records import Estimate, Flag, Refused, Test
from bayes_stukel.report import tables
from bayes_stukel.report.blocks import Block, Bullets, Heading, Paragraph
from bayes_stukel.results import Analysis, Batch, Fit
from bayes_stukel.settings import Settings
from bayes_stukel.wording import exact, figure, p_is, percent, with_unit

if TYPE_CHECKING:
    from bayes_stukel.posterior.result import Posterior

_NO_ENVELOPE = (
    "The envelope was not run, so no BMDL is recommended. The Stukel BMDL alone is often too high "
    "where the true curve is linear at low dose."
)


def basis(settings: Settings) -> str:
    return f"{settings.risk.capitalize()} risk, one-sided {percent(settings.level)} limits."


def _interval(estimate: Estimate, unit: str) -> str:
    name = f"{estimate.model.capitalize()} BMD"
    if estimate.status == "no-estimate":
        return f"{name}: no estimate."
    name += " (posterior median)" if estimate.method == "posterior" else ""
    text = f"{name} {with_unit(estimate.bmd, unit)}"
    if estimate.method != "none":
        text += f"; {estimate.method} BMDL {figure(estimate.bmdl)}, BMDU {figure(estimate.bmdu)}"
    codes = {found.code for found in estimate.flags}
    unsafe = {"stukel-not-protective", "posterior-not-converged"} & codes
    return text + (" (do not use: see below)." if unsafe else ".")


def _recommendation(envelope: Estimate, unit: str) -> Iterator[Block]:
    if envelope.recommended:
        yield Paragraph(f"Carry forward the envelope BMDL: {with_unit(envelope.bmdl, unit)}", True)
        yield Paragraph(
            f"Slope factor (BMR / BMDL) {figure(envelope.slope_factor)} per "
            f"{unit or 'unit of dose'}. The {envelope.bmdl_model} model sets this limit. "
            f"The envelope's BMD is {figure(envelope.bmd)}, by {envelope.bmd_model}, and its "
            f"BMDU {figure(envelope.bmdu)}, by {envelope.bmdu_model}."
        )
        return
    reasons = (found for found in envelope.flags if found.code in (*UNSUPPORTED, envelope.status))
    yield Paragraph(f"These data support no BMD. {next(reasons).message}", True)


def _answer(estimates: Sequence[Estimate], settings: Settings, unit: str) -> Iterator[Block]:
    lead = settings.lead
    for bmr in settings.bmr:
        yield Heading(f"BMR {exact(bmr)}")
        chosen = [estimate for estimate in estimates if estimate.bmr == bmr]
        for estimate in chosen:
            if estimate.model == lead != "envelope":
                yield Paragraph(_interval(estimate, unit))
        for estimate in chosen:
            if estimate.model == "envelope":
                yield from _recommendation(estimate, unit)
    if lead == "stukel" and "envelope" not in settings.models:
        yield Paragraph(_NO_ENVELOPE, True)


def _worries(estimates: Sequence[Estimate], general: Sequence[Flag]) -> Iterator[Block]:
    """Each flag once, with the results that it is about."""
    about: dict[Flag, list[Estimate]] = {found: [] for found in general}
    for estimate in estimates:
        for found in estimate.flags:
            if found not in general:
                about.setdefault(found, []).append(estimate)
    items = []
    for found in sorted(about, key=lambda f: (QUESTIONABLE, WARNING, NOTE).index(f.severity)):
        concerned = about[found]
        where = [", ".join(dict.fromkeys(e.model for e in concerned))]
        peers = [e for e in estimates if e.model in {c.model for c in concerned}]
        if (methods := {e.method for e in concerned}) != {e.method for e in peers}:
            where.append(", ".join(sorted(methods)))
        if (bmrs := {e.bmr for e in concerned}) != {e.bmr for e in peers}:
            where.append("BMR " + ", ".join(map(exact, sorted(bmrs))))
        scope = f" ({'; '.join(where)})" if concerned else ""
        items.append(f"{found.severity.capitalize()}{scope}: {found.message} [{found.code}]")
    yield Heading("What to worry about")
    yield Bullets(items or ["No check raised a flag on these results."])


def _test(name: str, symbol: str, test: Test) -> str:
    if test.p_value is None:
        return (
            f"{name}: {symbol} = {figure(round(test.statistic, 6))}; no degrees of freedom remain."
        )
    df = "" if test.df is None else f" on {test.df} df"
    return f"{name}: {symbol} = {figure(round(test.statistic, 6))}{df}, {p_is(test.p_value)}."


def _fit_tests(fit: Fit) -> list[str]:
    return [
        _test(f"Pearson test of the {fit.model} fit", "chi2", fit.pearson),
        _test(f"Deviance test of the {fit.model} fit", "chi2", fit.deviance),
    ]


def data_as_read(result: Analysis | Fit, fits: Sequence[Fit]) -> Iterator[Block]:
    yield Heading("Data as read")
    yield tables.data(result.data, fits)
    if result.data.notes:
        yield Bullets(result.data.notes)


def _posterior(posterior: "Posterior") -> Iterator[Block]:
    run = posterior.diagnostics
    verdict = "converged" if run.converged else "did NOT converge: do not use its limits"
    yield Heading("Posterior beside the MAP")
    yield tables.comparison(posterior)
    yield Bullets(
        [
            f"Prior: {posterior.prior}.",
            "+/- is the Monte Carlo error. The Laplace row is a normal curve at the MAP, cut to "
            "the box" + ("." if posterior.laplace is not None else "; here it does not exist."),
            f"NUTS, {run.chains} chains of {run.draws} draws, {verdict}. R-hat {run.rhat:.3f}, "
            f"bulk ESS {run.ess_bulk:.0f}, tail ESS {run.ess_tail:.0f} ({run.bmd_ess_tail:.0f} for "
            f"the BMD), {run.divergences} divergences.",
            f"Posterior predictive {p_is(posterior.predictive_p)} (small means a poor fit).",
        ]
    )


def _opening(
    title: str, source: Analysis | Fit, estimates: Sequence[Estimate], general: Sequence[Flag]
) -> Iterator[Block]:
    yield from (Heading(title, top=True), Paragraph(basis(source.settings)))
    yield from _answer(estimates, source.settings, source.data.unit)
    main = [e for e in estimates if e.model in (source.settings.lead, "envelope")]
    yield from _worries(main, general)


def opening(analysis: Analysis) -> Iterator[Block]:
    """The answer, and what to worry about."""
    return _opening(analysis.data.name, analysis, analysis.estimates, analysis.flags)


def details(analysis: Analysis) -> Iterator[Block]:
    for bmr in analysis.settings.bmr:
        unit = f", doses in {analysis.data.unit}" if analysis.data.unit else ""
        yield Heading(f"Models at BMR {exact(bmr)}{unit}")
        yield tables.models(analysis, bmr)
    if analysis.posterior is not None:
        yield from _posterior(analysis.posterior)
    shown = (
        [analysis.fits["stukel"]] if "stukel" in analysis.fits else [*analysis.fits.values()][:1]
    )
    tests = [line for fit in shown for line in _fit_tests(fit)]
    if analysis.link_test:
        tests.append(_test("Stukel link against the logistic", "chi2", analysis.link_test))
    if analysis.trend:
        tests.append(_test("Cochran-Armitage trend", "z", analysis.trend))
    if tests:
        yield from (Heading("Tests"), Bullets(tests))
    yield from data_as_read(analysis, shown)


def summary(results: Sequence[Analysis | Refused]) -> Iterator[Block]:
    analyses = [result for result in results if isinstance(result, Analysis)]
    refused = len(results) - len(analyses)
    yield Heading(
        f"{len(results):,} data sets" + (f", {refused:,} not analysed" * bool(refused)), True
    )
    if analyses:
        settings = analyses[0].settings
        if "envelope" in settings.models:
            yield Paragraph(f"{basis(settings)} The envelope BMDL is the one to carry forward.")
        else:
            yield Paragraph(f"{basis(settings)} {_NO_ENVELOPE * ('stukel' in settings.models)}")
        table = tables.batch(analyses)
        yield table
        if legend := tables.legend(table):
            yield from (Heading("Flags"), Bullets(legend))
    if refused:
        yield Heading("Not analysed")
        yield Bullets([f"{r.name}: {r.reason}" for r in results if isinstance(r, Refused)])
    if notes := tables.notes([analysis.data for analysis in analyses]):
        yield from (Heading("Notes on the data"), Bullets(notes))


@singledispatch
def describe(posterior: Any) -> Iterator[Block]:
    """The document of any result. The posterior is the default, as naming it would import it."""
    fit = posterior.fit
    yield from _opening(f"{fit.data.name}: stukel posterior", fit, posterior.estimates, ())
    yield from _posterior(posterior)


@describe.register
def _(analysis: Analysis) -> Iterator[Block]:
    yield from (*opening(analysis), *details(analysis))


@describe.register
def _(batch: Batch) -> Iterator[Block]:
    single = len(batch) == 1 and isinstance(batch[0], Analysis)
    return describe(batch[0]) if single else summary(batch.results)


@describe.register
def _(fit: Fit) -> Iterator[Block]:
    yield from _opening(f"{fit.data.name}: {fit.model} model", fit, fit.estimates, ())
    yield from (Heading("Parameters, on the scaled dose"), tables.parameters([fit]))
    totals = f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}."
    yield from (Heading("Tests"), Bullets([totals, *_fit_tests(fit)]))
    yield from data_as_read(fit, [fit])
