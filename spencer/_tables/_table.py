"""Takes apart whatever holds the caller's rows. pandas, Polars and Arrow are never imported."""

import dataclasses
import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._inputs import canonical, refuse_non_finite

_MANY_CELLS, _MANY_LABELS = 2**18, 32


@dataclasses.dataclass(frozen=True)
class Table:
    """Columns that are not yet converted, or else one sparse matrix."""

    rows: int
    keys: Sequence[Hashable]
    columns: Sequence[Any] = ()
    sparse: Any = None
    has_names: bool = True
    chosen: frozenset[int] = frozenset()  # columns that the caller asked for one by one
    is_target: bool = False  # its one column is what a model is to predict

    def name(self, column: int) -> str:
        return str(self.keys[column]) if self.has_names else f"x{self.keys[column]}"

    def find(self, key: Hashable, option: str) -> list[int]:
        """All columns of that name."""
        if key not in self.keys:
            known = ", ".join(map(repr, self.keys[:10])) + (", ..." if len(self.keys) > 10 else "")
            raise ValueError(f"{option} names {key!r}, but the columns of X are {known}")
        if not self.has_names:
            return [self.keys.index(key)]
        return [at for at, known in enumerate(self.keys) if known is key or known == key]

    def take(self, given: Any, option: str, taken: list[int]) -> Any:
        """If `given` is a column's name, returns that column and appends its place to `taken`.
        Anything else is returned as it is.
        """
        is_name = isinstance(given, str | numbers.Real) and not isinstance(given, bool)
        if isinstance(given, tuple):
            is_name = any(isinstance(key, tuple) and key == given for key in self.keys)
        if not is_name:
            return given
        first, *others = self.find(given, option)
        if others:
            raise ValueError(f"{option} names {given!r}, but X has several columns of that name")
        taken.append(first)
        return (
            self.columns[first] if self.sparse is None else self.sparse[:, [first]].toarray()[:, 0]
        )


def is_instance(value: Any, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def is_pandas(column: Any) -> bool:
    if type(column) is np.ndarray:  # the usual case, and each column is asked several times
        return False
    is_array = is_instance(column, "pandas.api.extensions", "ExtensionArray")
    return is_array or is_instance(column, "pandas", "Series", "Index")


def is_arrow(column: Any) -> bool:
    return is_instance(column, "pyarrow", "Array", "ChunkedArray")


def is_series(value: Any) -> bool:
    return is_instance(value, "polars", "Series") or is_pandas(value) or is_arrow(value)


def as_table(X: Any, *, keeps_columns: bool = False) -> Table:
    """A large array of labels becomes a sparse matrix, unless the caller `keeps_columns`."""
    if isinstance(X, Table):
        return X
    if is_instance(X, "dask.dataframe", "DataFrame", "Series"):
        raise TypeError(
            f"X is a Dask {_kind(X)}; split it with spencer.dask.split, or call its compute() first"
        )
    if sp.issparse(X):
        matrix = canonical(X.reshape(-1, 1) if X.ndim == 1 else X)
        refuse_non_finite(matrix, "X")
        return Table(matrix.shape[0], range(matrix.shape[1]), sparse=matrix, has_names=False)
    if is_instance(X, "pandas", "DataFrame"):
        return Table(len(X), list(X.columns), [column for _, column in X.items()])
    if is_instance(X, "polars", "DataFrame"):
        return Table(len(X), X.columns, X.get_columns())
    if is_instance(X, "pyarrow", "Table", "RecordBatch"):
        return Table(len(X), X.schema.names, X.columns)
    if is_series(X):
        name = getattr(X, "name", None)
        return Table(len(X), ["x" if name in (None, "") else name], [X])
    if isinstance(X, Mapping):
        return _from_mapping(X)
    array = _as_array(X, "X")
    if array.dtype.names and array.ndim == 1:
        return _from_mapping({name: array[name] for name in array.dtype.names})
    if array.ndim == 1:
        return Table(len(array), ["x"], [array])
    if array.ndim != 2:
        raise ValueError(f"X must have one or two dimensions, but its shape is {array.shape}")
    if not keeps_columns and _is_label_matrix(array):
        return as_table(sp.csr_array(array != 0))
    return Table(len(array), range(array.shape[1]), list(array.T), has_names=False)


def _is_label_matrix(array: NDArray[Any]) -> bool:
    """Whether an array is large, and holds many zeros and few ones. As a sparse matrix it takes far
    less time and memory than as columns of doubles.
    """
    is_large = array.size >= _MANY_CELLS and array.shape[1] >= _MANY_LABELS
    if not is_large or type(array) is not np.ndarray or array.dtype.kind not in "biuf":
        return False
    for part in (array[0], array):  # the first row rules out most other tables
        ones = np.count_nonzero(part)
        if ones != np.count_nonzero(part == 1):
            return False
    return bool(4 * ones <= array.size)


def as_vector(values: Any, name: str) -> Any:
    """A series, or a 1-D array."""
    if is_series(values):
        return values
    array = _as_array(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, but its shape is {array.shape}")
    return array


def _from_mapping(X: Mapping[Hashable, Any]) -> Table:
    keys = list(X)
    columns = [as_vector(_cells(X[key]), f"column {key!r}") for key in keys]
    for key, column in zip(keys, columns, strict=True):
        if len(column) != len(columns[0]):
            raise ValueError(
                f"column {key!r} has {len(column)} rows, but {keys[0]!r} has {len(columns[0])}"
            )
    return Table(len(columns[0]) if columns else 0, keys, columns)


def _cells(column: Any) -> Any:
    """Keeps NumPy from reading a column's lists of labels as a second dimension."""
    return np.fromiter(_unmasked(column), object) if isinstance(column, list | tuple) else column


def masked_cells(array: Any) -> NDArray[Any]:
    """Objects, with None where the array is masked."""
    cells = np.fromiter(np.asarray(array).flat, object).reshape(array.shape)
    cells[np.ma.getmaskarray(array)] = None
    return cells


def _unmasked(items: Sequence[Any]) -> Sequence[Any]:
    """NumPy drops the masks of the rows and cells in a list, so they become None first."""
    if not any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, items))):
        return items

    def plain(item: Any) -> Any:
        if not isinstance(item, np.ma.MaskedArray):
            return item
        return item.tolist() if item.dtype.names else masked_cells(item)[()]

    return list(map(plain, items))


def _as_array(values: Any, name: str) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        return np.asarray(values) if isinstance(values, np.matrix) else values
    if isinstance(values, list | tuple):
        values = _unmasked(values)
    # As objects, lest one word turn every number into text.
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim == 0:
        hint = "; call its collect() first" if hasattr(values, "collect") else ""
        raise TypeError(f"{name} must be an array, a list or a table, not {_kind(values)}{hint}")
    if array.ndim == 1 and isinstance(values, list | tuple):
        _refuse_ragged(values, name)
    return array


def _kind(value: Any) -> str:
    return type(value).__name__


def _refuse_ragged(rows: Iterable[Any], name: str) -> None:
    lengths = [len(row) if isinstance(row, list | tuple | np.ndarray) else None for row in rows]
    for row, length in enumerate(lengths):
        if length != lengths[0]:
            first, other = (
                "is one value" if n is None else f"has length {n}" for n in (lengths[0], length)
            )
            raise ValueError(
                f"{name} is ragged: {name}[0] {first}, but {name}[{row}] {other}; "
                "if these are each row's labels, pass them as sets"
            )
