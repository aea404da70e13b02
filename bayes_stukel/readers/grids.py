"""From a file or a DataFrame to the grids of cells that it might be."""

import codecs
import csv
import io
import math
import numbers
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from bayes_stukel.errors import InputError

LARGEST_FILE = 100 * 2**20
LARGEST_UNPACKED = 500 * 2**20
MOST_CELLS = 20_000_000

# A number where the source knows it to be one, and otherwise trimmed text.
Cell = float | str
Row = tuple[int, list[Cell]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
# Invisible characters go, and the full-width forms of East Asian keyboards become ASCII.
_PLAIN: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_WIDE_GAP = "  "
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?: ?[(\[][^)\]]*[)\]])?)')


@dataclass(frozen=True)
class Grid:
    """One way to see the source: a sheet, or the text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()
    turned: bool = False

    @property
    def axes(self) -> tuple[str, str]:
        """What the source calls this grid's rows and columns."""
        return ("column", "row") if self.turned else ("row", "column")

    @property
    def spaced(self) -> bool:
        """Whether an empty cell leaves no trace."""
        return self.delimiter in (" ", _WIDE_GAP)


def content_of(source: Any) -> tuple[str, bytes]:
    """A label for messages, and the bytes."""
    if hasattr(source, "read"):
        label = str(getattr(source, "name", "The input")).replace("<stdin>", "Standard input")
        content = source.read(LARGEST_FILE + 1)
        content = content.encode(errors="replace") if isinstance(content, str) else content
    elif isinstance(source, str | os.PathLike):
        label = str(source)
        try:
            with open(source, "rb") as file:
                content = file.read(LARGEST_FILE + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{label} cannot be read: {reason}.") from None
    else:
        raise InputError(f"read() takes a path, an open file or a DataFrame, not {type(source)}.")
    if len(content) > LARGEST_FILE:
        raise InputError(f"{label} is over the limit of {LARGEST_FILE >> 20} MB; split it.")
    return label, content


def _cell(value: Any) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return "" if math.isnan(value) else float(value)
        except OverflowError:
            return math.inf
    return "" if value is None else " ".join(str(value).translate(_PLAIN).split())


def _filled(label: str, rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    """Rows that are not blank, without their trailing empty cells."""
    count = 0
    for number, values in rows:
        cells = [_cell(value) for value in values]
        count += len(cells)
        if count > MOST_CELLS:
            raise InputError(f"{label} is over the limit of {MOST_CELLS:,} cells; split it.")
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def of_frame(frame: Any) -> Grid:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [(0, [str(name) for name in frame.columns]), *enumerate(values, start=1)]
    return Grid(partial(_filled, "The DataFrame", rows))


def _guess_encoding(content: bytes) -> str:
    tolerant = content.decode(errors="replace")
    damaged = tolerant.count("\ufffd")
    if sum(not letter.isascii() for letter in tolerant) > 3 * damaged:
        return "utf-8"
    # Lone accented letters are too few for statistics, and nearly always Western Windows.
    if re.search(rb"[\x80-\xff]{3}", content):
        from charset_normalizer import from_bytes

        if best := from_bytes(content, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def _decode(label: str, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        even, odd = content[:200:2].count(0), content[1:200:2].count(0)
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8"), ()
    except (ValueError, LookupError):
        if encoding:
            raise InputError(f"{label} is not {encoding} text; save it as UTF-8 CSV.") from None
    guess = _guess_encoding(content)
    note = f"Not clean UTF-8, the file was read as {guess}; if names are wrong, use --encoding."
    return content.decode(guess, errors="replace"), (note,)


def _split(label: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if delimiter == " ":
        for number, line in enumerate(lines, start=1):
            yield (
                number,
                [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)],
            )
        return
    if delimiter == _WIDE_GAP:
        yield from enumerate((re.split(r"\s{2,}|\t", line.strip()) for line in lines), start=1)
        return
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows after it.
            if reader.line_num > start and any(
                line.count(delimiter) > 1 and re.search(r"\d\s*$", line)
                for cell in cells
                for line in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{label}, row {start}: a quotation mark is not closed.") from None


def _sheet_cell(cell: Any) -> Any:
    shown_as_percent = isinstance(cell.value, int | float) and "%" in (cell.number_format or "")
    return f"{100 * cell.value:.12g}%" if shown_as_percent else cell.value


def _sheets(label: str, content: bytes, wanted: str | int | None) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).filelist)
        if unpacked > LARGEST_UNPACKED:
            raise InputError(f"{label} unpacks to over the limit of {LARGEST_UNPACKED >> 20} MB.")
        with warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            titles = ", ".join(repr(sheet.title) for sheet in sheets)
            if wanted is not None:
                named = [s for s in sheets if s.title.casefold() == str(wanted).casefold()]
                sheets = named or [s for k, s in enumerate(sheets, 1) if str(k) == str(wanted)]
            if not sheets:
                raise InputError(f"{label} has no sheet {wanted!r}; its sheets are {titles}.")
            found = []
            for sheet in sheets:
                sheet.reset_dimensions()
                cells = (map(_sheet_cell, row) for row in sheet.iter_rows())
                rows = list(_filled(label, enumerate(cells, start=1)))
                found.append(Grid(rows.__iter__, sheet=sheet.title))
            return found
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail in any of openpyxl's parsers.
        raise InputError(f"{label} is not a readable workbook; save it as xlsx or CSV.") from None


def of_bytes(
    label: str, content: bytes, sheet: str | int | None, encoding: str | None
) -> list[Grid]:
    if content.startswith(b"PK\x03\x04"):
        return _sheets(label, content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{label} is an old or encrypted Excel file; save it as plain xlsx or CSV."
        )
    if sheet is not None:
        raise InputError(f"{label} is not a workbook, so it has no sheets; leave out --sheet.")
    text, notes = _decode(label, content, encoding)
    text = text.rstrip("\x00\x1a").translate(_PLAIN)
    if "\x00" in text:
        raise InputError(f"{label} is not a text file or a workbook; save it as CSV or xlsx.")

    def rows(delimiter: str) -> Iterator[Row]:
        return _filled(label, _split(label, text, delimiter))

    delimiters = "\t", ";", ",", "|", _WIDE_GAP, " "
    return [Grid(partial(rows, delimiter), delimiter, notes=notes) for delimiter in delimiters]
