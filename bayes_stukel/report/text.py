"""Lay a document out for a terminal."""

import textwrap
from collections.abc import Iterable

from rich.cells import cell_len

from bayes_stukel.report.blocks import Block, Bullets, Heading, Paragraph, Table
from bayes_stukel.wording import printable

_WIDTH = 100


def _wrap(text: str, first: str = "", rest: str = "") -> str:
    width = max(_WIDTH, len(rest) + 30)
    wrapper = textwrap.TextWrapper(
        width, first, rest, break_on_hyphens=False, break_long_words=False
    )
    return wrapper.fill(printable(text))


def _table(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for cell, width, side in zip(row, widths, table.align, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if side == "l" else padding + cell)
        lead = "  ".join(["", *cells[:-1], ""])
        wraps = table.align[-1] == "l" and row[-1]
        lines.append(_wrap(row[-1], lead, " " * cell_len(lead)) if wraps else lead + cells[-1])
    return "\n".join(line.rstrip() for line in lines)


def render(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text, top):
                title = printable(text)
                parts.append(f"\n{title}\n" + ("=" if top else "-") * min(cell_len(title), _WIDTH))
            case Paragraph(text, strong):
                parts.append(_wrap(text, "> " if strong else "", "> " if strong else ""))
            case Bullets(items):
                parts += [_wrap(item, "- ", "  ") for item in items]
            case Table():
                parts.append(_table(block))
    return "\n".join(parts).strip("\n")
