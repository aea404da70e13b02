"""The executor that `--jobs` or `--scheduler` asks for."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from bayes_stukel.analysis import analyze
from bayes_stukel.errors import InputError
from bayes_stukel.readers import example
from bayes_stukel.settings import whole_number


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install bayes-stukel with its extra 'dask'."
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}.") from None
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif whole_number("--jobs", jobs, 1, 1024) == 1:
        yield None
    else:
        # Compiled here once, and not by every worker at the same time.
        analyze(example())
        quiet = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), **quiet) as pool:  # type: ignore[call-overload]
            try:
                yield pool
            except BaseException:
                for worker in multiprocessing.active_children():
                    worker.terminate()
                raise
