"""Excel workbooks. A sheet is laid out by people, so it is read as its CSV text would be."""

import csv
import io
import itertools
from collections.abc import Sequence
from typing import Any

from spencer._files._package import BROKEN, column_letters, escaped
from spencer._files._records import Lines
from spencer._files._sheet import Sheet
from spencer._files._sheet_column import free_column, with_cells
from spencer._files._source import Source, counted
from spencer._files._table import cell_text
from spencer._files._text_table import TextTable

MOST_CELLS = 50_000_000
_WIDEST_GAP = 26  # more empty columns than these lead to a stray cell, and are not read
_PLAIN = {int, float, type(None)}


class WorkbookTable(TextTable):
    def __init__(self, source: Source) -> None:
        source.line_name = "row"
        self._sheet = sheet = Sheet(source)
        used = {j for row in sheet.rows.values() for j, cell in row.items() if cell is not None}
        self._columns = sorted(used)[:1]
        for left, right in itertools.pairwise(sorted(used)):
            self._columns += range(left + 1, right + 1) if right - left <= _WIDEST_GAP else [right]
        if len(sheet.rows) * len(self._columns) > MOST_CELLS:
            raise source.error(
                f"{len(sheet.rows):,} rows and {len(self._columns):,} columns are over the limit "
                f"of {MOST_CELLS:,} cells in a sheet; save it as CSV"
            )
        super().__init__(Lines(source, self._as_text()), ",")
        self.totals_lines = sheet.totals_lines()
        # A title or a note may reach further to the right than the table does.
        reach = self.records.layout[3, self.body.start - self.has_header :].max()
        self.width = min(self.width, int(reach))
        del self.names[self.width :], self.given_names[self.width :]
        if sheet.bare_formulas:
            line, column = sheet.bare_formulas[0]
            source.notes.append(
                f"no value is stored for {counted(len(sheet.bare_formulas), 'formula')}, from "
                f"{column_letters(column)}{line} on, so such cells count as empty; "
                "a spreadsheet stores the values when it saves the file"
            )

    def values(self, j: int) -> list[Any]:
        rows, column = self._sheet.rows, self._columns[j]
        return [rows[line].get(column) for line in self._body_lines()]

    def with_column(self, name: str, marks: Sequence[Any]) -> bytes:
        """The whole workbook, with the marks to the right of the table."""
        sheet, header = self._sheet, self.header.line if self.header else None
        cells = ({header: name} if header else {}) | dict(
            zip(self._body_lines(), marks, strict=True)
        )
        last = max((j for j, given in enumerate(self.given_names) if given), default=self.width - 1)
        column = free_column(sheet, range(min(cells), max(cells) + 1), self._columns[last])
        for text in {name, *map(str, marks)}:
            escaped(text)  # which refuses one that is too long, before the file can be blamed
        if any(column in hidden for hidden in sheet.hidden_columns):
            self.source.notes.append(f"the new column is {column_letters(column)}, which is hidden")
        if sheet.package.related(sheet.book, "vbaProject"):
            self.source.notes.append("an .xlsx file holds no macros, so the output has none")
        with self.source.blaming(BROKEN):
            return with_cells(sheet, column, cells, header)

    def _body_lines(self) -> list[int]:
        return list(self.records.layout[0, self.body.start : self.body.stop].tolist())

    def _as_text(self) -> bytes:
        """A line for each row, so that messages about lines name the right rows."""
        text, done = io.StringIO(), 0
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for line, row in sorted(self._sheet.rows.items()):
            text.write("\n" * (line - done - 1))
            writer.writerow(
                cell if type(cell) in _PLAIN else " ".join(cell_text(cell).splitlines())
                for cell in map(row.get, self._columns)
            )
            done = line
        return text.getvalue().encode()
