"""Delimited text as a table."""

import contextlib
import datetime
import functools
import itertools
import re
from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._files._delimited import Records
from spencer._files._evidence import HINT, weigh
from spencer._files._footer import FOOTER_LINES, count_notes, count_summaries
from spencer._files._header import find_header
from spencer._files._records import LONGEST_CELL, Lines, Record, record
from spencer._files._source import counted, shown, tidy
from spencer._files._table import FileTable
from spencer._tables import (
    Classes,
    Numbers,
    Question,
    evident_decimal,
    is_missing,
    is_number,
    number,
    numbers,
)

_TOO_LONG = f"over the limit of {LONGEST_CELL:,} characters"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


class TextTable(FileTable):
    """The header is found from the first lines. Notes and totals stay until `cut_footer`."""

    totals_lines: Collection[int] = ()  # those that the file itself calls totals

    def __init__(self, lines: Lines, delimiter: str) -> None:
        source, found = lines.source, lines.sample(delimiter)
        if not found:
            raise source.error("there are no rows")
        self.header, self.first_rows = find_header(source, found)
        if not self.first_rows:
            raise source.error("there is a header, but no rows of data", found[-1].line)
        self._model = self.header or self.first_rows[0]
        names = self.header.cells if self.header else [""] * len(self._model.cells)
        if max(map(len, names)) > LONGEST_CELL:
            raise source.error(f"a name is {_TOO_LONG}", self._model.line)
        super().__init__(source, names, self.header is not None)
        self.delimiter, self._lines = delimiter, lines
        self.records: Records = lines.records(delimiter)
        # The records that hold data.
        self.body = range(len(found) - len(self.first_rows), len(self.records))

    @property
    def rows(self) -> int:
        return len(self.body)

    def line(self, i: int) -> int:
        return int(self.records.layout[0, self.body[i]])

    def last_rows(self) -> list[Record]:
        return [record(self.records, at) for at in self.body[-FOOTER_LINES:]]

    def cut_footer(self) -> None:
        """Takes notes and summaries off the end of the data."""
        for count_of, what in ((count_notes, "a note"), (count_summaries, "a summary")):
            count = 0 if self.options.all_lines else count_of(self)
            for row in self.last_rows()[-count:] if count else ():
                start = shown(next(filter(None, row.cells), ""))
                self.source.notes.append(
                    f"{self.source.at(row.line)} ({start}) is {what}, and is left as it is; "
                    f"{self.options.spell('all_lines', True)} takes it as data"
                )
            self.body = self.body[: self.rows - count]
        self.first_rows = self.first_rows[: self.rows]

    def check_widths(self) -> None:
        _, _, widths, used = self.records.layout[:, self.body.start : self.body.stop]
        # A separator at the end of some lines and not of others makes no column.
        needed = self.width - (not self._model.cells[-1] and self.width > 1)
        for i in np.flatnonzero((widths < needed) | (used > self.width))[:1].tolist():
            raise self._misfit(record(self.records, self.body[i]), is_last=i == self.rows - 1)

    def is_padding(self, j: int) -> bool:
        """A delimiter at the end of each line makes no column."""
        is_last = j == self.width - 1 and not self.given_names[j]
        return is_last and bool(self.records.layout[3, self.body.start : self.body.stop].max() <= j)

    def text(self, j: int) -> Classes:
        return self._text(np.arange(self.rows, dtype=np.intp), j)

    def stored(self, columns: list[int]) -> Iterator[Numbers | Classes]:
        values, are_whole = self._plain_numbers(columns, "F")
        found: list[Any] = [self._unless_plain(j, values[:, k]) for k, j in enumerate(columns)]
        for k, j in enumerate(columns):
            codes = functools.partial(self.text, j) if are_whole[k] else None
            yield found[k] or Numbers(values[:, k], codes=codes)

    def numbers(self, columns: list[int]) -> NDArray[np.float64]:
        """Rows by columns, with NaN for all that is no number."""
        values, _ = self._plain_numbers(columns, "C")
        for k in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
            if text := self._unless_plain(columns[k], values[:, k]):
                try:
                    values[:, k] = numbers(text.levels, self.decimal(text.levels))[text.codes]
                except Question as question:
                    raise self.asking(columns[k], question) from None
        return values

    def values(self, j: int) -> list[Any]:
        codes, texts = self.records.texts(np.array(self.body, np.intp), j)
        cells: list[Any] = [text or None for text in texts]
        if max(map(len, texts)) > LONGEST_CELL:  # too long to be judged, but it can be copied
            return [cells[code] for code in codes.tolist()]
        (column,) = self.stored([j])
        if isinstance(column, Numbers):
            kind = int if column.codes else float
            pairs = zip(column.values.tolist(), codes.tolist(), strict=True)
            return [kind(value) if value == value else cells[code] for value, code in pairs]
        if all(_ISO_DATE.fullmatch(cell) for cell in cells if cell):
            kind_of_date = datetime.datetime if max(map(len, texts)) > 10 else datetime.date
            with contextlib.suppress(ValueError):
                cells = [cell and kind_of_date.fromisoformat(cell) for cell in cells]
        return [cells[code] for code in codes.tolist()]

    def margins(self) -> tuple[list[list[Any]], list[list[Any]]]:
        above = range(self.body.start - self.has_header)
        below = range(self.body.stop, len(self.records))
        return list(map(self.records.cells, above)), list(map(self.records.cells, below))

    def decimal(self, cells: list[str]) -> str:
        if mark := self.options.decimal or evident_decimal(cells):
            return mark
        # Only cells such as 1,234 or 1.234 are left, which read both ways. Other columns may tell.
        marked = [cell for cell in cells if ("," in cell or "." in cell) and is_number(cell)]
        if self.delimiter == "," or not marked:
            return "."
        unclear = [cell for cell in marked if "," in cell or self.delimiter == ";"]
        if unclear and not self._evident_decimal:
            readings = " or ".join(f"{number(unclear[0], mark):.12g}" for mark in ".,")
            raise Question(unclear[0], f"may be {readings}", ("decimal", "."), ("decimal", ","))
        return self._evident_decimal or "."

    def refuse_units_row(self, columns: list[int]) -> None:
        """Raises an error if the line below the header may hold units, such as "kg"."""
        if self.header is None or len(self.first_rows) < 3 or self.options.all_lines:
            return
        first, *rest = (row.cells + [""] * self.width for row in self.first_rows[:10])
        numeric = [
            j
            for j in columns
            if any(is_number(row[j]) for row in rest)
            and all(is_number(row[j]) or is_missing(row[j]) for row in rest)
        ]
        words = [first[j] for j in numeric if not is_missing(first[j], self.options.missing)]
        words = [word for word in words if not is_missing(word)]
        # Dashes alone stand for "no unit", or rule off the header.
        is_rule = all(set(cell) <= set("-–—=") for cell in first)
        are_units = words and len(numeric) > 1 and not any(map(is_number, words))
        weigh(
            self.source, [self.first_rows[0].line], "units or data", [(HINT, is_rule or are_units)]
        )

    def _text(self, rows: NDArray[np.intp], j: int) -> Classes:
        codes, texts = self.records.texts(rows + self.body.start, j)
        if max(map(len, texts), default=0) > LONGEST_CELL:
            code = next(at for at, text in enumerate(texts) if len(text) > LONGEST_CELL)
            raise self.source.error(
                f"the cell in column {shown(self.names[j])} is {_TOO_LONG}; "
                f"leave the column out with {self.options.spell('exclude', [self.names[j]])}",
                self.line(int(rows[np.argmax(codes == code)])),
            )
        return Classes.of(codes, texts, is_text=True).renamed(list(map(tidy, texts)))

    def _plain_numbers(
        self, columns: list[int], order: Literal["C", "F"]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        # Where the decimal mark is in doubt, the tokenizer must read only integers. So it is given
        # the byte 255 as the mark, which UTF-8 never holds.
        fallback = "." if self.delimiter == "," else "\xff"
        marks = "".join(
            self.options.decimal
            or evident_decimal(row.cells[j] for row in self.first_rows if j < len(row.cells))
            or fallback
            for j in columns
        )
        values = np.empty((self.rows, len(columns)), order=order)
        places = np.array(columns, np.intp)
        return values, self.records.numbers(
            self.body.start, places, marks.encode("latin-1"), values
        )

    def _unless_plain(self, j: int, values: NDArray[np.float64]) -> Classes | None:
        """The column's text, unless it has only plain numbers and missing values."""
        odd = np.flatnonzero(np.isnan(values))
        if len(odd) == self.rows:
            return self.text(j)
        texts = self._text(odd, j).levels if len(odd) else []
        return (
            None if all(is_missing(text, self.options.missing) for text in texts) else self.text(j)
        )

    @functools.cached_property
    def _evident_decimal(self) -> str | None:
        if self.delimiter != ";" and self._lines.text.find(b",") < 0:
            return None
        cells = itertools.chain.from_iterable(map(self.records.cells, self.body))
        return evident_decimal(map(str.strip, cells))

    def _misfit(self, row: Record, is_last: bool) -> ValueError:
        skip = self.options.spell("ignore_lines", [row.line])
        if is_last and len(row.cells) < self.width:
            hint = f"the file is truncated, or ends in a note that {skip} leaves out"
        elif row.line == self.first_rows[0].line or len(self.first_rows) > 1 == self.width:
            hint = f"see {self.options.spell('delimiter')} and {self.options.spell('ignore_lines')}"
        else:
            hint = f"mend the line, or leave it out with {skip}"
        cause = f"{counted(len(row.cells), 'cell')}, but line {self._model.line} has {self.width}"
        return self.source.error(f"{cause}; {hint}", row.line)
