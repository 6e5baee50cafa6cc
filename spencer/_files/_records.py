"""Cuts delimited text into records, and finds the delimiter."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from spencer._files._cells import is_number
from spencer._files._source import Source, tidy

_SAMPLE_LINES = 100
_SAMPLE_CELLS = 50_000
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+)')
_LONGEST_CELL = 2**31 - 1


class Record(NamedTuple):
    line: int
    last_line: int  # a quoted cell may hold line breaks
    cells: list[str]


def records(source: Source, lines: list[str], delimiter: str, start: int = 0) -> Iterator[Record]:
    """The records that are not empty, from the line after `start` on."""
    at = start
    while at < len(lines):
        first, line = at, lines[at]
        if delimiter == " ":
            cells = [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
        elif '"' in line:
            cells, at = _quoted(source, lines, delimiter, at)
        else:
            cells = line.split(delimiter)
        at += 1
        is_plain = at == first + 1 and line.isascii() and "\0" not in line
        cells = list(map(str.strip if is_plain else tidy, cells))
        if any(cells):
            yield Record(first + 1, at, cells)


def _quoted(source: Source, lines: list[str], delimiter: str, at: int) -> tuple[list[str], int]:
    """The cells of the record that starts at this index, and the index of its last line."""

    def parse(strict: bool) -> tuple[list[str], int]:
        rest = itertools.chain(map(lines.__getitem__, range(at, len(lines))), ["\n"])
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=strict)
        return next(reader), at + reader.line_num - 1

    limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        cells, last = parse(strict=False)
        # Leniency lets spaces follow a quote, but would also let a stray one swallow other rows.
        return (cells, last) if last == at else parse(strict=True)
    except csv.Error:
        raise source.error("a quote opens a cell and is not closed at its end", at + 1) from None
    finally:
        csv.field_size_limit(limit)


def sample(source: Source, lines: list[str], delimiter: str) -> list[Record]:
    """The first records: enough to tell a table's layout."""
    found, cells = [], 0
    for record in itertools.islice(records(source, lines, delimiter), _SAMPLE_LINES):
        found.append(record)
        cells += len(record.cells)
        if cells > _SAMPLE_CELLS and len(found) >= 8:
            break
    return found


def usual_width(found: list[Record]) -> tuple[int, int]:
    """The most common number of cells, the larger of two as common, and how often it occurs."""
    widths = collections.Counter(len(record.cells) for record in found)
    return max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))


def find_delimiter(source: Source, lines: list[str], default: str) -> str:
    """Blanks Excel's `sep=` line, if there is one. A space stands for any run of blanks."""
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = "\n"
        return source.options.delimiter or hint[1]
    if source.options.delimiter:
        return source.options.delimiter
    head = list(itertools.islice(filter(str.strip, lines), _SAMPLE_LINES))
    best, most = None, 0.0
    for mark in "\t;|,":  # a tie goes against the comma, which may be a decimal mark
        if any(mark in line for line in head):
            try:
                found = sample(source, lines, mark)
            except ValueError:
                found = [Record(0, 0, line.split(mark)) for line in head]
            data = [record for record in found if not record.cells[0].startswith("#")] or found
            _, count = usual_width([record for record in data if len(record.cells) > 1])
            if count > most * len(data):
                best, most = mark, count / len(data)
    if most <= 0.5:
        rows = [record.cells for record in sample(source, lines, " ")[-3:]]
        numeric = [row for row in rows if len(row) > 1 and 2 * sum(map(is_number, row)) >= len(row)]
        if 2 * len(numeric) > len(rows):
            return " "
    return best or default
