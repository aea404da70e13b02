"""Where compiled code is kept, and the notice that a run is compiling."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
import pytensor


@cache
def directory() -> Path:
    """A folder named after everything that the compiled code depends on.

    Numba alone would miss a change in a file other than the compiled function's own.
    """
    package = Path(__file__).parents[1]
    patterns = (
        "link.py",
        "models/*.py",
        "solver/*.py",
        "posterior/coordinates.py",
        "posterior/density.py",
    )
    sources = [source for pattern in patterns for source in package.glob(pattern)]
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {pytensor.__version__}".encode())
    for source in sorted(sources):
        digest.update(f"{source} {source.stat().st_mtime}".encode() + source.read_bytes())
    root = os.environ.get("BAYES_STUKEL_CACHE") or platformdirs.user_cache_dir("bayes-stukel")
    folder = Path(root) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="bayes-stukel-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def numba_cache() -> Iterator[None]:
    """Functions decorated in this block are cached in `directory()`; a user's own are not."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    with numba_cache():
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls. It may not allocate arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


@cache
def announce_compiling() -> None:
    print("Compiling the models; this is needed once and takes under a minute.", file=sys.stderr)
