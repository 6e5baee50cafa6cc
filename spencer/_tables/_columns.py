"""Takes one column of any type as the numbers or classes that it stores."""

import dataclasses
import datetime
import decimal
import numbers
import sys
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._tables._table import (
    as_vector,
    is_arrow,
    is_instance,
    is_pandas,
    is_series,
    masked_cells,
)

Unit = Literal["number", "date", "duration"]
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_COLLECTIONS = (set, frozenset, list, np.ndarray)
# How the names of Arrow's types start, and those of Polars.
_CATEGORIES = ("dictionary", "Categorical", "Enum")
_LISTS = ("list", "large_list", "List")
_AS_IN_NUMPY = (
    *("int", "uint", "float", "double", "date", "timestamp", "duration"),
    *("Int", "UInt", "Float", "Date", "Duration", "Boolean", "String"),
)


@dataclasses.dataclass(frozen=True)
class Numbers:
    """A column of numbers, NaN where missing. Dates are seconds since 1970 in UTC, and durations
    are seconds.
    """

    values: NDArray[np.float64]
    unit: Unit = "number"
    codes: Callable[[], "Classes"] | None = None  # reads integers again as classes, unrounded


@dataclasses.dataclass(frozen=True)
class Classes:
    """A column of classes: row rows[i] has the level codes[i], or a missing value if that is -1.

    A row that has a set of labels is listed once for each.
    """

    rows: NDArray[np.intp]
    codes: NDArray[np.intp]
    levels: list[Any]
    is_text: bool = False  # plain strings, which may spell numbers or dates
    is_exclusive: bool = False  # `rows` are all the rows, each once

    @classmethod
    def of(cls, codes: NDArray[np.intp], levels: list[Any], is_text: bool = False) -> "Classes":
        """With one level in each row."""
        return cls(np.arange(len(codes)), codes, levels, is_text, True)

    @property
    def known(self) -> int:
        return int(np.count_nonzero(self.codes >= 0))

    def renamed(self, names: list[Any]) -> "Classes":
        """Levels that get one name become one, and those that get None become missing."""
        codes, levels = _factorize(names, "a column")
        return dataclasses.replace(self, codes=np.append(codes, -1)[self.codes], levels=levels)

    def without_rows(self, is_missing: NDArray[np.bool_]) -> "Classes":
        is_used = np.isin(np.arange(len(self.levels)), self.codes[~is_missing])
        return self.renamed(
            [v if used else None for v, used in zip(self.levels, is_used, strict=True)]
        )


def read_column(column: Any, name: str) -> Numbers | Classes:
    column = _unwrapped(column)
    found = _stored(column, name)
    if isinstance(found, Numbers) and found.unit == "number" and _holds_integers(column):
        return dataclasses.replace(found, codes=lambda: Classes.of(*identify(column, name)))
    return found


def _unwrapped(column: Any) -> Any:
    """The NumPy or Arrow array inside a pandas column, or else that column as a dense series."""
    if not is_pandas(column):
        return column
    if is_instance(column.dtype, "pandas", "ArrowDtype"):
        return getattr(column, "array", column).__arrow_array__()
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column)
    if is_instance(column, "pandas.arrays", "NumpyExtensionArray") and not _is_text(column):
        return np.asarray(column)
    series = sys.modules["pandas"].Series(column, copy=False)
    is_sparse = is_instance(column.dtype, "pandas", "SparseDtype")
    return _unwrapped(series.sparse.to_dense()) if is_sparse else series


def _is_text(column: Any) -> bool:
    return is_instance(column.dtype, "pandas", "StringDtype")


def _holds_integers(column: Any) -> bool:
    if is_arrow(column):
        return str(column.type).startswith(("int", "uint"))
    if is_instance(column, "polars", "Series"):
        return bool(column.dtype.is_integer())
    if column.dtype == object:
        return all(_is_integer(cell) or _is_missing(cell) for cell in column)
    return column.dtype.kind in "iu"


def _is_integer(cell: Any) -> bool:
    return type(cell) is int or isinstance(cell, np.integer)


def _stored(column: Any, name: str) -> Numbers | Classes:
    if is_pandas(column):
        if column.dtype.name == "category" or _is_text(column):
            codes, levels = column.factorize(sort=True)
            return Classes.of(codes, list(levels), _is_text(column))
        column = _from_pandas(column)
    elif is_series(column):
        kind = str(column.type if is_arrow(column) else column.dtype)
        if kind.startswith(_CATEGORIES):
            return Classes.of(*identify(column, name))
        if kind.startswith(_LISTS):
            return _from_collections(list(map(_as_labels, _objects(column))), name)
        column = column if kind.startswith(_AS_IN_NUMPY) else _objects(column)
    array = _plain(column, name)
    kind = array.dtype.kind
    if kind in "biuf":
        with np.errstate(over="ignore"):
            return Numbers(np.require(array, np.float64, "A"))
    if kind in "Mm":
        return _from_times(array)
    if kind in "cV":
        raise TypeError(f"{name} has dtype {array.dtype}, which cannot be balanced")
    return _from_objects(array.tolist(), name)


def identify(column: Any, name: str) -> tuple[NDArray[np.intp], list[Any]]:
    """A code for each row, -1 if missing, and the values that the codes stand for.

    Never goes through floats, which would merge long identifiers.
    """
    column = _unwrapped(column)
    if is_pandas(column):
        column = column.astype(object)
    elif is_arrow(column) or (is_series(column) and column.null_count()):
        column = _objects(column)
    array = _plain(column, name)
    if array.dtype.kind in "iu" and len(array) and 0 <= array.min() <= array.max() < 4 * len(array):
        is_used = np.bincount(array.astype(np.intp)) > 0  # much faster than sorting
        return (np.cumsum(is_used, dtype=np.intp) - 1)[array], np.flatnonzero(is_used).tolist()
    if array.dtype.kind in "biuUS":
        levels, codes = np.unique(array, return_inverse=True)
        return codes, levels.tolist()
    return _factorize(array.tolist(), name)


def per_row(given: Any, option: str, rows: int) -> tuple[NDArray[np.intp], list[Any]]:
    """A code for each row, -1 if missing, and the identifiers that the codes stand for."""
    identifiers = as_vector(given, option)
    if len(identifiers) != rows:
        raise ValueError(f"{option} has {len(identifiers)} entries, but X has {rows} rows")
    return identify(identifiers, option)


def read_masses(given: Any, option: str, rows: int) -> NDArray[np.float64]:
    """A size for each row. None is missing, infinite or negative, and not all are 0."""
    column = read_column(as_vector(given, option), option)
    if not isinstance(column, Numbers) or column.unit == "date":
        raise TypeError(f"{option} must hold numbers or durations")
    values = column.values
    if len(values) != rows:
        raise ValueError(f"{option} has {len(values)} entries, but X has {rows} rows")
    for at in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        shown = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
        raise ValueError(f"{option}[{at}] is {shown}; every size must be finite and not negative")
    if not values.any():
        raise ValueError(f"{option} is 0 in every row; some size must be positive")
    return values


def cells_of(column: Any) -> list[Any] | None:
    """The cells of a column whose type can hold collections, and None for any other."""
    column = _unwrapped(column)
    if is_series(column) and not is_pandas(column):
        kind = str(column.type if is_arrow(column) else column.dtype)
        return _objects(column).tolist() if kind.startswith((*_LISTS, "Object")) else None
    return column.tolist() if column.dtype == object else None


def _objects(column: Any) -> NDArray[Any]:
    return np.fromiter(column.to_pylist() if is_arrow(column) else column.to_list(), object)


def _from_pandas(column: Any) -> Any:
    dtype, cells = column.dtype, column.array
    if dtype.name.startswith("period"):
        return cells.to_timestamp()
    if dtype.kind in "biuf":
        return column.astype("Float64").to_numpy(np.float64, na_value=np.nan)
    if getattr(dtype, "tz", None) is not None:
        return cells.tz_convert(None)
    return column.astype(object)


def _plain(column: Any, name: str) -> NDArray[Any]:
    if isinstance(column, np.ma.MaskedArray):
        return masked_cells(column)
    array: NDArray[Any] = np.asarray(column)
    if array.ndim != 1:
        raise TypeError(f"{name} holds several values in each row; make them separate columns")
    return array


def _from_times(array: NDArray[Any]) -> Numbers:
    is_date = array.dtype.kind == "M"
    step, count = np.datetime_data(array.dtype)
    if step in ("Y", "M", "generic"):
        array, step, count = array.astype(f"{array.dtype.kind}8[s]"), "s", 1
    seconds = array.astype(np.int64) * (np.timedelta64(count, step) / np.timedelta64(1, "s"))  # type: ignore[call-overload]
    return Numbers(np.where(np.isnat(array), np.nan, seconds), "date" if is_date else "duration")


def _is_missing(cell: Any) -> bool:
    if cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(cell, numbers.Number | np.datetime64) and bool(cell != cell)


def _from_objects(cells: list[Any], name: str) -> Numbers | Classes:
    kinds = set(map(type, cells))
    if kinds <= {bool, int, float, type(None)}:
        return Numbers(_floats(cells, name))
    if not kinds <= {str, type(None)}:
        cells = [None if _is_missing(cell) else cell for cell in cells]
        kinds = set(map(type, cells))
    kinds.discard(type(None))

    def all_are(*types: type) -> bool:
        return all(issubclass(kind, types) for kind in kinds)

    if kinds and all_are(datetime.date, np.datetime64):
        return Numbers(_floats(list(map(_seconds, cells)), name), "date")
    if kinds and all_are(datetime.timedelta, datetime.time, np.timedelta64):
        return Numbers(_floats(list(map(_seconds, cells)), name), "duration")
    if all_are(numbers.Real, np.bool_, decimal.Decimal):
        return Numbers(_floats(cells, name))
    if all_are(numbers.Complex):
        raise TypeError(f"{name} holds complex numbers, which cannot be balanced")
    if all_are(*_COLLECTIONS):
        return _from_collections(cells, name)
    return Classes.of(*_factorize(cells, name), is_text=all_are(str))


def _floats(cells: list[Any], name: str) -> NDArray[np.float64]:
    try:
        return np.array(cells, np.float64)
    except OverflowError:
        raise ValueError(f"{name} holds an integer too large for a float; rescale it") from None


def _seconds(cell: Any) -> float | None:
    if cell is None:
        return None
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return float(_from_times(np.array([cell])).values[0])
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EPOCH, cell)
    elif isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime):
        cell = (cell if cell.tzinfo else cell.replace(tzinfo=datetime.UTC)) - _EPOCH
    return float(cell.total_seconds())


def _as_labels(cell: list[Any] | None) -> Any:
    """Arrow and Polars have no sets, so a list of distinct whole numbers stands for one."""
    is_set = cell is not None and all(map(_is_integer, cell)) and len(set(cell)) == len(cell)
    return set(cell or ()) if is_set else cell


def _from_collections(cells: list[Any], name: str) -> Classes:
    """Each cell holds its row's labels."""
    for row, cell in enumerate(cells):
        if isinstance(cell, list | np.ndarray) and not all(isinstance(item, str) for item in cell):
            raise TypeError(
                f"{name} holds a list of other things than words in row {row}; "
                "pass labels as sets (in Arrow and Polars, as lists of distinct integers), "
                "and measurements as separate columns"
            )
    members = [[None] if cell is None else set(cell) for cell in cells]
    rows = np.repeat(np.arange(len(cells)), [len(labels) for labels in members])
    return Classes(rows, *_factorize([label for labels in members for label in labels], name))


def _factorize(cells: list[Any], name: str) -> tuple[NDArray[np.intp], list[Any]]:
    try:
        code = dict.fromkeys(cells, -1)
    except TypeError:
        row = next((row for row, cell in enumerate(cells) if cell.__hash__ is None), 0)
        raise TypeError(
            f"{name} holds {cells[row]!r:.60} in row {row}, which is not a number, date or class"
        ) from None
    levels = [level for level in code if type(level) is str or not _is_missing(level)]
    # Sorted, as the order within a set of words changes from one process to the next.
    try:
        levels.sort()
    except TypeError:
        levels.sort(key=repr)
    code.update(zip(levels, range(len(levels)), strict=True))
    return np.fromiter(map(code.__getitem__, cells), np.intp, len(cells)), levels
