"""The files that `fit` is asked to write: checked before the work, written after it."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayes_stukel.errors import InputError
from bayes_stukel.report import files
from bayes_stukel.results import Analysis, Batch
from bayes_stukel.settings import Settings
from bayes_stukel.wording import printable

_ENDINGS = {
    "output": files.TABLE_ENDINGS,
    "report": files.PAGE_ENDINGS,
    "save_posterior": (".nc",),
    "plot": (".png", ".svg", ".pdf"),
}


def _is_input(path: Path, source: str) -> bool:
    with suppress(OSError, ValueError):
        given = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(given, path.stat())
    return False


def _numbered(path: Path, batch: Batch) -> Iterator[tuple[Analysis, Path]]:
    """With several data sets, each file carries its set's position."""
    for position, result in enumerate(batch, start=1):
        if isinstance(result, Analysis):
            yield result, path.with_stem(f"{path.stem}-{position}") if len(batch) > 1 else path


def planned(options: dict[str, Any], source: str, settings: Settings) -> list[tuple[str, Path]]:
    """What to write, a plot's kind or an option's name, and where."""
    wanted = [(key, key, options[key]) for key in _ENDINGS if key in options and key != "plot"]
    for request in options.get("plot", ()):
        from bayes_stukel.report.plots import check_kind

        kind, _, name = request.partition("=") if "=" in request else ("curves", "", request)
        check_kind(kind, settings)
        wanted.append(("plot", kind, name))
    if "save_posterior" in options and "posterior" not in settings.methods:
        raise InputError("--save-posterior needs the method posterior; add it to --methods.")
    for _, _, name in wanted:
        if _is_input(Path(name), source):
            raise InputError(
                f"{name} is the input file, which is never overwritten; choose another name."
            )
    return [(what, files.check_target(name, _ENDINGS[key])) for key, what, name in wanted]


def write(batch: Batch, wanted: Sequence[tuple[str, Path]]) -> None:
    for what, path in wanted:
        if what in ("output", "report"):
            batch.save(path)
            continue
        for analysis, target in _numbered(path, batch):
            if what in ("save_posterior", "posterior", "comparison") and analysis.posterior is None:
                print(f"{printable(analysis.data.name)} has no posterior to save.", file=sys.stderr)
            elif what == "save_posterior" and analysis.posterior is not None:
                analysis.posterior.save(target)
            else:
                from bayes_stukel.report import plots

                with files.replacing(target) as draft:
                    draft.write_bytes(plots.image(analysis, what, None, target.suffix[1:].lower()))
