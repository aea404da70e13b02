"""Lay documents out as HTML: the self-contained report, and Jupyter's display."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader

from bayes_stukel.records import Refused
from bayes_stukel.report import documents, plots, tables
from bayes_stukel.report.blocks import Block, Heading, Paragraph, Picture
from bayes_stukel.report.methods_text import closing
from bayes_stukel.results import Analysis, Batch, Fit, name_of
from bayes_stukel.wording import printable

# Beyond these, a page with everything would be too slow to write and to open.
MOST_WITH_PLOTS = 20
MOST_WITH_MODELS = 500


@dataclass(frozen=True)
class _Section:
    name: str
    blocks: Iterable[Block]
    folded: bool


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("bayes_stukel.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        kind=lambda block: type(block).__name__,
        base64=lambda data: base64.b64encode(data).decode(),
        printable=printable,
    )
    return environment


def _picture(result: Any, kind: str, bmr: float | None) -> Picture:
    return Picture(plots.image(result, kind, bmr), plots.KINDS[kind][1])


def _pictures(analysis: Analysis, kinds: Sequence[str]) -> Iterator[Picture]:
    estimable = analysis.estimates[0].status != "no-estimate"
    for kind in kinds:
        if not plots.lacking(kind, analysis.settings) and (estimable or kind == "curves"):
            yield from (_picture(analysis, kind, bmr) for bmr in analysis.settings.bmr)


def _in_full(analysis: Analysis) -> Iterator[Block]:
    yield from documents.opening(analysis)
    yield from _pictures(analysis, ("curves", "intervals"))
    yield from documents.details(analysis)
    yield from _fitted_values(analysis)
    if further := list(_pictures(analysis, ("profile", "link-bound", "posterior", "comparison"))):
        yield Heading("How the limits arise")
        yield from further


def _fitted_values(analysis: Analysis) -> Iterator[Block]:
    if fits := list(analysis.fits.values()):
        yield from (Heading("Scaled residuals"), tables.residuals(analysis.data, fits))
        yield from (Heading("Parameters, on the scaled dose"), tables.parameters(fits))


def _without_plots(analysis: Analysis, with_models: bool) -> Iterator[Block]:
    yield from list(documents.opening(analysis))[1:]
    if with_models:
        yield from (*documents.details(analysis), *_fitted_values(analysis))
    else:
        yield from documents.data_as_read(analysis, [])


def report(results: Sequence[Analysis | Refused]) -> str:
    analyses = [result for result in results if isinstance(result, Analysis)]
    single, folded = len(results) == len(analyses) == 1, len(analyses) > MOST_WITH_PLOTS
    with_models = len(analyses) <= MOST_WITH_MODELS
    sections = [
        _Section(a.data.name, _without_plots(a, with_models) if folded else _in_full(a), folded)
        for a in analyses
    ]
    summary = [] if single else list(documents.summary(results))
    if folded:
        left_out = "plots" if with_models else "plots and tables of models"
        advice = f"a report on {MOST_WITH_PLOTS} data sets or fewer has everything"
        summary += [
            Heading("Each data set"),
            Paragraph(f"Open one by its name. Its {left_out} are left out here; {advice}."),
        ]
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=name_of(results[0]) if single else f"{len(results):,} data sets",
            summary=summary,
            anchors={section.name: k for k, section in enumerate(sections)},
            sections=sections,
            closing=closing(analyses) if analyses else [],
        )
    )


def notebook_fragment(result: Any) -> str:
    if isinstance(result, Batch) and len(result) == 1 and isinstance(result[0], Analysis):
        result = result[0]
    blocks = list(documents.describe(result))
    if isinstance(result, Analysis | Fit):
        blocks.append(_picture(result, "curves", None))
    elif hasattr(result, "comparison"):
        blocks.append(_picture(result, "comparison", None))
    return _templates().get_template("fragment.html").render(blocks=blocks)
