"""A CSV or TSV file as named columns of text."""

import difflib
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spencer._files._cells import evident_decimal, is_missing, is_number, number, numbers
from spencer._files._header import find_header
from spencer._files._records import Record, find_delimiter, records, sample
from spencer._files._source import Source, counted, shown, tidy

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "итого"}


class Table:
    """The layout comes from the first lines. The rest is parsed when `rows` is first used."""

    def __init__(self, source: Source, format: str) -> None:
        self.source, self.options = source, source.options
        self.lines = source.lines()
        self.delimiter = find_delimiter(source, self.lines, "\t" if format == "tsv" else ",")
        found = sample(source, self.lines, self.delimiter)
        if not found:
            raise source.error("there are no rows")
        self.header, self.first_rows = find_header(source, found)
        if not self.first_rows:
            raise source.error("there is a header, but no rows of data", found[-1].line)
        self.model = self.header or self.first_rows[0]
        self.width = len(self.model.cells)
        self.given_names = self.header.cells if self.header else [""] * self.width
        self.names = [name or str(j) for j, name in enumerate(self.given_names, 1)]

    @functools.cached_property
    def rows(self) -> list[Record]:
        start = self.first_rows[0].line - 1
        rows = list(records(self.source, self.lines, self.delimiter, start))
        # A separator at the end of some lines and not of others makes no column.
        needed = self.width - (not self.model.cells[-1] and self.width > 1)
        for row in rows:
            if len(row.cells) < needed or any(row.cells[self.width :]):
                raise self._misfit(row, is_last=row is rows[-1])
        return rows

    def column(self, j: int) -> list[str]:
        return [row.cells[j] if j < len(row.cells) else "" for row in self.rows]

    def is_padding(self, j: int) -> bool:
        return not self.given_names[j] and j == self.width - 1 and not any(self.column(j))

    def find(self, wanted: Sequence[str], option: str) -> list[int]:
        """Columns by name, in any letter case if that is clear, or by number from 1."""
        found = []
        for name in map(tidy, wanted):
            places = (
                [j for j, known in enumerate(self.names) if known == name]
                or [j for j, known in enumerate(self.names) if known.casefold() == name.casefold()]
                or [j for j in range(self.width) if str(j + 1) == name]
            )
            start = f"{self.options.spell(option)} names {shown(name)}"
            if len(places) > 1:
                choices = " or ".join(str(j + 1) for j in places)
                raise self.source.error(f"{start}, as are several columns; use {choices}")
            if not places:
                close = difflib.get_close_matches(name, self.names, 1)
                known = ", ".join(map(shown, self.names[:12])) + ", ..." * (self.width > 12)
                hint = f"did you mean {shown(close[0])}?" if close else f"there are {known}"
                raise self.source.error(f"{start}, which is not a column; {hint}")
            found += places
        return list(dict.fromkeys(found))

    def chosen(self) -> list[int]:
        """The columns that the options `columns` and `exclude` leave."""
        wanted, unwanted = self.options.columns, self.options.exclude or ()
        kept = range(self.width) if wanted is None else self.find(wanted, "columns")
        left_out = set(self.find(unwanted, "exclude"))
        return [j for j in kept if j not in left_out]

    def numbers(self, j: int, cells: list[str]) -> NDArray[np.float64]:
        """A column's cells as numbers, with NaN for all else."""
        decimal = self.options.decimal or evident_decimal(dict.fromkeys(cells))
        if decimal:
            return numbers(cells, decimal)
        # What has a mark at all is now like 1,234 or 1.234: the rest of the file may tell.
        marks = {",": "", ";": ".,"}.get(self.delimiter, ",")
        unclear = (i for i, c in enumerate(cells) if any(m in c for m in marks) and is_number(c))
        at = next(unclear, None) if marks else None
        if at is None:
            return numbers(cells, self._evident_decimal or "." if self.delimiter != "," else ".")
        if not self._evident_decimal:
            readings = " or ".join(f"{number(cells[at], mark):.12g}" for mark in ".,")
            choices = self.options.either("decimal", ".", ",")
            raise self.error(at, j, f"may be {readings}; choose with {choices}")
        return numbers(cells, self._evident_decimal)

    def error(self, i: int, j: int, cause: str) -> ValueError:
        cell = self.column(j)[i]
        what = f"{shown(cell) if cell else 'the empty cell'} in column {shown(self.names[j])}"
        return self.source.error(f"{what} {cause}", self.rows[i].line)

    def ends_in_totals(self) -> bool:
        """Whether the last row is labelled as a total, and has the sum of some column."""
        if len(self.rows) < 3 or not any(map(is_totals_label, self.rows[-1].cells)):
            return False
        for j, cell in enumerate(self.rows[-1].cells[: self.width]):
            for decimal in ".," if is_number(cell) else "":
                values = numbers(self.column(j), decimal)
                total = np.sum(values[:-1], where=np.isfinite(values[:-1]))
                if total and math.isclose(values[-1], total, rel_tol=1e-3):
                    return True
        return False

    def refuse_units_row(self, columns: list[int]) -> None:
        """A line of words between the header and the numbers is not data."""
        if self.header is None or len(self.first_rows) < 3:
            return
        first, *rest = (row.cells + [""] * self.width for row in self.first_rows[:10])
        numeric = [
            j
            for j in columns
            if any(is_number(row[j]) for row in rest)
            and all(is_number(row[j]) or is_missing(row[j]) for row in rest)
        ]
        words = [first[j] for j in numeric if not is_missing(first[j])]
        # Dashes alone stand for "no unit", or rule off the header.
        is_rule = all(set(cell) <= set("-–—=") for cell in first)
        if is_rule or (words and len(numeric) > 1 and not any(map(is_number, words))):
            line = self.first_rows[0].line
            skip = self.options.spell("ignore_lines", [line])
            raise self.source.error(
                f"this looks like units, not data; leave it out with {skip}", line
            )

    @functools.cached_property
    def _evident_decimal(self) -> str | None:
        return evident_decimal(itertools.chain.from_iterable(row.cells for row in self.rows))

    def _misfit(self, row: Record, is_last: bool) -> ValueError:
        skip = self.options.spell("ignore_lines", [row.line])
        if is_last and len(row.cells) < self.width:
            hint = f"the file is truncated, or ends in a note that {skip} leaves out"
        elif row.line == self.first_rows[0].line or len(self.first_rows) > 1 == self.width:
            hint = f"see {self.options.spell('delimiter')} and {self.options.spell('ignore_lines')}"
        else:
            hint = f"mend the line, or leave it out with {skip}"
        cause = f"{counted(len(row.cells), 'cell')}, but line {self.model.line} has {self.width}"
        return self.source.error(f"{cause}; {hint}", row.line)


def is_totals_label(cell: str) -> bool:
    return cell.lower().rstrip(":") in _TOTALS
