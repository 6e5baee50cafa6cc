"""Parquet files, whose columns come with names and types."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._pandas_metadata import (
    index_columns,
    noted_types,
    with_column_described,
    with_range_stored,
)
from spencer._files._parquet_parts import load
from spencer._files._periods import periods
from spencer._files._source import Named, Source, extra, shown
from spencer._files._table import FileTable, cell_text
from spencer._tables import (
    Classes,
    Numbers,
    Reading,
    are_missing,
    heads_names,
    identify,
    is_missing,
    read_column,
)


class ParquetTable(FileTable):
    is_written = False

    def __init__(self, source: Source) -> None:
        source.line_name = "row"
        self._original = load(source)
        if not self._original.num_rows:
            raise source.error("there are no rows")
        self._table = with_range_stored(self._original)
        names = self._table.column_names
        super().__init__(source, names, has_header=True)
        self.index = [names.index(name) for name in index_columns(self._table)]
        self._noted = list(map(noted_types(self._table).get, names))

    @property
    def rows(self) -> int:
        return int(self._table.num_rows)

    def line(self, i: int) -> int:
        return i + 1

    def stored(self, columns: list[int]) -> Iterator[Numbers | Classes | Reading]:
        for j in columns:
            if self._noted[j] == "categorical":
                yield Classes.of(*identify(np.fromiter(self.values(j), object), self.names[j]))
            else:
                yield self._read(j)

    def _read(self, j: int) -> Numbers | Classes | Reading:
        column = self._column(j)
        if found := self._periods(j):
            return read_column(np.where(column.is_null(), np.datetime64("NaT", "s"), found[0]), "")
        kind = str(column.type)
        try:
            if re.match(r"struct|map|\w*list<\w+: (\w*float|double)", kind):
                raise TypeError  # without first making an object of every number
            read = read_column(column, self.names[j])
        except TypeError:
            return Reading(None, ("its cells hold several values each",))
        if isinstance(read, Numbers) and read.unit == "date":
            signs = _infinite(column)
            return Numbers(np.where(signs, np.copysign(np.inf, signs), read.values), "date")
        return read

    def _column(self, j: int) -> Any:
        """Column j in a plain Arrow type. Whether Arrow knows pandas' types depends on imports."""
        column = self._table.column(j)
        is_wrapped = getattr(column.type, "extension_name", "").startswith("pandas.")
        return column.combine_chunks().storage if is_wrapped else column

    def _periods(self, j: int) -> tuple[NDArray[Any], list[str]] | None:
        noted, column = re.fullmatch(r"period\[(.+)\]", self._noted[j] or ""), self._column(j)
        if not noted or column.type != "int64":
            return None
        with self.source.blaming(f"column {shown(self.names[j])} has periods of an unknown kind"):
            return periods(np.asarray(column.fill_null(0)), noted[1])

    def text(self, j: int) -> Classes:
        cells = np.array(list(map(cell_text, self.values(j))), object)
        return Classes.of(*identify(cells, self.names[j]), is_text=True)

    def values(self, j: int) -> list[Any]:
        column = self._column(j)
        if found := self._periods(j):
            return list(np.where(column.is_null(), None, np.array(found[1], object)))  # type: ignore[call-overload]
        if column.type == "float":  # or 0.1 would be written as 0.10000000149
            column = column.cast("string").cast("double")
        with self.source.blaming(f"column {shown(self.names[j])} cannot be converted"):
            try:
                return list(column.to_pylist())
            except (OverflowError, ValueError):
                if not str(column.type).startswith(("date", "timestamp")):
                    raise
                return list(map(_date, column, np.asarray(column), _infinite(column)))

    def with_column(self, name: str, marks: Sequence[Any], rows: NDArray[np.intp] | None) -> bytes:
        # pandas notes a plain index as a range, which is wrong for a part of the rows.
        table = self._original if rows is None else with_range_stored(self._original, True)
        table = table.append_column(name, _array(marks))
        table = table if rows is None else table.take(rows)
        return _saved(with_column_described(table, name))

    def matrix(self) -> Named:
        """Row names are pandas' index, or else a first column of text or identifiers."""
        options, index = self.options, list(self.index)
        chosen = [j for j in self.chosen() if j not in index or options.columns is not None]
        found = {j: self._read(j) for j in chosen}
        naming = self._naming(index, found)
        for j in naming:
            found.pop(j, None)
            self.source.notes.append(f"column {shown(self.names[j])} holds the rows' names")
        if not found:
            raise self.source.error("there are no columns of numbers")
        matrix = np.column_stack([self._numbers(j, column) for j, column in found.items()])
        row_names = [", ".join(cells) for cells in zip(*map(self.cells, naming), strict=True)]
        return Named(matrix, row_names or None, [self.names[j] for j in found])

    def _naming(self, index: list[int], found: dict[int, Any]) -> list[int]:
        """The columns that name the rows, given those that were found for the matrix."""
        if self.options.row_names is not None:
            return (index or [0]) if self.options.row_names else []
        # Text names the rows better than an index that only counts them.
        if index and not (self._table is not self._original and isinstance(found.get(0), Classes)):
            return [j for j in index if j not in found]
        if self.options.columns is None and 0 in found and len(found) > 1:
            return [0] if isinstance(found[0], Classes) or heads_names(self.names[0]) else []
        return []

    def _numbers(self, j: int, column: Numbers | Classes | Reading) -> Any:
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


def _infinite(dates: Any) -> NDArray[Any]:
    """1 or -1 for the largest and smallest dates, which databases use for "never" and "always"."""
    bits = dates.type.bit_width
    counts, most = np.asarray(dates.cast(f"int{bits}").fill_null(0)), 2 ** (bits - 1) - 1
    return np.select([counts >= most, counts <= -most], [1, -1])


def _date(cell: Any, moment: np.datetime64, infinite: int) -> Any:
    """Text for a date that Python cannot hold."""
    try:
        return cell.as_py()
    except (OverflowError, ValueError):
        return {1: "infinity", -1: "-infinity"}.get(infinite) or str(moment)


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
