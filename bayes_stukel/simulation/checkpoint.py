"""Finished cells in a file, so that an interrupted run resumes to the same numbers."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayes_stukel.errors import InputError
from bayes_stukel.report.files import check_target, replacing
from bayes_stukel.report.rows import plain
from bayes_stukel.simulation.cell import Cell

FORMAT_VERSION = 1
Rows = list[dict[str, Any]]


def _described(cell: Cell) -> dict[str, Any]:
    described = plain(cell, ("settings",)) | plain(cell.settings, ("thresholds", "prior"))
    # Rounded, since the last digits of a curve may differ between machines.
    for key in ("risks", "true_bmds"):
        described[key] = [float(f"{value:.9g}") for value in described[key]]
    return described


class Checkpoint:
    def __init__(self, path: str | Path | None, cells: Sequence[Cell]) -> None:
        self.path = None if path is None else check_target(path)
        self.plan = [_described(cell) for cell in cells]
        self.finished: dict[int, Rows] = {}
        if self.path is not None and self.path.exists():
            self._load(self.path)

    def _load(self, path: Path) -> None:
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            version, plan = stored["format_version"], stored["plan"]
            self.finished = {int(k): _infinities(rows) for k, rows in stored["finished"].items()}
            pairs = zip(self.plan, plan, strict=False)
            differing = sorted({k for new, old in pairs for k in old if new.get(k) != old[k]})
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is not a checkpoint; give another file name.") from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}; upgrade bayes-stukel to read it."
            )
        if differing or len(plan) != len(self.plan):
            raise InputError(
                f"{path} was made with other settings ({', '.join(differing) or 'cells'}); "
                "repeat those, or give another file name."
            )

    def record(self, index: int, rows: Rows) -> None:
        self.finished[index] = rows
        if self.path is not None:
            stored = {
                "format_version": FORMAT_VERSION,
                "plan": self.plan,
                "finished": self.finished,
            }
            with replacing(self.path) as draft:
                draft.write_text(json.dumps(plain(stored)), encoding="utf-8")


def _infinities(rows: Rows) -> Rows:
    return [{k: float(v) if v == "inf" else v for k, v in row.items()} for row in rows]
