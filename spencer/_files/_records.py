"""Delimited text as records, and which delimiter it has."""

import collections
import re
import sys
from typing import NamedTuple

from spencer._files._delimited import Malformed, Records
from spencer._files._source import Bytes, Source, ended, line_count, split_lines, tidy
from spencer._tables import is_number

_SAMPLE_LINES, _SAMPLE_CELLS, _SAMPLE_BYTES = 100, 50_000, 1 << 20
LONGEST_LINE = 50_000_000  # bytes
LONGEST_CELL = 1_000_000  # characters
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[ \t]*[\r\n]', re.IGNORECASE)


class Record(NamedTuple):
    line: int
    last_line: int  # a quoted cell may hold line breaks
    cells: list[str]


def record(records: Records, at: int) -> Record:
    line, last_line = records.layout[:2, at].tolist()
    # Cells are cut just past the limit, which still shows that they are too long.
    return Record(line, last_line, [tidy(cell)[: LONGEST_CELL + 1] for cell in records.cells(at)])


def usual_width(found: list[Record]) -> tuple[int, int]:
    """The most common number of cells, the larger of two as common, and how often it occurs."""
    widths = collections.Counter(len(record.cells) for record in found)
    return max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))


class Lines:
    """UTF-8 text, less the lines that are `ignored`."""

    def __init__(self, source: Source, text: Bytes) -> None:
        self.source, self.text = source, ended(text)
        self._refuse_long_lines()
        self.ignored = source.ignored_lines(self.text)

    def _refuse_long_lines(self) -> None:
        text, start = self.text, 0
        while len(text) - start > LONGEST_LINE:
            stop = start + LONGEST_LINE + 1
            end = text.rfind(b"\n", start, stop)
            end = text.rfind(b"\r", start, stop) if end < 0 else end
            if end < 0:
                cause = f"the line is over the limit of {LONGEST_LINE:,} bytes"
                raise self.source.error(cause, line_count(str(text[:start], "latin-1")))
            start = end + 1

    def records(
        self, delimiter: str, lines: int = sys.maxsize, cells: int = sys.maxsize
    ) -> Records:
        text = self.text
        if delimiter == " " and text.find("\xa0".encode()) >= 0:
            text = text[:].replace("\xa0".encode(), b" ")
        try:
            return Records(text, delimiter, self.ignored, lines, cells)
        except Malformed as error:
            raise self.source.error(*error.args) from None

    def sample(self, delimiter: str) -> list[Record]:
        """The first records: enough to tell a table's layout."""
        records = self.records(delimiter, _SAMPLE_LINES, _SAMPLE_CELLS)
        return [record(records, at) for at in range(len(records))]

    def find_delimiter(self, default: str) -> str:
        """The delimiter that was given, or that fits most lines. " " means any run of blanks."""
        given = self.source.options.delimiter
        if hint := _EXCEL_HINT.match(self.text):
            self.ignored.add(1)
            return given or hint[1].decode()
        if given:
            return given
        lines = enumerate(split_lines(str(self.text[:_SAMPLE_BYTES], "utf-8", "ignore")), 1)
        head = [line for at, line in lines if line.strip() and at not in self.ignored]
        head = head[:_SAMPLE_LINES]
        best, most = None, 0.0
        for mark in "\t;|,":  # a tie goes against the comma, which may be a decimal mark
            if any(mark in line for line in head):
                try:
                    found = self.sample(mark)
                except ValueError:
                    found = [Record(0, 0, line.split(mark)) for line in head]
                data = [record for record in found if not record.cells[0].startswith("#")] or found
                _, count = usual_width([record for record in data if len(record.cells) > 1])
                if count > most * len(data):
                    best, most = mark, count / len(data)
        if most <= 0.5:
            found = self.sample(" ")
            rows = [record.cells for record in found[-3:]]
            numeric = [
                row for row in rows if len(row) > 1 and 2 * sum(map(is_number, row)) >= len(row)
            ]
            # "21.4 g" under a name of one word is a single column.
            is_one = (
                len(found) > 1
                and len(found[0].cells) == 1
                and not any(is_number(row[-1]) for row in rows)
            )
            if 2 * len(numeric) > len(rows) and not is_one:
                return " "
        return best or default
