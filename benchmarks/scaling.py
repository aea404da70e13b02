"""Time and peak memory of the command, Stukel model alone, on one and on ten corpora (Unix).

python benchmarks/scaling.py [--corpus FILE]
"""

import argparse
import random
import resource
import tempfile
from pathlib import Path

from corpus import COMMAND, DEFAULT_CORPUS, sample_studies
from timing import process

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=DEFAULT_CORPUS)
    studies, rng = sample_studies(parser.parse_args().corpus, 10**6), random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            # Doses are jittered, so that no two sets are the same.
            lines = [
                f"{name}-{copy},{dose * rng.uniform(0.95, 1.05)},{n},{affected}\n"
                for copy in range(copies)
                for name, study in studies.items()
                for dose, n, affected in zip(*study.values(), strict=True)
            ]
            path = Path(folder) / "sets.csv"
            path.write_text("dataset,dose,n,affected\n" + "".join(lines))
            taken = process(
                *COMMAND, "fit", path, "--models", "stukel", "--format", "csv", repeats=1
            )
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
            print(f"{copies * len(studies):,} sets: {taken:.0f} s, {peak:.0f} MB")
