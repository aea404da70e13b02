"""The methods paragraph to quote, and what is needed to repeat an analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from bayes_stukel.inference.envelope import deviance_cut
from bayes_stukel.models import STANDARD, envelope_members
from bayes_stukel.report.blocks import Block, Heading, Paragraph, Table
from bayes_stukel.results import Analysis
from bayes_stukel.settings import Settings
from bayes_stukel.version import __version__
from bayes_stukel.wording import exact, listed, percent

_METHODS = {
    "profile": "the profile likelihood",
    "score": "Rao's score test",
    "ellipsoid": "the Fisher-information ellipsoid",
    "delta": "the delta method on the log BMD",
    "bootstrap": "a parametric bootstrap of {:,} draws",
}


def _sentences(settings: Settings, prior: str | None) -> Iterator[str]:
    yield (
        f"Benchmark doses (BMD) for an {settings.risk} risk of "
        f"{listed([*map(exact, settings.bmr)])} over the fitted risk at the lowest dose were "
        f"estimated by binomial maximum likelihood with bayes-stukel {__version__}."
    )
    if "stukel" in settings.models:
        yield (
            "The Stukel model used the centered Stukel link of Das (2016, arXiv:1612.06930), "
            f"with both link parameters within +/-{exact(settings.link_bound)}."
        )
    if standard := [name for name in STANDARD if {name, "average"} & set(settings.models)]:
        powers = "unrestricted" if settings.unrestricted else "of at least 1"
        restricted = {"weibull", "log-logistic"} & set(standard)
        suffix = f", with Weibull and log-logistic powers {powers}" * bool(restricted)
        yield f"The standard models were {listed(standard)}{suffix}."
    if "average" in settings.models:
        yield "Their BMDs were averaged with AIC weights."
    draws = settings.bootstrap_draws
    methods = [_METHODS[name].format(draws) for name in settings.methods_for("stukel")]
    yield f"One-sided {percent(settings.level)} limits came from {listed(methods)}."
    if prior:
        yield f"The posterior was sampled with NUTS; the prior was {prior}."
    if "envelope" in settings.models:
        members = envelope_members(settings.link_bound)
        cut = deviance_cut(settings.level, [model.size for model in members.values()])
        yield (
            "The recommended BMDL is the envelope's: the lowest dose supported by one profile "
            f"likelihood over the {listed(list(members))} models (powers at least 1), with a "
            f"log-likelihood penalty of 0.5 a parameter and a deviance cut of {cut:.2f}."
        )


def closing(analyses: Sequence[Analysis]) -> Iterator[Block]:
    settings = analyses[0].settings
    prior = next((found.posterior.prior for found in analyses if found.posterior), None)
    yield from (Heading("Methods", top=True), Paragraph(" ".join(_sentences(settings, prior))))
    sources = dict.fromkeys(found.data.source or "given in Python" for found in analyses)
    versions = {name: number for found in analyses for name, number in found.versions.items()}
    rows = [["input", source] for source in sources]
    for name, value in asdict(settings).items():
        if isinstance(value, dict):
            value = tuple(f"{key} = {exact(limit)}" for key, limit in value.items())
        rows.append([name, ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)])
    rows.append(["versions", ", ".join(f"{name} {number}" for name, number in versions.items())])
    yield from (Heading("To repeat this analysis"), Table(["Setting", "Value"], rows, "ll"))
