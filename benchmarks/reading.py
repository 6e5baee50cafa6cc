"""Times `read` on each text format at two sizes, beside scipy.io.mmread where that applies."""

import functools
import gzip
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from measure import least_seconds, number

import spencer

PER_LINE = 100
BLOCK = 100_000  # entries in the text that is repeated to make a long file


def matrix_market(field, entries, rng):
    size = 10**6
    places = rng.integers(size, size=(2, BLOCK))
    values = rng.standard_normal(BLOCK) if field == "real" else rng.integers(-99, 100, BLOCK)
    with tempfile.TemporaryFile() as stream:
        scipy.io.mmwrite(stream, sp.coo_array((values, places), (size, size)), field=field)
        stream.seek(0)
        banner, *_, body = stream.read().decode().split("\n", 3)
    return f"{banner}\n{size} {size} {entries}\n" + body * (entries // BLOCK)


def lines(cells, delimiter, entries):
    rows = cells.astype(str).reshape(-1, PER_LINE)
    return "".join(delimiter.join(row) + "\n" for row in rows) * (entries // BLOCK)


def hmetis(entries, rng):
    return f"{entries // PER_LINE} {BLOCK}\n" + lines(1 + rng.permutation(BLOCK), " ", entries)


WRITERS = {
    "real.mtx": lambda n, rng: matrix_market("real", n, rng),
    "integer.mtx": lambda n, rng: matrix_market("integer", n, rng),
    "pattern.mtx": lambda n, rng: matrix_market("pattern", n, rng),
    "pattern.mtx.gz": lambda n, rng: matrix_market("pattern", n, rng),
    "graph.hgr": hmetis,
    "numbers.dat": lambda n, rng: lines(rng.permutation(BLOCK), " ", n),
    "names.sets": lambda n, rng: lines(
        np.char.add("e", rng.permutation(BLOCK).astype(str)), " ", n
    ),
    "real.csv": lambda n, rng: lines(rng.standard_normal(BLOCK).round(6), ",", n),
}


def formats():
    yield ["File", "ns per entry, 10⁶ entries", "10⁷ entries", "Time / `mmread`, 10⁷"]
    for name, writer in WRITERS.items():
        cells = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            for entries in (10**6, 10**7):
                data = writer(entries, np.random.default_rng(0)).encode()
                path.write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
                ours = least_seconds(functools.partial(spencer.read, path))
                cells.append(number(1e9 * ours / entries))
            theirs = ".mtx" in name and least_seconds(functools.partial(scipy.io.mmread, path))
        yield [name, *cells, f"{ours / theirs:.2f}" if theirs else ""]
