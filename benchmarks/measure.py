"""Time, memory, and how figures are written."""

import ctypes
import os
import re
import time
import timeit
from pathlib import Path

import numpy as np
import scipy.sparse as sp

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
DATA = Path(os.environ.get("SPENCER_DATA", ROOT.parent / "shared" / "data"))
SEEDS = range(5)


def timed(call, *arguments, **options):
    started = time.perf_counter()
    result = call(*arguments, **options)
    return result, time.perf_counter() - started


def least_seconds(call, repeat=3):
    return min(timeit.repeat(call, number=1, repeat=repeat))


def product_seconds(A):
    B = A.astype(float) if sp.issparse(A) else A.astype(np.float32, copy=False)
    x = np.ones(A.shape[1], B.dtype)
    return least_seconds(lambda: B @ x, 15)


def discrepancy(A, x):
    assert (np.abs(x) == 1).all()
    return float(np.abs(A @ np.asarray(x, np.float64)).max())


def bytes_of(A):
    return sum(part.nbytes for part in ((A.data, A.indices, A.indptr) if sp.issparse(A) else [A]))


def with_extra_bytes(call, *arguments, **options):
    """The result, and the peak rise in the process's resident memory. Needs Linux and glibc."""

    def peak():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    ctypes.CDLL(None).malloc_trim(0)  # so that reused memory counts too
    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    return call(*arguments, **options), peak() - before


def extra_bytes(call):
    return with_extra_bytes(call)[1]


def number(value):
    return f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def spread(values):
    """The median, and the range if there is one."""
    low, middle, high = map(number, np.quantile(values, [0, 0.5, 1], method="higher"))
    return middle if low == high else f"{middle} ({low}–{high})"


def save(figure, name):
    figure.savefig(DOCS / "images" / name, dpi=90)
