"""Lays out a report as plain text, in which users' names cannot act on a terminal."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from spencer._reports._sheet import Sheet

TEXT_LIMITS = (40, 6)  # features and groups
_WIDEST_NAME, _WIDEST_LINE = 36, 100
# Controls other than tabs and line ends, marks that turn the direction of text, and surrogates.
_ACTIVE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]|\r(?!\n)"
)


def printable(text: str) -> str:
    """The text with each character that a terminal would obey spelled out, as in \\x1b."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text)


def short(name: str, widest: int = _WIDEST_NAME) -> str:
    """The name made printable, on one line, and without its middle if it is long."""
    text, half = printable(" ".join(name.split())), widest // 2
    return text if len(text) <= widest else f"{text[: half - 3]}...{text[-half:]}"


def as_text(sheet: Sheet) -> str:
    rows = [["", *map(short, sheet.heads)]]
    rows += [["  " * is_level + short(name), *cells] for name, is_level, cells in sheet.rows()]
    notes = [line for note in sheet.notes for line in _wrapped(note)]
    return "\n".join([*_wrapped(sheet.verdict), "", *_aligned(rows), "", *notes])


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names on the left, and the other cells flush right."""
    widths = [max(map(_width, column)) for column in itertools.zip_longest(*rows, fillvalue="")]
    lines = []
    for name, *cells in rows:
        pairs = zip(cells, widths[1:], strict=False)
        padded = [" " * (width - _width(cell)) + cell for cell, width in pairs]
        lines.append("  ".join([name + " " * (widths[0] - _width(name)), *padded]).rstrip())
    return lines


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDEST_LINE, break_on_hyphens=False)


def _width(text: str) -> int:
    """On a terminal, Chinese letters and emoji take two places, and accents none."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in spacing)
