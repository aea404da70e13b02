"""How numbers and users' names are written wherever people read them."""

import math
import unicodedata
from collections.abc import Sequence


def figure(value: float | None, digits: int = 3) -> str:
    """Rounded for reading, without an exponent in the ordinary range."""
    if value is None or math.isnan(value):
        return "none"
    if math.isinf(value):
        return "infinite"
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def exact(value: float) -> str:
    """A value that the user gave, as given."""
    return f"{value:.12g}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def probability(p: float | None) -> str:
    return "no df" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {probability(p)}"


def with_unit(value: float | None, unit: str) -> str:
    return f"{figure(value)} {unit}" if unit and value and value < math.inf else figure(value)


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def printable(text: str) -> str:
    """With control and direction characters spelled out, so that text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c)[0] == "C" else c for c in text)
