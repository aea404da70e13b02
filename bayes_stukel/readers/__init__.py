"""Bytes to grids of cells, a grid to a table with known columns, a table to studies."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from bayes_stukel.data import QuantalData
from bayes_stukel.errors import InputError
from bayes_stukel.readers import grids, layouts
from bayes_stukel.readers.columns import assign_roles
from bayes_stukel.readers.table import Names, find_table
from bayes_stukel.records import Refused


def _listed(names: Any) -> tuple[str, ...]:
    many = [] if names is None else names if isinstance(names, list | tuple) else [names]
    return tuple(dict.fromkeys(map(str, many)))


def read(
    source: Any,
    *,
    dose: str | None = None,
    n: str | None = None,
    affected: str | Sequence[str] = (),
    by: str | Sequence[str] = (),
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[QuantalData | Refused, ...]:
    """The data sets in a file (a path or an open file) or a DataFrame.

    Columns are found by their headers, or named outright by header or by position from 1. Each
    `affected` column is an endpoint, and `by` columns split the rows into data sets. Among several
    data sets, one that cannot be used comes back as `Refused`; a lone one raises `InputError`.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    names = Names(_listed(dose), _listed(n), _listed(affected), _listed(by))
    if hasattr(source, "columns"):
        label, name, origin = "The DataFrame", "data", ""
        candidates = [grids.of_frame(source)]
    else:
        label, content = grids.content_of(source)
        name = "data" if hasattr(source, "read") else Path(label).stem
        origin = f"{Path(label).name}, SHA-256 {hashlib.sha256(content).hexdigest()}"
        candidates = grids.of_bytes(label, content, sheet, encoding)
    table = find_table(label, candidates, names)
    found = layouts.studies(table, assign_roles(table, names), name, origin, decimal)
    if len(found) == 1 and isinstance(found[0], Refused):
        raise InputError(found[0].reason)
    return found


def example_text() -> str:
    return (resources.files("bayes_stukel") / "example.csv").read_text()


def example() -> QuantalData:
    """The paper's example: lung tumours after inhaling 1-bromopropane, from an NTP study."""
    (study,) = read(io.StringIO(example_text()))
    assert isinstance(study, QuantalData)
    return replace(study, name="1-bromopropane", unit="ppm", source="")
