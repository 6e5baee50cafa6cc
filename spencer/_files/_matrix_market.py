"""Matrix Market files.

scipy.io.mmread does not serve here: depending on its release it reads "1,5" as 1 and "1.5D3" as
1.5, drops surplus values, allocates whatever the header claims, and names no line.
"""

import itertools
import math
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._core import default_threads
from spencer._files._number_lines import content_line, is_natural, line_at
from spencer._files._scan import count_lines, scan_entries
from spencer._files._source import Bytes, Named, Source, counted, shown

BANNER = re.compile(rb"\s*%+ ?MatrixMarket", re.IGNORECASE)
CHUNK_BYTES = 1 << 22

_WORDS = {
    "object": ("matrix",),
    "format": ("coordinate", "array"),
    "field": ("real", "integer", "pattern", "double", "unsigned-integer"),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}
_REAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.ASCII)


class _Header(NamedTuple):
    is_sparse: bool
    field: str
    mirror: int  # the factor between an entry and its mirror image; 0 if there is none
    shape: tuple[int, int]
    entries: int
    line: int
    end: int


def read_matrix_market(source: Source) -> Named:
    text = source.number_text()
    header = _header(source, text)
    rows, columns, values = _entries(source, text, header)
    if len(values) != header.entries:
        promise = f"line {header.line} promises {counted(header.entries, 'entry', 'entries')}"
        if len(values) > header.entries:
            line = _line_of_entry(text, header.entries)
            raise source.error(f"{promise}, but there are {len(values):,}", line)
        cause = f"the file ends after {len(values):,}, but {promise}"
        raise source.error(f"truncated: {cause}", count_lines(text))
    if not header.is_sparse:
        return Named(_dense(values, header))
    if header.mirror:
        _check_triangle(source, text, header, rows, columns, values)
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, values[off] if header.mirror > 0 else -values[off])
    return Named(sp.coo_array((values, (rows, columns)), shape=header.shape))


def _header(source: Source, text: Bytes) -> _Header:
    banner = BANNER.match(text)
    if not banner:
        raise source.error(
            "expected a banner like '%%MatrixMarket matrix coordinate real general'", 1
        )
    first = line_at(text, banner.end())
    words = [word.lower() for word in first.tokens]
    if "complex" in words:
        raise source.error("the matrix is complex; only real matrices can be colored", first.number)
    for (part, known), word in zip(_WORDS.items(), words + [""] * 4, strict=False):
        if word not in known:
            cause = f"the banner's {part} is {shown(word) if word else 'missing'}"
            raise source.error(f"{cause}; expected {' or '.join(known)}", first.number)
    is_sparse, field = words[1] == "coordinate", words[2]
    mirror = {"general": 0, "skew-symmetric": -1}.get(words[3], 1)
    if field == "pattern" and not is_sparse:
        raise source.error("an array cannot be a pattern", first.number)

    size = content_line(text, 0)
    wanted = "rows, columns and entries" if is_sparse else "rows and columns"
    if size is None:
        raise source.error(f"truncated: the numbers of {wanted} are missing", count_lines(text))
    if len(size.tokens) != 2 + is_sparse or not all(map(is_natural, size.tokens)):
        found = shown(" ".join(size.tokens))
        raise source.error(f"expected the numbers of {wanted}, found {found}", size.number)
    m, n = map(int, size.tokens[:2])
    if mirror and m != n:
        raise source.error(f"a {words[3]} matrix must be square, not {m} x {n}", size.number)
    entries = int(size.tokens[2]) if is_sparse else n * (n + mirror) // 2 if mirror else m * n
    source.check_shape((m, n), entries, size.number)
    return _Header(is_sparse, field, mirror, (m, n), entries, size.number, size.end)


def _entries(source: Source, text: Bytes, header: _Header) -> list[NDArray[Any]]:
    """Rows, columns and values, in arrays sized by the lines there are and not by the header."""
    cuts = [header.end + 1 + (text[header.end : header.end + 2] == b"\r\n")]
    while cuts[-1] < len(text):
        cuts.append(text.find(b"\n", cuts[-1] + CHUNK_BYTES) + 1 or len(text))
    chunks = [memoryview(text)[start:stop] for start, stop in itertools.pairwise(cuts)]

    pool = ThreadPoolExecutor(min(default_threads(), 8))
    run: Any = pool.map if len(chunks) > 1 else map
    try:
        starts = [0, *itertools.accumulate(run(count_lines, chunks))]
        rows, columns = (np.empty(starts[-1] * header.is_sparse, np.int32) for _ in range(2))
        values = np.empty(starts[-1], float if header.field in ("real", "double") else np.int64)

        def scan(chunk: memoryview, start: int, stop: int) -> tuple[int, int]:
            part, pattern = slice(start, stop), header.field == "pattern"
            return scan_entries(
                chunk, *header.shape, rows[part], columns[part], values[part], pattern
            )

        count = 0
        for k, (found, stop) in enumerate(run(scan, chunks, starts, starts[1:])):
            if stop < len(chunks[k]):
                line = line_at(text, cuts[k] + stop)
                raise source.error(_fault(line.tokens, header), line.number)
            if count < starts[k]:  # empty lines and comments left a gap
                for array in (rows, columns, values):
                    array[count : count + found] = array[starts[k] : starts[k] + found]
            count += found
    finally:
        pool.shutdown(cancel_futures=True)
    return [array[:count] for array in (rows, columns, values)]


def _fault(tokens: list[str], header: _Header) -> str:
    """Why the tokenizer refused a line."""
    parts = ["row", "column"] * header.is_sparse + ["value"] * (header.field != "pattern")
    if len(tokens) != len(parts):
        return f"expected '{' '.join(parts)}', found {shown(' '.join(tokens))}"
    for part, token, size in zip(parts[: 2 * header.is_sparse], tokens, header.shape, strict=False):
        if not (is_natural(token) and 1 <= int(token) <= size and len(token) < 20):
            return f"the {part} is {shown(token)}, not a number from 1 to {size}"
    value = tokens[-1].lower().replace("d", "e")
    if not _REAL.fullmatch(value):
        hint = "; Matrix Market uses a decimal point" if "," in value else ""
        return f"{shown(tokens[-1])} is not a number{hint}"
    if not math.isfinite(float(value)):
        return f"{shown(tokens[-1])} is not a finite number"
    return f"{shown(tokens[-1])} is not a 64-bit integer; the banner says 'integer', not 'real'"


def _line_of_entry(text: Bytes, index: int) -> int | None:
    line = content_line(text, 1 + index)
    return line.number if line else None


def _dense(values: NDArray[Any], header: _Header) -> NDArray[Any]:
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    matrix = np.zeros(header.shape, values.dtype)
    upper = ~np.tri(header.shape[0], k=-(header.mirror > 0), dtype=bool)
    matrix[upper] = header.mirror * values
    matrix.T[upper] = values
    return matrix


def _check_triangle(source: Source, text: Bytes, header: _Header, *entries: NDArray[Any]) -> None:
    """Refuses entries that contradict the symmetry, or that mirroring would count twice."""
    rows, columns, values = entries
    if header.mirror < 0 and (diagonal := (rows == columns) & (values != 0)).any():
        line = _line_of_entry(text, int(diagonal.argmax()))
        raise source.error("a skew-symmetric matrix must have zeros on its diagonal", line)
    above, below = rows < columns, rows > columns
    if above.any() and below.any():
        pairs = np.minimum(rows, columns) * np.int64(header.shape[0]) + np.maximum(rows, columns)
        twice = above & np.isin(pairs, pairs[below])
        if twice.any():
            raise source.error(
                "this entry's mirror image is listed too; "
                "list one triangle only, or let the banner say 'general'",
                _line_of_entry(text, int(twice.argmax())),
            )
