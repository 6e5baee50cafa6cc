"""Parquet files, whose columns come with names and types."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from spencer._files._source import Named, Source, extra, shown
from spencer._files._table import FileTable
from spencer._files._workbook import cell_text
from spencer._tables._cells import are_missing, is_missing
from spencer._tables._columns import Classes, Numbers, identify, read_column
from spencer._tables._identifiers import heads_names

START = b"PAR1"


class ParquetTable(FileTable):
    is_written = False

    def __init__(self, source: Source) -> None:
        source.line_name = "row"
        parquet, arrow = extra("pyarrow.parquet", "parquet"), extra("pyarrow", "parquet")
        with source.blaming("not a whole Parquet file"):
            self._table = parquet.ParquetFile(arrow.BufferReader(source.data)).read()
        if not self._table.num_rows:
            raise source.error("there are no rows")
        super().__init__(source, self._table.column_names, has_header=True)

    @property
    def rows(self) -> int:
        return int(self._table.num_rows)

    def line(self, i: int) -> int:
        return i + 1

    def stored(self, columns: list[int]) -> Iterator[Numbers | Classes]:
        for j in columns:
            try:
                yield read_column(self._table.column(j), f"column {shown(self.names[j])}")
            except TypeError as error:
                leave = self.options.spell("exclude", [self.names[j]])
                cause = str(error).partition(";")[0]
                raise self.source.error(f"{cause}; leave it out with {leave}") from None

    def text(self, j: int) -> Classes:
        cells = np.array(list(map(cell_text, self.values(j))), object)
        return Classes.of(*identify(cells, self.names[j]), is_text=True)

    def values(self, j: int) -> list[Any]:
        return list(self._table.column(j).to_pylist())

    def with_column(self, name: str, marks: Sequence[Any]) -> bytes:
        return _saved(self._table.append_column(name, _array(marks)))

    def matrix(self) -> Named:
        """Row names are in a column of text or identifiers: the first, or pandas' index."""
        chosen, options = self.chosen(), self.options
        found = dict(zip(chosen, self.stored(chosen), strict=True))
        index = next((j for j in chosen if self.names[j].startswith("__index_level")), 0)
        has_names = options.row_names
        if has_names is None and options.columns is None and index in found and len(found) > 1:
            has_names = isinstance(found[index], Classes) or heads_names(self.names[index])
        if has_names:
            found.pop(index, None)
            self.source.notes.append(f"column {shown(self.names[index])} holds the rows' names")
        if not found:
            raise self.source.error("there are no columns of numbers")
        matrix = np.column_stack([self._numbers(j, column) for j, column in found.items()])
        names = [self.names[j] for j in found]
        return Named(matrix, self.cells(index) if has_names else None, names)

    def _numbers(self, j: int, column: Numbers | Classes) -> Any:
        if not isinstance(column, Numbers) or column.unit != "number":
            leave = self.options.spell("exclude", [self.names[j]])
            raise self.error(0, j, f"is not a number; leave out the column with {leave}")
        values, fill = column.values, self.options.fill
        is_gap = np.isnan(values) | are_missing(values, self.options.missing)
        for i in np.flatnonzero(np.isinf(values) | (is_gap & (fill is None)))[:1].tolist():
            hint = f"; give missing values one with {self.options.spell('fill', 0)}" * int(
                is_gap[i]
            )
            raise self.error(i, j, f"is not a finite number{hint}")
        if column.codes and abs(values[~is_gap]).max(initial=0) < 2.0**63 and not (fill or 0) % 1:
            values, fill = (
                np.asarray(self._table.column(j).fill_null(0)).astype(np.int64),
                int(fill or 0),
            )
        return np.where(is_gap, fill or 0, values)


def new_parquet(names: list[str], columns: list[Sequence[Any]]) -> bytes:
    return _saved(extra("pyarrow", "parquet").table(list(map(_array, columns)), names=names))


def _array(values: Sequence[Any]) -> Any:
    """A column has one type, so one that mixes them becomes text."""
    arrow = extra("pyarrow", "parquet")
    is_text = all(isinstance(value, str | None) for value in values)
    known = [None if isinstance(v, str) and not is_text and is_missing(v) else v for v in values]
    kinds = {float if type(value) is int else type(value) for value in known if value is not None}
    if len(kinds) <= 1:
        try:
            return arrow.array(known)
        except (OverflowError, ValueError):
            pass
    return arrow.array([None if value is None else cell_text(value) for value in values])


def _saved(table: Any) -> bytes:
    stream = io.BytesIO()
    extra("pyarrow.parquet", "parquet").write_table(table, stream)
    return stream.getvalue()
