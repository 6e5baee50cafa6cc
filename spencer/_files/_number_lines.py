"""What the formats made of lines of numbers share: finding a line again, to say what is wrong."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer._files._scan import count_lines, scan_lists
from spencer._files._source import Bytes

_CONTENT = re.compile(rb"(?<![^\r\n])[ \t]*([^%# \t\r\n][^\r\n]*)")
_REST_OF_LINE = re.compile(rb"[^\r\n]*")


class Line(NamedTuple):
    number: int
    tokens: list[str]
    end: int


def line_at(text: Bytes, offset: int) -> Line:
    rest = next(_REST_OF_LINE.finditer(text, offset))
    tokens = re.findall("[^ \t]+", rest[0].decode("utf-8", "replace"))
    return Line(count_lines(memoryview(text)[: rest.end() + 1]), tokens, rest.end())


def content_line(text: Bytes, index: int) -> Line | None:
    """The line of that index among those that are neither empty nor comments."""
    found: Iterator[re.Match[bytes]] = _CONTENT.finditer(text)
    match = next(itertools.islice(found, index, None), None)
    return line_at(text, match.start(1)) if match else None


def is_natural(token: str) -> bool:
    return token.isascii() and token.isdigit() and len(token) < 100


def natural_lists(text: Bytes) -> tuple[NDArray[np.int64], NDArray[np.int64], Line | None]:
    """All numbers, the offset of each line among them, and the first line that holds other text."""
    values = np.empty(len(text) // 2, np.int64)  # only the pages that are filled take memory
    offsets = np.zeros(count_lines(text) + 1, np.int64)
    lists, stop = scan_lists(text, values, offsets[1:])
    bad = line_at(text, stop) if stop < len(text) else None
    return values[: offsets[lists]], offsets[: lists + 1], bad
