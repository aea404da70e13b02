"""Numbers, doses and counts as people write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from bayes_stukel.readers.grids import Cell

_MARK = r"(?:[.,]|[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d)))"
_NUMBER = rf"[+\-\u2212]?(?:\d+(?:{_MARK}\d+)*\.?|[.,]\d+)(?:[eE][+-]?\d+)?"
_STARS = r"[\s*\u2020\u2021]*"
_COUNT = re.compile(rf"({_NUMBER}){_STARS}(?:\([\d.,\s]+%\){_STARS})?")
_FRACTION = re.compile(rf"({_NUMBER})\s*(?:/|of)\s*({_NUMBER}){_STARS}(?:\([\d.,\s]+%?\))?{_STARS}")
_DOSE = re.compile(
    rf"({_NUMBER})\s*(.*?)(?:\s*\((?:vehicle|control|vehicle control)\))?", re.IGNORECASE
)
_CONTROL = re.compile(
    r"((vehicle|solvent|negative|untreated) )?(controls?|ctrl|vehicle|untreated)( \(0\))?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"(pp[mbt]v?|%|[mck]?Gy|m?Sv|[km]?Bq|IU|[mu\u00b5\u03bcnp]?M|[kmu\u00b5\u03bcnp]?(g|l|mol)|mcg|"
    r"f|fib(er|re)s?)( ?/.{1,25}| (bw|diet|per|kg|l-1).{0,20})?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([./-])\d{1,2}\1\d{1,4}([ T].*)?"
    r"|\d{1,2}[-. /]+[^\W\d]{3,4}\.?([- ]\d+)?|[^\W\d]{3,4}[-. ]+\d{1,4}"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "nd", "-", ".", "?", "#n/a", "<na>"}
_OUTCOMES = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_OUTCOMES |= {f"{bit}{end}": float(bit) for bit in (0, 1) for end in ("", ".0", ",0", ".00")}


class CellError(Exception):
    """What is wrong with a cell, and the way out. The caller adds where it is."""


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def same_unit(text: str) -> str:
    """A form in which spellings of one unit are equal."""
    return re.sub(r"\s", "", text).casefold().replace("\u03bc", "u")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_fraction(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_FRACTION.fullmatch(cell))


def is_count(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_COUNT.fullmatch(cell)) or is_fraction(cell)


def is_dose(cell: Cell) -> bool:
    if isinstance(cell, float) or _CONTROL.fullmatch(cell):
        return True
    match = _DOSE.fullmatch(cell)
    return match is not None and (not match[2] or is_unit(match[2]))


def outcome(cell: Cell) -> float | None:
    """0 or 1 for one subject, or None for anything else."""
    return _OUTCOMES.get(text_of(cell).casefold())


def items(cell: Cell) -> list[Cell]:
    """The entries of a cell that holds a list."""
    text = text_of(cell).strip("[]() ").removeprefix("c(")
    parts = text.split(";") if ";" in text else text.split(",") if "," in text else text.split()
    return [part.strip() for part in parts]


@dataclass
class Numbers:
    """Reads numbers under one file's decimal mark, which is None while nothing settles it."""

    decimal: str | None
    doubt_point: bool = False
    grouped: list[str] = field(default_factory=list)

    @classmethod
    def for_cells(cls, cells: Iterable[Cell], decimal: str | None, delimiter: str) -> "Numbers":
        if decimal:
            return cls(decimal)
        texts = {cell for cell in cells if isinstance(cell, str)}
        tokens = {token for text in texts for token in re.findall(r"[\d.,]*\d", text)}
        marks = {re.sub(r"\d", "", t) for t in tokens if not _EITHER.fullmatch(t)} - {""}
        # A mark that repeats groups thousands, so the other one is the decimal mark.
        votes = {m[-1] if m.count(m[-1]) == 1 else ",."[m[-1] == ","] for m in marks}
        if len(votes) == 1:
            return cls(votes.pop())
        # Where commas are free to be decimal marks, 1.000 among bare integers may be a thousand.
        padded = any(re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", token) for token in tokens)
        doubt = delimiter == ";" or (delimiter != "," and padded and "0.000" not in tokens)
        return cls(None, doubt_point=doubt or len(votes) > 1)

    def _parse(self, text: str) -> float:
        digits = re.sub(r"[\s'\u2019]", "", text).replace("\u2212", "-")
        marks = re.sub(r"[^.,]", "", digits)
        if not marks:
            return float(digits)
        decimal = marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","]
        if _EITHER.fullmatch(digits):
            if self.decimal is None and (marks == "," or self.doubt_point):
                raise CellError(
                    f"{text!r} could be {float(digits.replace(',', '.')):g} or "
                    f"{digits.replace(marks, '')}; say which mark is decimal with --decimal point "
                    "or --decimal comma"
                )
            decimal = self.decimal or "."
        whole, _, rest = digits.partition(decimal)
        separator = ",."[decimal == ","]
        if separator in digits:
            if separator in rest or not re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", whole):
                raise self._not_a_number(text)
            self.grouped.append(text)
        return float(
            f"{whole.replace(separator, '')}.{rest}" if rest else whole.replace(separator, "")
        )

    @staticmethod
    def _not_a_number(text: str) -> CellError:
        if is_missing(text):
            return CellError("the value is missing; fill it in (0 if it is zero) or remove the row")
        if text.endswith("%"):
            return CellError(f"{text!r} is a percentage; give the number of subjects instead")
        if _DATE.fullmatch(text):
            return CellError(
                f"{text!r} is a date, as Excel makes of a fraction like 9/50; format the column "
                "as text and type it again, or use two columns"
            )
        return CellError(f"{text[:60]!r} is not a number; write one plain number in the cell")

    def count(self, cell: Cell) -> float:
        if isinstance(cell, float):
            return cell
        if match := _COUNT.fullmatch(cell):
            return self._parse(match[1])
        raise self._not_a_number(cell)

    def fraction(self, cell: Cell) -> tuple[float, float | None]:
        """The affected count, and the group's size if the cell has it too."""
        if isinstance(cell, str) and (match := _FRACTION.fullmatch(cell)):
            return self._parse(match[1]), self._parse(match[2])
        return self.count(cell), None

    def dose(self, cell: Cell) -> tuple[float, str]:
        """The dose, and the unit written with it."""
        if isinstance(cell, float):
            return cell, ""
        if _CONTROL.fullmatch(cell):
            return 0.0, ""
        match = _DOSE.fullmatch(cell)
        if match is None or not is_dose(cell):
            raise self._not_a_number(cell)
        return self._parse(match[1]), match[2]
