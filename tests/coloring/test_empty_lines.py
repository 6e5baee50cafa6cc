"""Matrices that are little but empty rows and columns."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import spencer


def scattered(A, shape, rng):
    """A's rows and columns at random places of a larger matrix, and the rows' places."""
    rows, columns = (
        np.sort(rng.choice(*sizes, False)) for sizes in zip(shape, A.shape, strict=True)
    )
    i, j = np.nonzero(A)
    return sp.coo_array((A[i, j], (rows[i], columns[j])), shape=shape), rows


@pytest.mark.parametrize("shape", [(8, 20_000), (20_000, 12), (30_000, 30_000)])
@pytest.mark.parametrize("aimed", [False, True])
def test_they_change_no_result(shape, aimed):
    rng = np.random.default_rng(0)
    small = rng.integers(1, 9, (6, 10)) * (rng.random((6, 10)) < 0.6)
    A, rows = scattered(small, shape, rng)
    target = np.zeros(shape[0], int)
    target[rows] = aimed * rng.integers(-5, 5, 6)
    r = spencer.solve(A, target=target, rng=0)
    assert r.optimal
    assert r.discrepancy == spencer.solve(small, target=target[rows]).discrepancy
    assert r.discrepancy == abs(A @ r.x - target).max()
    assert set(r.bottleneck) <= set(rows)
    assert abs(r.x.mean()) < 3 / shape[1] ** 0.5
    for form in (A.tocsr(), A.tocsc(), *([A.toarray()] if min(shape) < 99 else [])):
        assert (spencer.color(form, target=target, rng=0) == r.x).all()
    assert (spencer.row_sums(A / 2, r.x, target=target) == A @ r.x / 2 - target).all()
    walked = spencer.solve(A, target=target, method="walk", rng=0)
    assert walked.discrepancy == abs(A @ walked.x - target).max()


@pytest.mark.parametrize("entries", [0, 1])
def test_an_empty_row_may_have_the_farthest_target(entries):
    A, target = entries * sp.eye(50_000, 3), np.zeros(50_000)
    target[[7, 40_000]] = 4, -9
    r = spencer.solve(A, target=target)
    assert (r.discrepancy, r.optimal, r.bottleneck.tolist()) == (9, True, [40_000])


def test_rounding_ignores_empty_rows():
    A, _ = scattered(np.kron(np.eye(5), np.ones(4)), (40_000, 25), np.random.default_rng(0))
    z = spencer.round(A, np.full(25, 0.5), rng=0)
    assert abs(A @ (z - 0.5)).max() == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("size", ["3 4000000", "4000000 3"])
def test_each_costs_a_few_bytes(size, tmp_path):
    path = tmp_path / "A.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{size} 2\n1 1 1\n2 3 1\n")
    code = f"""
from spencer._cli import main
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
before = peak()
for method in ("auto", "walk"):
    assert not main(["color", "{path}", "--method", method, "-o", "{tmp_path}/x.txt"])
print(peak() - before)
"""
    parent = Path(spencer.__file__).parents[1]
    used = subprocess.check_output([sys.executable, "-c", code], cwd=parent, timeout=100)
    assert int(used) < 24 * 4_000_000
