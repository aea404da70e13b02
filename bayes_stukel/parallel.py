"""Run independent tasks here or on an executor, with a progress bar on a terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from typing import Any

from bayes_stukel.errors import InputError


def completed[T](
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[int, T]]:
    """Each task's position and result, as they finish."""
    if executor is None:
        yield from ((index, function(*task)) for index, task in enumerate(tasks))
        return
    if not hasattr(executor, "submit"):
        raise InputError(f"The executor must be like ProcessPoolExecutor(2), not {executor!r}.")
    futures = {executor.submit(function, *task): index for index, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def progress_bar(label: str, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Yields the function that advances the bar."""
    if not (wanted and total > 1 and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.advance(task, done)
