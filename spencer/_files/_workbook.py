"""Excel workbooks. A sheet is laid out by people, so it is read as its CSV text would be."""

import contextlib
import copy
import csv
import datetime
import decimal
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from spencer._files._records import Lines
from spencer._files._source import Source, counted, extra, shown
from spencer._files._text_table import TextTable

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _EXACT = 2**20, 2**14, 32767, 10**15
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")
_DROPPED = re.compile(r"xl/(drawings/drawing|media/|pivot|slicer|vbaProject)")


class WorkbookTable(TextTable):
    def __init__(self, source: Source) -> None:
        source.line_name = "row"
        sheet = _choose_sheet(source, _load(source, stored_values=True))
        self._title, self._grid = sheet.title, _grid(sheet)
        used = [j for row in self._grid for j, cell in enumerate(row) if cell is not None]
        self._left, self._right = min(used), max(used) + 1
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(
            [" ".join(cell_text(cell).splitlines()) for cell in row[self._left : self._right]]
            for row in self._grid
        )
        super().__init__(Lines(source, text.getvalue().encode()), ",")
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            self._parts = archive.namelist()
            sheets = (name for name in self._parts if name.startswith("xl/worksheets/sheet"))
            self._has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(n)) for n in sheets)
        if self._has_formulas:
            self._note_bare_formulas(sheet)

    def values(self, j: int) -> list[Any]:
        lines = self.records.layout[0, self.body.start : self.body.stop].tolist()
        return [self._grid[line - 1][self._left + j] for line in lines]

    def with_column(self, name: str, marks: Sequence[Any]) -> bytes:
        """The whole workbook, with the marks to the right of the table."""
        book = _load(self.source, stored_values=False)
        sheet = book[self._title]
        merged = (cells.max_col for cells in sheet.merged_cells.ranges)
        column = max(self._right, *merged, self._formulas_reach(sheet)) + 1
        for i, mark in enumerate(marks):
            _fill(sheet.cell(self.line(i), column), mark)
        if self.header:
            cell = _fill(sheet.cell(self.header.line, column), name)
            cell._style = copy.copy(sheet.cell(self.header.line, self._right)._style)
        if self._has_formulas:
            self.source.notes.append(
                "the output keeps the formulas, which get their values when a spreadsheet opens it"
            )
        if any(map(_DROPPED.match, self._parts)):
            self.source.notes.append("charts, pictures, pivot tables and macros may not be copied")
        return _saved(book)

    def _formulas_reach(self, sheet: Any) -> int:
        """A formula without a stored value takes up a column that seemed empty."""
        rows = sheet.iter_rows(min_col=self._right + 1) if self._has_formulas else ()
        return max((c.column for row in rows for c in row if c.value is not None), default=0)

    def _note_bare_formulas(self, sheet: Any) -> None:
        bare = [
            cell.coordinate
            for row in _load(self.source, stored_values=False)[self._title].iter_rows()
            for cell in row
            if cell.data_type == "f" and sheet.cell(cell.row, cell.column).value is None
        ]
        if bare:
            self.source.notes.append(
                f"no value is stored for {counted(len(bare), 'formula')}, from {bare[0]} on, so "
                "such cells count as empty; a spreadsheet stores the values when it saves the file"
            )


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.timetz() == datetime.time():
        value = value.date()
    elif isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{'0' * (seconds < 10)}{seconds:.8g}"
    return "" if value is None else str(value)


def check_size(rows: int, columns: int) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise ValueError(
            f"a workbook holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns, "
            f"but the output has {rows:,} and {columns:,}; write CSV or Parquet"
        )


def new_workbook(rows: Iterable[Iterable[Any]]) -> bytes:
    openpyxl = extra("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")
    for row in rows:
        sheet.append([_fill(openpyxl.cell.WriteOnlyCell(sheet), value) for value in row])
    return _saved(book)


def _fill(cell: Any, value: Any) -> Any:
    """What a workbook cannot hold exactly becomes text, and no text becomes a formula."""
    if isinstance(value, int | float | decimal.Decimal):
        fits = abs(value) < _EXACT if isinstance(value, int) else math.isfinite(value)
    else:
        is_time = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
        fits = is_time and getattr(value, "tzinfo", None) is None
        fits = fits and getattr(value, "year", 1900) >= 1900
    if fits or value is None:
        cell.value = value
    elif len(text := cell_text(value)) > _LONGEST_TEXT or _CONTROLS.search(text):
        raise ValueError(f"a workbook cannot hold the text {shown(text)}; write CSV or Parquet")
    elif text:
        cell.value, cell.data_type = text, "s"
    return cell


def _saved(book: Any) -> bytes:
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _load(source: Source, stored_values: bool) -> Any:
    load = extra("openpyxl", "excel").load_workbook
    with source.blaming("not a whole .xlsx workbook"), warnings.catch_warnings(action="ignore"):
        return load(io.BytesIO(source.data), data_only=stored_values, rich_text=not stored_values)


def _choose_sheet(source: Source, book: Any) -> Any:
    filled = [s for s in book.worksheets if any(c is not None for row in s.values for c in row)]
    if not filled:
        raise source.error("the workbook has no values")
    titles, wanted = ", ".join(shown(sheet.title) for sheet in filled), source.options.sheet
    if wanted is None:
        sheet = min(filled, key=lambda sheet: sheet.sheet_state != "visible")
        if len(filled) > 1:
            option = source.options.spell("sheet")
            source.hint = f"read sheet {shown(sheet.title)}; {option} chooses from {titles}"
            source.notes.append(source.hint)
        return sheet
    for sheet in filled:
        if sheet.title.casefold() == wanted.casefold():
            return sheet
    raise source.error(f"no sheet {shown(wanted)} has values; there are {titles}")


def _grid(sheet: Any) -> list[list[Any]]:
    """Cells that are merged down a column share their value, and 007 keeps its zeros."""
    grid = [[_shown_value(cell) for cell in row] for row in sheet.iter_rows(min_row=1, min_col=1)]
    for cells in sheet.merged_cells.ranges:
        with contextlib.suppress(IndexError):
            for row in grid[cells.min_row : cells.max_row]:
                row[cells.min_col - 1] = grid[cells.min_row - 1][cells.min_col - 1]
    return grid


def _shown_value(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("000+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, datetime.datetime) and "h" not in cell.number_format.lower():
        return cell.value if cell.value.time() != datetime.time() else cell.value.date()
    return cell.value
