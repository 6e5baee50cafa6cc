"""NumPy's .npy and SciPy's .npz. Nothing is unpickled, and no header is taken on trust."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._files._source import Bytes, Named, Source
from spencer._inputs import canonical, refuse_non_finite

NPY_START, ZIP_START = b"\x93NUMPY", b"PK\3\4"


def read_npy(source: Source) -> Named:
    return _dense(source, parse_npy(source, source.data))


def read_npz(source: Source) -> Named:
    with source.blaming("not a whole .npz file"):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    parts = [part for part in archive.infolist() if part.filename.endswith(".npy")]
    source.check_expansion(sum(part.file_size for part in parts))
    with source.blaming("not a whole .npz file"):
        members = {part.filename[:-4]: archive.open(part).read(part.file_size) for part in parts}
    if not members:
        raise source.error("this is a zip archive; extract the file from it first")
    if {"format", "shape", "data"} <= members.keys():
        return _sparse(source, {name: parse_npy(source, data) for name, data in members.items()})
    if len(members) > 1:
        raise source.error(
            f"expected one matrix, found the arrays {', '.join(map(repr, members))}; "
            "save one with numpy.save or scipy.sparse.save_npz"
        )
    return _dense(source, parse_npy(source, *members.values()))


def parse_npy(source: Source, data: Bytes) -> NDArray[Any]:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):  # about files that Python 2 wrote
            is_old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
    except Exception as error:  # the header is parsed as Python source, which fails in many ways
        raise source.error(f"not a whole .npy file: {str(error).splitlines()[0]:.100}") from None
    if dtype.hasobject:
        raise source.error("the array holds pickled Python objects, which are never loaded")
    wanted, found = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    if wanted != found:
        raise source.error(
            f"{'truncated: ' if found < wanted else ''}the header promises shape {shape}, "
            f"{wanted:,} bytes, but is followed by {found:,}"
        )
    try:
        array = np.frombuffer(data, dtype, offset=stream.tell())
        return array.reshape(shape, order="F" if fortran else "C").copy("K")
    except (ValueError, TypeError, OverflowError):
        raise source.error(f"no array has shape {shape} and dtype {dtype}") from None


def _dense(source: Source, array: NDArray[Any]) -> Named:
    _check_real(source, array)
    if array.ndim != 2:
        raise source.error(f"a matrix has two dimensions, but this array's shape is {array.shape}")
    source.check_shape(array.shape, array.size)
    try:
        refuse_non_finite(array, "entry ")
    except ValueError as error:
        raise source.error(str(error)) from None
    return Named(array)


def _sparse(source: Source, parts: dict[str, NDArray[Any]]) -> Named:
    data = parts.pop("data")
    _check_real(source, data)
    kind = str(parts.pop("format").tolist()).removeprefix("b'").removesuffix("'")
    parts.pop("_is_array", None)
    for name, part in parts.items():
        if part.dtype.kind not in "iu":  # SciPy would round them
            raise source.error(f"the sparse matrix is corrupt: {name!r} does not hold integers")
    if parts["shape"].shape != (2,):
        raise source.error(f"a matrix has two dimensions, but the shape is {parts['shape']}")
    shape = tuple(parts["shape"].tolist())
    source.check_shape(shape, data.size)
    if kind not in ("csr", "csc", "bsr", "coo", "dia"):
        raise source.error(f"unknown sparse format {kind!r:.40}")
    try:
        if kind == "coo":
            content: Any = data, tuple(parts["coords"] if "coords" in parts else _pair(parts))
        elif kind == "dia":
            content = data, parts["offsets"]
        else:
            content = data, parts["indices"], parts["indptr"]
        matrix = canonical(getattr(sp, f"{kind}_array")(content, shape=shape))
        refuse_non_finite(matrix, "entry ")
    except KeyError as error:
        raise source.error(f"the sparse matrix is corrupt: {error} is missing") from None
    except (ValueError, TypeError, IndexError, ArithmeticError) as error:
        raise source.error(str(error)) from None
    return Named(matrix)


def _pair(parts: dict[str, NDArray[Any]]) -> list[NDArray[Any]]:
    return [parts["row"], parts["col"]]


def _check_real(source: Source, array: NDArray[Any]) -> None:
    if array.dtype.kind not in "biuf":
        what = "complex numbers" if array.dtype.kind == "c" else f"values of type {array.dtype}"
        raise source.error(f"the array holds {what}; only real matrices can be colored")
