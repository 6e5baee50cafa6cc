"""Splits sorted Parquet data that the workers could not hold, beside Dask's `random_split`."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PARTITION, CLASSES, NUMBERS = 200_000, 50, 10
WORKER_MB = 700
SHARES = [0.8, 0.2]


def write(folder, rows):
    """The classes are sorted, and the numbers drift. Returns the table's bytes in memory."""
    import pandas as pd

    chances = np.arange(1, CLASSES + 1) ** -2.0
    ends, size = np.cumsum(chances) / chances.sum() * rows, 0
    for start in range(0, rows, PARTITION):
        rng, places = np.random.default_rng(start), start + np.arange(PARTITION)
        columns = {f"x{j}": rng.lognormal(places / rows, 1) for j in range(NUMBERS)}
        part = pd.DataFrame(columns | {"label": np.searchsorted(ends, places)})
        part.to_parquet(Path(folder, f"{start:09}.parquet"), index=False, compression=None)
        size += part.memory_usage().sum()
    return size


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure(folder, tool):
    """Times a split, and one pass that adds up each group's classes and numbers."""
    import dask
    import dask.dataframe as dd
    from distributed import Client

    import spencer.dask

    options = {"threads_per_worker": 1, "memory_limit": WORKER_MB * 10**6, "host": "127.0.0.1"}
    with Client(n_workers=2, dashboard_address=None, **options) as client:
        frame, start = dd.read_parquet(folder), time.perf_counter()
        if tool == "spencer":
            groups = spencer.dask.split(frame, SHARES, rng=0, persist=True)
            parts = [frame[groups == 0], frame[groups == 1]]
        else:
            parts = frame.random_split(SHARES, random_state=0)
        train, test = dask.compute(*(p.assign(rows=1).groupby("label").sum() for p in parts))
        seconds, peaks = time.perf_counter() - start, client.run(peak_bytes)
    whole = train.add(test, fill_value=0)
    gaps = test.sub(SHARES[1] * whole, fill_value=0)["rows"].abs()
    train, test = train.sum(), test.sum()
    means = (test / test["rows"]) / (train / train["rows"]) - 1
    size = abs(test["rows"] - SHARES[1] * whole["rows"].sum())
    return seconds, max(peaks.values()), float(size), float(gaps.max()), float(means.abs().max())


def parquet():
    yield ["Rows", "Table MB", "Tool", "Seconds", "Peak MB of a worker", "Size", "Class", "Means"]
    for rows in (2 * 10**6, 2 * 10**7):
        with tempfile.TemporaryDirectory() as folder:
            size = write(folder, rows)
            for tool, name in (("spencer", "`spencer.dask.split`"), ("random", "`random_split`")):
                # Workers import the main module, so that must not be the one with all benchmarks.
                output = subprocess.check_output([sys.executable, __file__, folder, tool])
                seconds, peak, *gaps = json.loads(output)
                cells = f"{seconds:.1f}", f"{peak / 1e6:.0f}", f"{gaps[0]:.0f}", f"{gaps[1]:.1f}"
                yield [f"{rows:,}", f"{size / 1e6:,.0f}", name, *cells, f"{gaps[2]:.1e}"]


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
