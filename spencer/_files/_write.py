"""Writes tables in the format that the name of the output asks for."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._delimited import with_endings
from spencer._files._foreign import named_by
from spencer._files._formats import EXTENSIONS, TABLES
from spencer._files._new_workbook import check_size, new_workbook
from spencer._files._parquet import ParquetTable, new_parquet
from spencer._files._source import counted, extension, extra
from spencer._files._table import FileTable, cell_text
from spencer._files._text_table import TextTable
from spencer._files._workbook import WorkbookTable

_DELIMITERS = {"csv": ",", "tsv": "\t"}
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)'*[-=+@\t\r]")  # a negative number is no formula


def output_format(path: str | None) -> str | None:
    """A table's format, "json" or "npy"; or None if the name asks for none."""
    ending = extension(path or "")
    format = ending if ending == "json" else EXTENSIONS.get(ending)
    if format == "parquet":
        extra("pyarrow", "parquet")
    if format in (*TABLES, "json", "npy") and ending != "xlsm":
        return format
    if named_by(ending) or format not in (None, "sets"):
        raise ValueError(
            f"{path}: a .{ending} file cannot be written; "
            "choose .csv, .tsv, .xlsx, .parquet, .json, .npy or .txt"
        )
    return None


def guarded(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def new_table(format: str, columns: dict[str, Sequence[Any]]) -> bytes:
    """A file in that format with just these columns."""
    if format == "parquet":
        return new_parquet(list(columns), list(columns.values()))
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    if format == "xlsx":
        return new_workbook(rows)
    return _delimited(([guarded(str(cell)) for cell in row] for row in rows), format)


def marked_table(
    table: FileTable,
    format: str | None,
    name: str,
    marks: Sequence[Any],
    rows: NDArray[np.intp] | None = None,
) -> bytes:
    """The table with one more column. Without a format, text stays as it is and all else is CSV.

    `marks` has a cell for every row of data. With `rows`, only the header and those are written.
    """
    if isinstance(table, ParquetTable) and format == "parquet":
        return table.with_column(name, marks, rows)
    if isinstance(table, WorkbookTable):
        # A part of a sheet is a new workbook, since formulas would point at the wrong rows.
        if format == "xlsx" and rows is None:
            return table.with_column(name, marks)
    elif isinstance(table, TextTable) and _serves(table, format):
        try:
            return table.source.text.edited(
                lambda text: marked_text(table, text, name, marks, rows)
            )
        except UnicodeEncodeError as error:
            letter, encoding = error.object[error.start], table.source.text.encoding
            raise table.source.error(f"{letter!r} cannot be written in {encoding}") from None
    return _converted(table, format or "csv", name, marks, rows)


def marked_text(
    table: TextTable,
    text: Any,
    name: str,
    marks: Sequence[Any],
    rows: NDArray[np.intp] | None = None,
) -> bytes:
    """The file's own text, with one cell added to the end of each record."""
    mark = table.delimiter
    firsts, lines, widths, _ = table.records.layout[
        :, table.body.start - table.has_header : table.body.stop
    ]
    widths = np.append([table.width] * table.has_header, widths[table.has_header :]).astype(int)
    cells = [name] * table.has_header + list(marks)
    if rows is not None:
        kept = np.append(np.arange(int(table.has_header)), np.add(rows, table.has_header)).astype(
            int
        )
        text = _lines_of(text, firsts[kept], lines[kept])
        lines, widths = np.cumsum(lines[kept] - firsts[kept] + 1), widths[kept]
        cells = [cells[at] for at in kept.tolist()]
    if not cells:
        return b""
    pairs = list(zip((widths.max() + 1 - widths).tolist(), cells, strict=True))
    endings = {}
    for gap, cell in set(pairs):
        word = guarded(str(cell))
        if mark in word or re.search('["\r\n]', word):
            word = '"' + word.replace('"', '""') + '"'
        endings[gap, cell] = (mark * gap + word).encode("utf-8", "surrogateescape")
    return with_endings(text, np.ascontiguousarray(lines), list(map(endings.__getitem__, pairs)))


def _lines_of(text: Any, firsts: NDArray[np.int64], lasts: NDArray[np.int64]) -> bytes:
    lines = text[:].splitlines(keepends=True)
    if not lines[-1].endswith((b"\n", b"\r")):
        lines[-1] = lines[-1].rstrip(b"\x1a") + lines[0][len(lines[0].rstrip(b"\r\n")) :]
    spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
    return b"".join(line for first, last in spans for line in lines[first - 1 : last])


def _serves(table: TextTable, format: str | None) -> bool:
    """Whether the text can be written as it is in that format. A .csv keeps any delimiter."""
    if format == "csv":
        return table.delimiter in ",;" or extension(table.source.name) == "csv"
    return format is None or (format == "tsv" and table.delimiter == "\t")


def _converted(
    table: FileTable, format: str, name: str, marks: Sequence[Any], rows: NDArray[np.intp] | None
) -> bytes:
    others = (j for j in range(table.width) if j not in table.index and not table.is_padding(j))
    kept = [*table.index, *others]
    if format == "xlsx":
        check_size(table.has_header + (table.rows if rows is None else len(rows)), len(kept) + 1)
    above, below = table.margins() if rows is None else ([], [])
    if format in _DELIMITERS:
        name, marks = guarded(name), [guarded(str(mark)) for mark in marks]
    if (
        format in _DELIMITERS
        and isinstance(table, TextTable)
        and not isinstance(table, WorkbookTable)
    ):
        typed = (table.records.cells(at) + [""] * table.width for at in table.body)
        columns: list[Sequence[Any]] = list(
            zip(*([row[j] for j in kept] for row in typed), strict=True)
        )
    else:
        columns = [table.values(j) for j in kept]
    if rows is not None:
        columns, marks = [[cells[i] for i in rows] for cells in columns], [marks[i] for i in rows]
    if format == "parquet":
        if above or below:
            lost = counted(len(above) + len(below), table.source.line_name)
            table.source.notes.append(f"Parquet has no place for {lost} above and below the table")
        names = [table.names[j] for j in kept]
        names = [
            f"{n} ({j + 1})" if names.count(n) > 1 else n for n, j in zip(names, kept, strict=True)
        ]
        return new_parquet([*names, name], [*columns, marks])
    header = [[*(table.given_names[j] for j in kept), name]] * table.has_header
    lines = itertools.chain(above, header, zip(*columns, marks, strict=True), below)
    if format == "xlsx":
        return new_workbook(lines)
    return _delimited((map(cell_text, row) for row in lines), format)


def _delimited(rows: Iterable[Iterable[str]], format: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=_DELIMITERS[format], lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8", "backslashreplace")
