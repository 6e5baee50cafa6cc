"""Times `read` on each text format, beside SciPy, and `spencer split` beside pandas."""

import functools
import gzip
import subprocess
import sys
import tempfile
import time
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


WITH_PANDAS = """
import sys, pandas, spencer
frame = pandas.read_csv(sys.argv[1])
frame["group"] = spencer.split(frame, 2, rng=0)
if len(sys.argv) > 2:
    frame.to_csv(sys.argv[2], index=False)
"""


# A child's peak starts at that of its parent, so a small process stands between.
PEAK = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-P", *sys.argv[1:]], check=True, capture_output=True)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""


def subjects(rows):
    """Twelve measurements, four counts and four categories; some of each are missing."""
    import pandas as pd

    rng = np.random.default_rng(0)
    columns = {f"level{j}": rng.lognormal(3, 1, rows).round(3) for j in range(12)}
    columns |= {f"count{j}": rng.poisson(4 * 3**j, rows) for j in range(4)}
    words = np.array(["north", "south", "east", "west", "centre", "abroad", "at sea", "unlisted"])
    columns |= {f"place{j}": rng.choice(words[: 2 + 2 * j], rows) for j in range(4)}
    frame = pd.DataFrame(columns)
    frame.loc[rng.random(rows) < 0.02, ["level0", "place3"]] = None
    return frame


def cost(*words):
    """The seconds and the peak bytes of a new Python, at best of three."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        child = subprocess.run(
            [sys.executable, "-c", PEAK, *map(str, words)], check=True, capture_output=True
        )
        runs.append((time.perf_counter() - start, int(child.stdout)))
    return np.min(runs, axis=0)


def command():
    yield ["500,000 rows × 20 columns", "Seconds", "Peak MB", "Time / pandas", "Memory / pandas"]
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "in.csv"), Path(folder, "out.csv")
        subjects(500_000).to_csv(path, index=False)
        words = ["-m", "spencer", "split", path, "--seed", 0, "-o", out]
        costs = {
            "`read_csv` alone": cost(
                "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path
            ),
            "`read_csv` and `split`": cost("-c", WITH_PANDAS, path),
            "The same, and `to_csv`": cost("-c", WITH_PANDAS, path, out),
            "`spencer split`": cost(*words),
            "`spencer split -q`, without the report": cost(*words, "-q"),
        }
    for name, (seconds, peak) in costs.items():
        ratios = (seconds, peak) / costs["`read_csv` alone"]
        yield [name, f"{seconds:.1f}", f"{peak / 1e6:.0f}", *(f"{ratio:.2f}" for ratio in ratios)]
