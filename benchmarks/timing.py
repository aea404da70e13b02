"""Wall-clock times of calls and of whole processes."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process(*command: object, repeats: int = 5, **environment: str) -> float:
    arguments, env = list(map(str, command)), os.environ | environment
    return seconds(
        lambda: subprocess.run(arguments, env=env, check=True, capture_output=True), repeats
    )
