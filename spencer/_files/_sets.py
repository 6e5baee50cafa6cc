"""One set a line: a row for each line, and a column for each distinct element, in sorted order."""

import array
import collections
import csv
import itertools
import re
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._files._number_lines import is_natural, natural_lists
from spencer._files._source import Named, Source, shown, tidy

_COMMENT = re.compile(r"\s*[#%]+(\s|$)")  # "#python" is an element
_FRACTION = re.compile(r"[-+]?(\d*\.\d+|\d+\.)([eE][-+]?\d+)?")


def read_sets(source: Source) -> Named:
    lines = source.lines()
    found = _numbered_sets(source, lines)
    members, offsets, elements = found or _named_sets(source, lines)
    sizes = np.diff(offsets)
    if not len(members):
        raise source.error("there are no sets")
    matrix = incidence_of_lists(members, offsets, len(elements))
    if source.options.format is None and len(sizes) > 1 and sizes.min() == sizes.max():
        repeats = 2 * np.count_nonzero(np.diff(matrix.indptr) < sizes) >= len(sizes)
        numeric = all(is_natural(e.lstrip("+-")) or _FRACTION.fullmatch(e) for e in elements)
        if numeric and (repeats or any(map(_FRACTION.fullmatch, elements))):
            raise source.error(
                "the lines look like the rows of a matrix, but the file's name says one set a "
                f"line; choose with {source.options.either('format', 'csv', 'sets')}"
            )
    return Named(matrix, columns=elements)


def incidence_of_lists(members: NDArray[Any], offsets: NDArray[Any], columns: int) -> Any:
    """A CSR array of ones. A member that is listed twice counts once."""
    ones = np.ones(len(members), np.int64)
    matrix = sp.csr_array((ones, members, offsets.copy()), shape=(len(offsets) - 1, columns))
    matrix.sum_duplicates()
    matrix.data[:] = 1
    return matrix


_Lists = tuple[NDArray[Any], NDArray[Any], list[str]]


def _numbered_sets(source: Source, lines: list[str]) -> _Lists | None:
    """The quick way, for natural numbers between blanks."""
    if source.options.delimiter not in (None, " "):
        return None
    values, offsets, other = natural_lists("".join([*lines, "\n"]).encode())
    if other or not len(values):
        return None
    if values.max() > 4 * len(values):
        elements, members = np.unique(values, return_inverse=True)
    else:
        present = np.bincount(values) > 0
        elements, members = np.flatnonzero(present), (np.cumsum(present) - 1)[values]
    return members, offsets, list(map(str, elements.tolist()))


def _named_sets(source: Source, lines: list[str]) -> _Lists:
    content = {
        number: _unbraced(line.strip(" \t\r\n"))
        for number, line in enumerate(lines, 1)
        if not line.isspace() and not _COMMENT.match(line)
    }
    delimiter = source.options.delimiter or _delimiter(source, content)
    codes: dict[str, int] = collections.defaultdict(itertools.count().__next__)
    members, offsets = array.array("q"), [0]
    for number, line in content.items():
        if delimiter == " ":
            # In an unknown code page, the byte of a no-break space may be half of a letter.
            line = line.replace("\t", " ").replace("\t" if source.text.original else "\xa0", " ")
        words = line.split(delimiter)
        if '"' in line:
            try:
                words = next(
                    csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
                )
            except csv.Error:
                raise source.error(
                    "a quote is not closed at the end of an element", number
                ) from None
        members.extend(map(codes.__getitem__, words))
        offsets.append(len(members))
    return _sorted_elements(np.array(members), offsets, list(map(tidy, codes)))


def _sorted_elements(members: NDArray[Any], offsets: list[int], words: list[str]) -> _Lists:
    """Renumbers members from places in `words` to columns. Empty words are no elements."""
    are_numbers = all(is_natural(word.removeprefix("-")) for word in words if word)
    values: list[Any] = [None if not word else int(word) if are_numbers else word for word in words]
    column = {value: j for j, value in enumerate(sorted(set(values) - {None}))}
    members = np.array([column.get(value, -1) for value in values], np.int64)[members]
    dropped = np.searchsorted(np.flatnonzero(members < 0), offsets)
    return members[members >= 0], np.array(offsets) - dropped, list(map(str, column))


def _unbraced(line: str) -> str:
    return line[1:-1] if line[:1] + line[-1:] in ("{}", "[]") else line


def _delimiter(source: Source, content: dict[int, str]) -> str:
    bare = {number: re.sub('"[^"]*"', "_", line) for number, line in content.items()}
    several = [line for line in bare.values() if re.search("[ \t,;]", line)]
    if all(re.fullmatch(r"[\d\s]*", line) for line in several):
        return " "
    for mark in "\t;,":
        marked = [number for number, line in bare.items() if mark in line]
        unmarked = [line for line in several if mark not in line]
        if marked and len(marked) >= len(unmarked):
            if not any(re.fullmatch(r"\d+([ \t,;]+\d+)+", line) for line in unmarked):
                return mark
        elif not marked or mark == "\t":
            continue
        choices = source.options.either("delimiter", "tab" if mark == "\t" else mark, "space")
        raise source.error(
            f"only some lines have {shown(mark)}, which may separate elements or belong to one; "
            f"choose with {choices}",
            marked[0],
        )
    return " "
