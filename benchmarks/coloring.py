"""Discrepancy, time and memory of the default method. Times are in products A @ x.

Run with OPENBLAS_NUM_THREADS=1. The memory column needs Linux.
"""

import re
import timeit
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import spencer


def signs(rng, n):
    return rng.integers(0, 2, (n, n), dtype=np.int8) * 2 - 1


def gaussian(rng, n):
    return rng.standard_normal((n, n), dtype=np.float32)


def degree_16(rng, n):
    where = rng.integers(0, n, 16 * n), np.repeat(np.arange(n), 16)
    return (sp.csr_array((np.ones(16 * n), where), shape=(n, n)) > 0).astype(float)


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def report(family, n):
    A = family(np.random.default_rng(0), n)
    size = sum(a.nbytes for a in ((A.data, A.indices, A.indptr) if sp.issparse(A) else (A,)))
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    before = peak_bytes()
    result = spencer.solve(A, rng=0)
    memory = (peak_bytes() - before) / size
    B = A if sp.issparse(A) else A.astype(np.float32)
    x = np.ones(n, B.dtype)
    product = min(timeit.repeat(lambda: B @ x, number=1, repeat=10))
    chance = spencer.solve(A, method="random", rng=0).discrepancy
    print(
        f"| {family.__name__} | {n} | {chance:.3g} | {result.discrepancy:.3g} "
        f"| {result.seconds / product:.0f} | {1e9 * result.seconds / A.size:.0f} | {memory:.1f} |"
    )


if __name__ == "__main__":
    print("| Matrix | n | Random | Default | Products | ns per entry | Extra memory / input |")
    print("|---|---|---|---|---|---|---|")
    for family, sizes in (
        (signs, (4096, 13_000)),
        (gaussian, (4096,)),
        (degree_16, (10**5, 10**6)),
    ):
        for n in sizes:
            report(family, n)
