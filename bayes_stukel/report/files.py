"""Write results as CSV, JSON, a workbook or a page, so that a failure loses nothing."""

import csv
import json
import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from bayes_stukel.errors import InputError
from bayes_stukel.records import Refused
from bayes_stukel.report import rows
from bayes_stukel.results import Analysis
from bayes_stukel.wording import listed, printable

TABLE_ENDINGS = (".csv", ".json", ".xlsx")
PAGE_ENDINGS = (".html", ".htm")
_SHEET_ROWS = 1_048_576


def check_target(path: str | Path, endings: Sequence[str] = ()) -> Path:
    """Refuse now what would fail after a long computation."""
    target = Path(path)
    if endings and target.suffix.lower() not in endings:
        raise InputError(f"{target}: the name must end in {listed(endings, 'or')}.")
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is not an ordinary file, so it cannot be replaced.")
    if not os.access(target.resolve().parent, os.W_OK) or not target.resolve().parent.is_dir():
        raise InputError(f"{target}: its folder does not exist or cannot be written to.")
    return target


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yields a draft's path; the draft takes the file's place only once it is whole."""
    target = check_target(path).resolve()
    draft = target.with_name(f".{os.getpid()}.draft{target.suffix}")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # The apostrophe stops a spreadsheet from running a name as a formula.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def write_csv(table: Iterable[Mapping[str, Any]], columns: Sequence[str], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row[column]) for column in columns] for row in table)


def write_json(header: dict[str, Any], key: str, items: Iterable[Any], file: TextIO) -> None:
    """One item a line, so that a large batch is never held twice."""
    file.write(json.dumps({**header, key: []}, allow_nan=False)[:-2])
    for position, item in enumerate(items):
        file.write("," * bool(position) + "\n" + json.dumps(item, allow_nan=False))
    file.write("\n]}\n")


def _write_workbook(table: Iterable[Mapping[str, Any]], columns: Sequence[str], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):
            value = str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    for position, row in enumerate(table):
        if position % (_SHEET_ROWS - 1) == 0:
            sheet = book.create_sheet("results")
            sheet.freeze_panes = "A2"
            sheet.append(list(columns))
        sheet.append([cell(row[column]) for column in columns])
    book.save(path)


def write_results(results: Sequence[Analysis | Refused], form: str, file: TextIO) -> None:
    if form == "csv":
        write_csv(rows.rows(results), rows.COLUMNS, file)
        return
    analyses = [result for result in results if isinstance(result, Analysis)]
    header = {
        "format_version": rows.FORMAT_VERSION,
        "settings": rows.plain(analyses[0].settings) if analyses else None,
        "versions": {k: v for analysis in analyses for k, v in analysis.versions.items()},
    }
    write_json(header, "results", map(rows.json_object, results), file)


def save_table(
    path: str | Path,
    table: Iterable[Mapping[str, Any]],
    columns: Sequence[str],
    write_text: Callable[[str, TextIO], None],
) -> None:
    ending = check_target(path, TABLE_ENDINGS).suffix.lower()
    with replacing(path) as draft:
        if ending == ".xlsx":
            _write_workbook(table, columns, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                write_text(ending[1:], file)


def save(results: Sequence[Analysis | Refused], path: str | Path) -> None:
    if check_target(path, TABLE_ENDINGS + PAGE_ENDINGS).suffix.lower() in TABLE_ENDINGS:
        save_table(path, rows.rows(results), rows.COLUMNS, partial(write_results, results))
        return
    from bayes_stukel.report import page

    with replacing(path) as draft:
        draft.write_text(page.report(results), encoding="utf-8")
