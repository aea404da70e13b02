"""What the benchmarks share: seeded samples of a long-format file, and pybmds at arm's length."""

import csv
import json
import random
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Study = dict[str, list[float]]
DEFAULT_CORPUS = Path(__file__).parents[2] / "shared" / "data" / "corpus.csv"
EXAMPLE = Path(__file__).parents[1] / "bayes_stukel" / "example.csv"
COMMAND = sys.executable, "-m", "bayes_stukel"


def sample_studies(path: Path, count: int, seed: int = 0) -> dict[str, Study]:
    """Draw `count` data sets that have a control and at least three dose groups."""
    studies: dict[str, Study] = defaultdict(lambda: defaultdict(list))
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            for column in ("dose", "n", "affected"):
                studies[row["dataset"]][column].append(float(row[column]))
    usable = [name for name, s in studies.items() if len(s["dose"]) > 2 and min(s["dose"]) == 0]
    chosen = random.Random(seed).sample(usable, min(count, len(usable)))
    return {name: dict(studies[name]) for name in chosen}


def run_pybmds(studies: dict[str, Study], *, default_session: bool = False) -> dict[str, Any]:
    """Results by name. A set on which pybmds aborts is left out."""
    worker = Path(__file__).with_name("pybmds_worker.py")
    results, waiting = {}, list(studies)
    while waiting:
        requests = [json.dumps({**studies[k], "default_session": default_session}) for k in waiting]
        output = subprocess.run(
            [sys.executable, worker], input="\n".join(requests), capture_output=True, text=True
        ).stdout
        answers = [line[7:] for line in output.splitlines() if line.startswith("RESULT ")]
        results.update(zip(waiting, map(json.loads, answers), strict=False))
        waiting = waiting[len(answers) + 1 :]
    return results
