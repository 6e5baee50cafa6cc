"""Turns array-likes into real NumPy arrays, or says what is wrong with them and where."""

import decimal
import numbers
from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

MAX_DIMENSION = 1_000_000_000  # SPENCER_MAX_DIMENSION in spencer.h
EXACT_LIMIT = 2.0**53  # below it, doubles hold every whole number


def place(name: str, index: Any) -> str:
    return f"{name}[{', '.join(str(int(k)) for k in index)}]" if len(index) else name


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        hint = "; for a single row, pass [A]" if len(shape) == 1 else ""
        raise ValueError(f"A must have two dimensions, but its shape is {shape}{hint}")
    if max(shape) > MAX_DIMENSION:
        raise ValueError(f"A has shape {shape}; the limit is {MAX_DIMENSION:,} rows or columns")


def real_array(values: Any, name: str) -> NDArray[Any]:
    """An aligned array of native integers, float32 or float64, not checked for NaN."""
    _refuse_masked(values, name)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: {_ragged_place(values, name) or error}") from None
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        array = np.asarray(values, dtype=object)  # NumPy turned the numbers into text as well
    elif array.dtype.kind == "f" and _is_mixed(values) and magnitude(array) >= EXACT_LIMIT:
        array = _cells(values)  # NumPy may have rounded some integers
    if array.dtype.kind == "O":
        array = _from_objects(array, name)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "b":
        return array.view(np.uint8)
    if kind not in "iuf":
        what = {"c": "complex numbers", "M": "dates", "m": "durations", "V": "records"}
        raise TypeError(
            f"{name} holds {what.get(kind, 'text')} (dtype {array.dtype}), not real numbers"
        )
    if kind == "f":
        size = min(max(size, 4), 8)
    with np.errstate(over="ignore"):  # a long double out of range is then refused as infinite
        return np.require(array, np.dtype(f"={kind}{size}"), "A")


def real_vector(values: Any, name: str, length: int, per: str) -> NDArray[Any]:
    """A finite vector with one entry for each `per` ("row" or "column") of A."""
    vector = real_array(values, name)
    if vector.shape != (length,):
        raise ValueError(
            f"{name} must have one entry per {per} of A, shape ({length},), not {vector.shape}"
        )
    refuse_non_finite(vector, name)
    return vector


def magnitude(array: NDArray[Any]) -> float:
    """max|array|, without a copy: an exact int for integers, and NaN if there is one."""
    ends = (end(initial=0, keepdims=True).item() for end in (array.min, array.max))
    largest: float = max(map(abs, ends))
    return largest


def as_doubles(array: NDArray[Any], name: str) -> NDArray[np.float64]:
    """The array as contiguous doubles. Integers that a double would round are refused."""
    if array.dtype.kind in "iu" and magnitude(array) > EXACT_LIMIT:
        _refuse_rounded(array.astype(object), name)
    return np.ascontiguousarray(array, np.float64)


def refuse_non_finite(entries: Any, name: str) -> None:
    """Raises a ValueError for the first NaN or infinity of a dense or sparse array."""
    stored = entries.tocoo() if sp.issparse(entries) else None
    values = entries if stored is None else stored.data
    finite = np.isfinite(values)
    if not finite.all():
        first = np.unravel_index(np.argmin(finite), values.shape)
        index = first if stored is None else (stored.row[first], stored.col[first])
        what = "NaN" if np.isnan(values[first]) else "infinite"
        raise ValueError(f"{place(name, index)} is {what}; every entry must be finite")


def _refuse_masked(values: Any, name: str) -> None:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        index = np.argwhere(np.ma.getmaskarray(values))[0]
        raise ValueError(f"{place(name, index)} is masked; fill or drop the masked entries")
    nested = (list, tuple, np.ma.MaskedArray)
    if isinstance(values, list | tuple) and any(
        issubclass(k, nested) for k in {*map(type, values)}
    ):
        for row, item in enumerate(values):
            _refuse_masked(item, f"{name}[{row}]")


def _ragged_place(rows: Any, name: str) -> str | None:
    sizes = [f"has length {len(row)}" if isinstance(row, Sized) else "is a scalar" for row in rows]
    for row, size in enumerate(sizes):
        if size != sizes[0]:
            return f"{name}[0] {sizes[0]}, but {name}[{row}] {size}"
    return None


def _from_objects(array: NDArray[Any], name: str) -> NDArray[Any]:
    kinds = set(map(type, array.flat))
    real = (numbers.Real, np.bool_, decimal.Decimal)
    if not all(issubclass(kind, real) for kind in kinds):
        index, item = next(pair for pair in np.ndenumerate(array) if not isinstance(pair[1], real))
        wanted = "a real number" if index else "an array of real numbers"
        raise TypeError(
            f"{place(name, index)} is {item!r:.60} ({type(item).__name__}), not {wanted}"
        )
    try:
        if all(issubclass(kind, numbers.Integral | np.bool_) for kind in kinds):
            return narrowest_integers(array)
        if any(issubclass(kind, numbers.Rational | decimal.Decimal) for kind in kinds):
            _refuse_rounded(array, name)
        return array.astype(np.float64)
    except OverflowError:
        index, _ = max(np.ndenumerate(array), key=lambda pair: abs(pair[1]))
        raise ValueError(
            f"{place(name, index)} does not fit in 64 bits; convert to floats, or rescale"
        ) from None


def narrowest_integers(cells: NDArray[Any]) -> NDArray[Any]:
    """Integer objects as int64, or else as uint64, or else an OverflowError."""
    try:
        return cells.astype(np.int64)
    except OverflowError:
        if cells.min() < 0:
            raise
        return cells.astype(np.uint64)


def _refuse_rounded(cells: NDArray[Any], name: str) -> None:
    sizes = np.abs(cells.astype(np.float64))
    for index in map(tuple, np.argwhere((sizes >= EXACT_LIMIT) & np.isfinite(sizes))):
        whole = int(cells[index])
        if whole != float(whole):
            raise ValueError(
                f"{place(name, index)} is {whole}, which would be rounded among floats; "
                "pass only integers, or convert to floats"
            )


def _is_mixed(values: Any) -> bool:
    """Whether NumPy had to find one type for cells or columns that may have several."""
    if hasattr(values, "columns") and hasattr(values, "dtypes"):
        return not all("float" in str(dtype).lower() for dtype in set(values.dtypes))
    return isinstance(values, Sequence) or hasattr(values, "itercolumns")


def _cells(values: Any) -> NDArray[Any]:
    """Objects, each of its own type, from lists or a pandas, Polars or Arrow table."""
    if hasattr(values, "iloc"):
        values = values.astype(object)
    elif hasattr(values, "iter_rows"):
        values = values.rows()
    elif hasattr(values, "itercolumns"):
        values = list(zip(*(column.to_pylist() for column in values.itercolumns()), strict=True))
    return np.asarray(values, dtype=object)
