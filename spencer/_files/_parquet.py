"""Parquet files, whose columns come with names and types."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._pandas_metadata import index_columns, with_column_described
from spencer._files._source import Named, Source, extra, shown
from spencer._files._table import FileTable
from spencer._files._workbook import cell_text
from spencer._tables import (
    Classes,
    Numbers,
    are_missing,
    heads_names,
    identify,
    is_missing,
    read_column,
)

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

    def with_column(self, name: str, marks: Sequence[Any], rows: NDArray[np.intp] | None) -> bytes:
        table = self._table.append_column(name, _array(marks))
        table = table if rows is None else table.take(rows)
        return _saved(with_column_described(table, name))

    def matrix(self) -> Named:
        """Row names are pandas' index, or else a first column of text or identifiers."""
        options, stored_names = self.options, self._table.column_names
        index = [stored_names.index(name) for name in index_columns(self._table)]
        chosen = [j for j in self.chosen() if j not in index or options.columns is not None]
        found = dict(zip(chosen, self.stored(chosen), strict=True))
        naming = self._naming(index, found)
        for j in naming:
            found.pop(j, None)
            self.source.notes.append(f"column {shown(self.names[j])} holds the rows' names")
        if not found:
            raise self.source.error("there are no columns of numbers")
        matrix = np.column_stack([self._numbers(j, column) for j, column in found.items()])
        row_names = [", ".join(cells) for cells in zip(*map(self.cells, naming), strict=True)]
        return Named(matrix, row_names or None, [self.names[j] for j in found])

    def _naming(self, index: list[int], found: dict[int, Numbers | Classes]) -> list[int]:
        """The columns that name the rows, given those that were found for the matrix."""
        if self.options.row_names is not None:
            return (index or [0]) if self.options.row_names else []
        if index:
            return [j for j in index if j not in found]
        if self.options.columns is None and 0 in found and len(found) > 1:
            return [0] if isinstance(found[0], Classes) or heads_names(self.names[0]) else []
        return []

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
