"""Prints a digest of each of many seeded results, for the Makefile to compare between platforms.

The tables are long enough that a product of two row numbers overflows 32 bits.
"""

import hashlib
import platform
import sys

import numpy as np
import scipy
import scipy.sparse as sp

import spencer


def numbers(seed, *shape):
    """Sums of uniform numbers, since NumPy draws normal ones with the system's logarithm."""
    return np.random.default_rng(seed).random((3, *shape)).sum(axis=0) - 1.5


def table(rows):
    x = numbers(rows, 4, rows)
    return {"a": x[0], "b": x[1] * x[1], "ties": np.round(4 * x[2]), "kind": x[3] > 0.3}


def results():
    for shape in [(1, 50), (8, 60), (30, 24), (100, 100), (300, 300), (50, 2000)]:
        A = numbers(0, *shape)
        yield f"color {shape}", spencer.color(A, rng=1)
        yield f"color signs {shape}", spencer.color(np.sign(A).astype(np.int8), rng=1)
    factors = numbers(4, 300, 5)[:, :, None] * numbers(5, 5, 400)
    yield "color factors", spencer.color(numbers(6, 300, 400) + 4 * factors.sum(1), rng=1)
    yield (
        "color heavy tails",
        spencer.color(
            numbers(7, 400, 400) / (1.5 - numbers(8, 400, 400)) / (1.5 + numbers(9, 400, 400)),
            rng=1,
        ),
    )
    yield "color sparse", spencer.color(sp.csr_array(numbers(1, 500, 500) > 1.1), rng=1)
    yield "round", spencer.round(numbers(2, 20, 300), np.full(300, 0.3), unbiased=True, rng=1)
    walk = spencer.Walk(10, rng=1)
    yield "walk", [walk.step(column) for column in numbers(3, 200, 10)]
    for rows in (200, 70_000):
        X, places = table(rows), np.arange(rows)
        yield f"split {rows}", spencer.split(X, 5, rng=1)
        yield f"split shares {rows}", spencer.split(X, [0.8, 0.2], strata=places % 7, rng=1)
        yield f"split pairs {rows}", spencer.split(X, 3, groups=places // 2, rng=1)
        yield f"split apart {rows}", spencer.split(X, 2, apart=places // 2, rng=1)
        strata = {"one": places % 50_000, "other": places % 50_000 * 7 % 50_000}
        yield f"split strata {rows}", spencer.split(X, 2, strata=strata, rng=1)
        yield f"sample {rows}", spencer.sample(X, 50, rng=1)
    X = table(500)
    yield "split unbiased", spencer.split(X, 2, unbiased=True, rng=1)
    yield "split joint", spencer.split(X, 2, match="joint", rng=1)
    yield "thin", spencer.thin(X, 20, rng=1)
    yield "order", spencer.order(X, rng=1)


versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
print(f"{sys.platform} {platform.machine()}: {versions}", file=sys.stderr)
for name, result in results():
    print(name, hashlib.sha256(np.asarray(result, "<i8").tobytes()).hexdigest()[:16])
