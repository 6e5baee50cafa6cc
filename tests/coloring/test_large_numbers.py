"""Whole numbers that doubles do not hold, against Python's exact integers and fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import spencer

pytestmark = pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")


def near_a_power(rng, shape, dtype):
    """Python integers that the type holds: a few large ones that nearly cancel, and small ones."""
    power = int(
        rng.choice({"i8": [50, 52, 53, 54, 62], "u8": [53, 63], "f8": [52, 60, 200]}[dtype])
    )
    values = rng.integers(-1 if dtype != "u8" else 0, 2, shape).astype(object) * 2**power
    values += rng.integers(0, 6, shape).astype(object) * 2 ** int(rng.choice([0, 0, power - 50]))
    return np.vectorize(int, otypes=[object])(values.astype(dtype))


def in_halves(A):
    """Each entry as two duplicates."""
    i, j = np.indices(A.shape).reshape(2, -1)
    values = np.concatenate([A.ravel() // 2, A.ravel() - A.ravel() // 2])
    return sp.coo_array((values, (np.tile(i, 2), np.tile(j, 2))), shape=A.shape)


FORMS = [np.array, np.asfortranarray, sp.csr_array, sp.csc_array, in_halves, np.ndarray.tolist]


def rounded_up(whole):
    return float(whole) if float(whole) >= whole else math.nextafter(float(whole), math.inf)


def check_claims(method, seed):
    rng = np.random.default_rng(seed)
    m, n = 1 if method == "differencing" else rng.integers(1, 5), rng.integers(1, 8)
    dtype, target_type = rng.choice(["i8", "u8", "f8"], 2)
    A = near_a_power(rng, (m, n), dtype) if seed % 5 else rng.integers(0, 9, (m, n)).astype(object)
    target_type = "f8" if dtype == "f8" else target_type
    b = near_a_power(rng, m, target_type) * int(rng.integers(2))
    given = FORMS[rng.integers(len(FORMS))](A.astype(dtype))
    target = b.astype(target_type) if b.any() else None
    r = spencer.solve(given, target=target, method=method, effort=0.01, rng=seed)

    sums = abs(np.array(list(itertools.product([1, -1], repeat=n)), object) @ A.T - b)
    reached = abs(A @ r.x.astype(object) - b).max()
    is_float = dtype == "f8" or (target is not None and target_type == "f8")
    assert r.discrepancy == (rounded_up(reached) if is_float else reached)
    assert r.discrepancy == spencer.discrepancy(given, r.x, target=target)
    assert r.lower_bound <= sums[:, r.bottleneck].max(1, initial=0).min()
    assert not r.optimal or reached == sums.max(1).min()
    return r.optimal


@pytest.mark.parametrize("method", spencer.METHODS)
def test_no_claim_is_false(method):
    count = {"auto": 300, "jss": 10}.get(method, 40)
    proved = sum(check_claims(method, seed) for seed in range(count))
    assert method != "auto" or proved > count / 4


@pytest.mark.parametrize(
    ("A", "target", "optimum"),
    [
        ([[2**60]], [2**60 + 1], 1),
        ([[2**52 - 1, 2]], None, 2**52 - 3),
        ([[2**63 + 1, 2**63 - 1]], None, 2),
        (sp.coo_array(([2**61 + 1, 2**61, 1, -1], ([0, 0, 1, 1], [0, 1, 0, 0]))), None, 1),
        (sp.coo_array(([2**63 - 1, 2**63 - 1], ([0, 0], [0, 0]))), None, 2**64 - 2),
    ],
)
def test_known_optima(A, target, optimum):
    assert spencer.solve(A, target=target, rng=0).discrepancy == optimum


def test_terms_that_cancel_at_several_scales():
    A = [[1e300, 1e150, 1.0, 1e300, 1e150]]
    assert spencer.discrepancy(A, [1, 1, 1, -1, -1]) == 1


@pytest.mark.parametrize("form", FORMS[:4])
def test_sums_over_the_whole_range_of_doubles(form):
    """So many rows that they are added up in several batches."""
    rng = np.random.default_rng(0)
    sizes = np.ldexp(rng.uniform(-1, 1, (150, 3)), rng.integers(-1074, 1024, (150, 3)).astype("i4"))
    A = np.c_[sizes, -sizes[:, 0], -sizes[:, 1] * rng.integers(2, size=150)]
    exact = [sum(map(Fraction, row)) for row in A]
    expected = [math.copysign(rounded_up(abs(total)), total) for total in exact]
    found = spencer.row_sums(form(np.tile(A, (200, 1))), np.ones(5))
    assert found.tolist() == expected * 200


@pytest.mark.parametrize("dtype", ["i8", "u8", "f8"])
def test_fractional_weights_are_exact_too(dtype):
    rng = np.random.default_rng(0)
    for form in FORMS * 5:
        A, x = near_a_power(rng, (1, 4), dtype), rng.choice([-0.3, 0.3, -5.0, 5.0], 4)
        A[0, 0] = 2**60
        exact = abs(sum(a * Fraction(weight) for a, weight in zip(A[0], x, strict=True)))
        assert spencer.discrepancy(form(A.astype(dtype)), x) == rounded_up(exact)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_table_of_mixed_types_loses_no_digit(library):
    module = pytest.importorskip(library)
    table = getattr(module, "DataFrame", None) or module.table
    whole = table({"a": np.uint64([2**63 + 1]), "b": np.int64([2**63 - 1])})
    assert spencer.discrepancy(whole, [1, -1]) == 2
    with pytest.raises(ValueError, match=r"A\[0, 1\] is 9007199254740993"):
        spencer.solve(table({"a": [0.5], "b": [2**53 + 1]}))
    assert spencer.discrepancy(table({"a": [0.5], "b": [2**53]}), [1, 0]) == 0.5


@pytest.mark.parametrize(
    ("A", "target", "message"),
    [
        ([[0.5, 2**60 + 1]], None, r"A\[0, 1\] is \d+, which would be rounded"),
        ([[-1, 2**63 + 1]], None, r"A\[0, 1\] does not fit"),
        ([[2.0**60]], [2**60 + 1], r"target\[0\] is \d+, which would be rounded"),
        (sp.coo_array(([-(2**63), -1], ([1, 1], [0, 0]))), None, r"A\[1, 0\] adds up to"),
    ],
)
def test_what_would_be_rounded_is_refused(A, target, message):
    with pytest.raises(ValueError, match=message):
        spencer.solve(A, target=target)


@pytest.mark.parametrize("method", ["auto", "relax", "walk"])
@pytest.mark.parametrize("shape", [(1, 1000), (3, 200), (200, 3), (40, 50)])
def test_a_result_and_discrepancy_agree_to_the_last_bit(method, shape):
    rng = np.random.default_rng(0)
    for seed, form in enumerate([np.array, np.asfortranarray, sp.csr_array, np.float32, np.int8]):
        A, target = form(9 * rng.normal(size=shape)), rng.normal(size=shape[0]) * (seed % 2 == 0)
        r = spencer.solve(A, target=target, method=method, effort=0.05, rng=seed)
        assert r.discrepancy == spencer.discrepancy(A, r.x, target=target)
