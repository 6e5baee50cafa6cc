"""Checksums of every cell of a partition, by which a later pass can tell that it has the same rows.

They depend on the values and not on their types. Where Dask joins two files, a null in one of them
turns the other's integers into floats, and its booleans into objects.
"""

import contextlib
import decimal
import numbers
import re
import struct
import sys
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_MISSING = np.uint64(0x7FF8_0000_0000_0001)  # a NaN, so no number has these bits
_ODD = np.uint64(0x9E37_79B9_7F4A_7C15)
_NUMBERS = (numbers.Real, np.bool_, decimal.Decimal)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Part(NamedTuple):
    """A partition. A shuffle delivers rows in no fixed order, so after one they are sorted by their
    hashes, which gives the same `order` in every pass.
    """

    rows: Any
    hashes: NDArray[np.uint64] | None = None
    order: NDArray[np.intp] | None = None

    @classmethod
    def of(cls, rows: Any, witnesses: Sequence[Any]) -> "Part":
        """`witnesses` are the same partition at earlier steps, whose further columns help to tell
        equal rows apart. Without any, the rows are not sorted.
        """
        if not witnesses:
            return cls(rows)
        earlier = [own if own.ndim == 2 else own.to_frame() for own in witnesses]
        index = earlier[0].index if len(earlier[0]) == len(rows) else rows.index
        tables = [rows, *(own for own in earlier if own.index.equals(index))]
        hashes = _row_hashes((cells for own in tables for _, cells in own.items()), len(rows))
        # The index may only number the rows as they arrived, so it does no more than break ties.
        levels = map(index.get_level_values, range(index.nlevels))
        ties = _row_hashes(map(pd.Series, levels), len(rows))
        return cls(rows, hashes, np.lexsort((ties, hashes)))

    def ordered(self, keys: list[Any]) -> Any:
        """These columns, with the rows in `order`."""
        return self.rows[keys] if self.order is None else self.rows[keys].iloc[self.order]

    def placed(self, values: NDArray[Any]) -> NDArray[Any]:
        """Takes a value for each row in `order`, and puts them in the partition's own order."""
        if self.order is None:
            return values
        placed = np.empty_like(values)
        placed[self.order] = values
        return placed

    def digest(self, start: int, stop: int) -> int:
        """The checksum of a range of the rows, counted in `order`."""
        if self.hashes is not None and self.order is not None:
            return zlib.crc32(self.hashes[self.order[start:stop]].data)
        digest = 0
        for _, cells in self.rows.iloc[start:stop].items():
            digest = zlib.crc32(_cell_hashes(cells).data, digest)
        return digest


def _row_hashes(columns: Iterable[Any], rows: int) -> NDArray[np.uint64]:
    hashes = np.zeros(rows, np.uint64)
    for cells in columns:
        hashes ^= _cell_hashes(cells)
        for _ in range(2):  # so that the high bits, where floats differ, reach all others
            hashes ^= hashes >> np.uint64(32)
            hashes *= _ODD
    return hashes


def _cell_hashes(cells: Any) -> NDArray[np.uint64]:
    kind = cells.dtype.kind
    if kind in "biuf":
        return _number_hashes(cells.to_numpy(np.float64, na_value=np.nan))
    is_arrow = isinstance(cells.dtype, pd.ArrowDtype)
    if kind in "Mm":
        ticks = np.asarray(cells.array.__arrow_array__() if is_arrow else cells, f"{kind}8[us]")
        return np.where(np.isnat(ticks), _MISSING, ticks.view(np.uint64))
    # Hashing only the distinct values is faster, but is safe only for text: other objects may be
    # unhashable, or equal although they differ.
    if (is_arrow or cells.dtype == object) and pd.api.types.infer_dtype(cells) != "string":
        return np.where(cells.isna(), _MISSING, _object_hashes(cells.tolist()))
    codes, levels = cells.factorize()
    return np.asarray(np.append(_object_hashes(levels.tolist()), _MISSING)[codes])


def _number_hashes(values: NDArray[np.float64]) -> NDArray[np.uint64]:
    return np.where(np.isnan(values), _MISSING, values.view(np.uint64))


def _object_hashes(cells: list[Any]) -> NDArray[np.uint64]:
    return np.fromiter(map(_hash, cells), np.uint64, len(cells))


def _hash(cell: Any) -> int:
    """A hash that is the same in every process, unlike Python's own."""
    if isinstance(cell, str):
        cell = cell.encode("utf-8", "surrogatepass")
    if isinstance(cell, bytes):
        return zlib.crc32(cell)
    if isinstance(cell, _NUMBERS) and not isinstance(cell, np.timedelta64):
        with contextlib.suppress(OverflowError, ValueError):
            return int.from_bytes(struct.pack("=d", cell), sys.byteorder)
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | tuple):
        return zlib.crc32(_object_hashes(list(cell)).data)
    if isinstance(cell, set | frozenset | dict):
        members = cell.items() if isinstance(cell, dict) else cell
        return zlib.crc32(np.sort(_object_hashes(list(members))).data)
    return _hash(_ADDRESS.sub("", repr(cell)))
