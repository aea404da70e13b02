"""The calls that tie everything together: `analyze`, `fit` and `sample`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from bayes_stukel.assembly import Block
from bayes_stukel.data import QuantalData, one_study
from bayes_stukel.errors import InputError
from bayes_stukel.parallel import completed, progress_bar
from bayes_stukel.records import Refused
from bayes_stukel.results import Analysis, Batch, Fit
from bayes_stukel.settings import Settings

if TYPE_CHECKING:
    from bayes_stukel.posterior.priors import Prior
    from bayes_stukel.posterior.result import Posterior

Item = QuantalData | Refused
_BLOCK = 64


def _analyze_block(
    datasets: Sequence[QuantalData], settings: Settings, **sampling: Any
) -> list[Analysis]:
    block = Block(datasets, settings)
    analyses = [block.analysis(row) for row in range(len(datasets))]
    if "posterior" not in settings.methods:
        return analyses
    from bayes_stukel.posterior.summary import with_posterior

    return [with_posterior(found, block, row, **sampling) for row, found in enumerate(analyses)]


def _analyze_apart(
    datasets: Sequence[QuantalData], settings: Settings, progress: bool = False
) -> list[Analysis | Refused]:
    """Should a data set break a computation, it alone is refused."""
    try:
        return list(_analyze_block(datasets, settings, progress=progress))
    except (ArithmeticError, ValueError, RuntimeError) as error:
        if len(datasets) == 1:
            return [Refused(datasets[0].name, f"The computation failed: {error}")]
        return [result for data in datasets for result in _analyze_apart([data], settings)]


def _analyze_many(
    items: Sequence[Item], settings: Settings, executor: Executor | None, progress: bool
) -> Batch:
    results: list[Any] = list(items)
    by_size = defaultdict(list)
    for index, item in enumerate(items):
        if isinstance(item, QuantalData):
            by_size[len(item.dose)].append(index)
    size = 1 if {"posterior", "bootstrap"} & set(settings.methods) else _BLOCK
    blocks = [rows[k : k + size] for rows in by_size.values() for k in range(0, len(rows), size)]
    tasks = [
        ([items[index] for index in block], settings, progress and len(items) == 1)
        for block in blocks
    ]
    with progress_bar("Data sets", sum(map(len, blocks)), progress) as advance:
        for position, analyses in completed(_analyze_apart, tasks, executor):
            for index, analysis in zip(blocks[position], analyses, strict=True):
                results[index] = analysis
            advance(len(analyses))
    return Batch(tuple(results))


@overload
def analyze(data: QuantalData, **options: Any) -> Analysis: ...
@overload
def analyze(data: Iterable[Item], **options: Any) -> Batch: ...
def analyze(  # type: ignore[misc]
    data: QuantalData | Iterable[Item],
    *,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> Analysis | Batch:
    """The whole job: by default the Stukel model, the standard eight, average and envelope.

    One study gives an `Analysis`; several, such as `read` returns, give a `Batch`, computed on
    `executor` if there is one. The options are `bmr` (one or several), `risk`, `level`, `models`,
    `methods`, `link_bound`, `unrestricted`, `seed`, `bootstrap_draws`, `prior` and `thresholds`.
    """
    settings = Settings.of(options)
    if isinstance(data, QuantalData):
        return _analyze_block([data], settings, progress=progress)[0]
    items = list(data) if isinstance(data, Iterable) else []
    if not items or not all(isinstance(item, QuantalData | Refused) for item in items):
        raise InputError("Pass a QuantalData or a list of them; read() makes them from a table.")
    return _analyze_many(items, settings, executor, progress)


def fit(data: QuantalData | Sequence[Item], model: str = "stukel", **options: Any) -> Fit:
    """Fit one model and find its limits. The options are those of `analyze`."""
    if "models" in options:
        raise InputError("fit() takes one model, as model=; analyze() takes several.")
    analysis = analyze(one_study(data), models=[model], **options)
    if not analysis.fits:
        raise InputError(f"{model!r} combines several models; use analyze() for it.")
    return replace(next(iter(analysis.fits.values())), estimates=analysis.estimates)


def sample(
    data: QuantalData | Sequence[Item],
    *,
    prior: "Prior" = "flat",
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    progress: bool = True,
    **options: Any,
) -> "Posterior":
    """Sample the Stukel model's posterior with NUTS.

    `prior` is "flat", "weak", or a mapping from b0, b1, a1 and a2 to PyMC distributions made with
    ``.dist()``; every prior is cut to the box. Without `draws`, a run that falls short of the
    convergence checks is repeated with more effort. The options are `bmr`, `risk`, `level`,
    `link_bound`, `seed` and `thresholds`, as in `analyze`.
    """
    named: dict[str, Any] = {"prior": prior} if isinstance(prior, str) else {}
    settings = Settings.of(named | options, models=("stukel",), methods=("posterior",))
    sampling = {
        "prior": prior,
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "progress": progress,
    }
    analysis = _analyze_block([one_study(data)], settings, **sampling)[0]
    if analysis.posterior is None:
        raise InputError(analysis.flags[0].message)
    return analysis.posterior
