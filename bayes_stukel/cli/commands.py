"""What each subcommand does with its options."""

import sys
from dataclasses import fields
from typing import Any

from bayes_stukel.analysis import analyze
from bayes_stukel.cli import outputs
from bayes_stukel.cli.workers import executor_for
from bayes_stukel.data import QuantalData
from bayes_stukel.errors import InputError
from bayes_stukel.readers import example_text, read
from bayes_stukel.records import Refused
from bayes_stukel.report import files, tables
from bayes_stukel.settings import Settings
from bayes_stukel.simulation import study
from bayes_stukel.wording import printable

_SETTINGS = [item.name for item in fields(Settings)]


def _given(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def example(_: dict[str, Any]) -> int:
    sys.stdout.write(example_text())
    return 0


def fit(options: dict[str, Any]) -> int:
    settings = _given(options, *_SETTINGS)
    settings["thresholds"] = dict(options.get("threshold", ()))
    source = options["file"]
    wanted = outputs.planned(options, source, Settings(**settings))
    datasets = read(
        sys.stdin.buffer if source == "-" else source,
        decimal={"point": ".", "comma": ","}.get(options.get("decimal", "")),
        **_given(options, "dose", "n", "affected", "by", "sheet", "encoding"),
    )
    with executor_for(options.get("jobs", 1), options.get("scheduler")) as executor:
        batch = analyze(datasets, executor=executor, **settings)
    refused = [result for result in batch if isinstance(result, Refused)]
    try:
        outputs.write(batch, wanted)
    finally:
        # The results are shown even if a file could not be written.
        if options["format"] == "text":
            print(batch)
        else:
            files.write_results(batch.results, options["format"], sys.stdout)
            notes = tables.notes([data for data in datasets if isinstance(data, QuantalData)])
            for line in (*notes, *(f"{result.name}: {result.reason}" for result in refused)):
                print(printable(line), file=sys.stderr)
    return 1 if refused else 0


def simulate(options: dict[str, Any]) -> int:
    given = _given(options, *_SETTINGS, "dose", "studies", "screen")
    if "output" in options:
        files.check_target(options["output"], files.TABLE_ENDINGS)
    if "paper" in options:
        if fixed := [k for k in ("curve", "dose", "n", "bmr", "models", "methods") if k in options]:
            raise InputError(f"--paper sets --{fixed[0]} itself; leave one of them out.")
        cells = study.paper_plan(**given)
    else:
        curves, sizes = options.get("curve", "paper"), options.get("n", [50])
        cells = [cell for n in sizes for cell in study.plan(curves, n=n, **given)]
    with executor_for(options.get("jobs", 1), options.get("scheduler")) as executor:
        simulation = study.run(cells, executor, options.get("checkpoint"), progress=True)
    try:
        if "output" in options:
            simulation.save(options["output"])
    finally:
        if options["format"] == "text":
            print(simulation)
        else:
            simulation.write(options["format"], sys.stdout)
    return 0
