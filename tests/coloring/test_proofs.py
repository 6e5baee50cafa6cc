"""Bounds, bottlenecks and `optimal`, against exact arithmetic and an independent solver."""

import dataclasses
import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import spencer

KINDS = ["whole", "large", "real", "scales", "ties", "halves"]


def small_problem(kind, rng):
    m, n = rng.integers(1, 9, 2)
    A = {
        "whole": lambda: rng.integers(-4, 5, (m, n)),
        "large": lambda: rng.integers(-2, 3, (m, n)) * 10**14 + rng.integers(-3, 4, (m, n)),
        "real": lambda: rng.normal(size=(m, n)),
        "scales": lambda: rng.normal(size=(m, n)) * 10.0 ** rng.integers(-150, 150, (m, n)),
        "ties": lambda: (
            rng.integers(1, 4, (m, n))
            * (0.1 + rng.integers(3, size=(m, n)) * 10.0 ** -rng.integers(6, 17))
        ),
        "halves": lambda: rng.integers(-5, 6, (m, n)) / 2,
    }[kind]() * (rng.random((m, n)) < rng.choice([0.4, 1]))
    target = A @ rng.uniform(-1, 1, n) * rng.integers(2)
    return A, target.round() if A.dtype.kind == "i" and rng.random() < 0.8 else target


def exact_sums(A, target):
    """Each row's |sum − target| in every coloring, as Python integers over one denominator."""
    cells = [
        [Fraction(value) for value in [*row, -aim]]
        for row, aim in zip(A.tolist(), target.tolist(), strict=True)
    ]
    unit = max(value.denominator for row in cells for value in row)
    whole = np.array([[int(value * unit) for value in row] for row in cells], object)
    signs = np.array([(*x, 1) for x in itertools.product([1, -1], repeat=A.shape[1])], object)
    return abs(signs @ whole.T), unit


@pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")
@pytest.mark.parametrize(("method", "count"), [("learning", 500), ("auto", 100), ("relax", 30)])
@pytest.mark.parametrize("kind", KINDS)
def test_claims_hold_in_exact_arithmetic(kind, method, count):
    rng, proved = np.random.default_rng(KINDS.index(kind)), 0
    for seed in range(count):
        A, target = small_problem(kind, rng)
        form = sp.csr_array if seed % 2 else np.array
        r = spencer.solve(
            form(A), target=target if target.any() else None, method=method, effort=0.01, rng=seed
        )
        sums, unit = exact_sums(A, target)
        optimum = Fraction(sums.max(1).min(), unit)
        assert Fraction(r.lower_bound) <= optimum
        assert Fraction(r.lower_bound) <= Fraction(
            sums[:, r.bottleneck].max(1, initial=0).min(), unit
        )
        if r.optimal:
            is_whole = A.dtype.kind == "i" and not (target % 1).any()
            assert r.discrepancy <= optimum * (1 if is_whole else 1 + 1.001e-9)
        proved += r.optimal
    # Where the optimum is all but zero, rounding leaves no relative tolerance to speak of.
    assert method == "relax" or proved >= count * (1 if kind in ("whole", "halves") else 0.8)


def beside_a_pair(A, target, size, rng):
    """Adds a row that is huge, but for two columns that can cancel."""
    m, n = A.shape
    B = scipy.linalg.block_diag(A, [[size, size]])
    B[m, :n] = A[0] * rng.normal(size=n) * (rng.random() < 0.4)
    return B[:, rng.permutation(n + 2)], np.append(target, 0)


def far_apart_problem(kind, rng):
    m, n = rng.integers(1, 6, 2)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.5, 1]))
    target = A @ rng.uniform(-1, 1, n) * rng.integers(2)
    tiny = 10.0 ** rng.choice([-290, -300, -305, -320])
    match kind:
        case "a huge row":
            return beside_a_pair(A, target, 10.0 ** rng.choice([9, 17, 19, 200, 300]), rng)
        case "tiny rows":
            return beside_a_pair(A * tiny, target * tiny, 10.0 ** rng.choice([-200, 0]), rng)
        case "subnormal":
            return A * 2.0**-1066, target * 2.0**-1066
        case "pairs that cancel":
            pairs = np.outer(rng.choice([0, 0.1, 1], m), [1, 1, 2.0**-55, 2.0**-55])
            return rng.permutation(np.hstack([A * 2.0**-110, pairs]), axis=1), 0 * target
        case "underflow":
            return beside_a_pair(A * tiny, target * tiny, 10.0 ** rng.choice([300, 308]), rng)
    far = 1e300 * rng.integers(2, size=m)
    return np.c_[A * tiny, far], np.where(far, far, target * tiny)


SOLVED = ["a huge row", "tiny rows", "subnormal"]


@pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")
@pytest.mark.parametrize("method", ["auto", "learning", "relax"])
@pytest.mark.parametrize("kind", [*SOLVED, "pairs that cancel", "underflow", "a far target"])
def test_claims_hold_however_far_apart_the_sizes_are(kind, method):
    for seed in range(80 if method != "relax" else 20):
        A, target = far_apart_problem(kind, np.random.default_rng(seed))
        given = [np.array, np.asfortranarray, sp.csr_array][seed % 3](A)
        r = spencer.solve(given, target=target, method=method, effort=0.01, rng=seed)
        sums, unit = exact_sums(A, target)
        optimum = Fraction(sums.max(1).min(), unit)
        reached = Fraction(sums[int("".join("01"[int(sign < 0)] for sign in r.x), 2)].max(), unit)
        assert abs(Fraction(r.discrepancy) - reached) <= reached / 2**36
        assert r.discrepancy == spencer.discrepancy(given, r.x, target=target)
        assert r.lower_bound <= Fraction(sums[:, r.bottleneck].max(1, initial=0).min(), unit)
        if r.optimal or (method == "auto" and kind in SOLVED):
            assert reached <= optimum * Fraction(1 + 1.02e-9)


@pytest.mark.parametrize("rows", [10, 300])
def test_a_huge_row_that_cancels_hides_nothing_from_exhaustive_search(rows):
    B = 0.37 * np.random.default_rng(0).integers(-9, 10, (rows, 14))
    optimum = abs(np.array(list(itertools.product([1, -1], repeat=14))) @ B.T).max(1).min()
    r = spencer.solve(scipy.linalg.block_diag(B, [[1e19, 1e19]]), rng=0)
    assert r.optimal
    assert r.discrepancy == pytest.approx(optimum, rel=1e-12)


def test_a_search_that_rounding_left_open_goes_on():
    """As doubles the first two entries are equal, which hides the optimum of 2."""
    calls = itertools.count()
    A = np.array([[2**62 + 1, 2**62, 5, 2]])
    r = spencer.solve(A, effort=np.inf, progress=lambda *_: next(calls) > 2, rng=0)
    assert r.status == "stopped"
    assert r.lower_bound <= 2 <= r.discrepancy <= 4


@pytest.mark.parametrize("empty_rows", [0, 20_000])
def test_an_entry_too_small_to_search_still_counts(empty_rows):
    A = np.vstack([[[1e300, 1e300, 0], [0, 0, 1e-305]], np.zeros((empty_rows, 3))])
    r = spencer.solve(A, rng=0)
    assert r.lower_bound <= r.discrepancy == spencer.discrepancy(A, r.x) == 1e-305


def test_a_tiny_fraction_keeps_the_singular_value_bound_from_rounding_up():
    big, tiny = 2.0**20, 5e-324
    r = spencer.solve(big * np.eye(2) + tiny * np.eye(2)[::-1], method="relax", rng=0)
    assert 0.999 * big < r.lower_bound <= Fraction(big) - Fraction(tiny)


def milp_optimum(A):
    m, n = A.shape
    A, ones = sp.csr_array(A, dtype=float), np.ones((m, 1))
    rules = [
        LinearConstraint(sp.hstack([2 * s * A, -ones]), ub=s * A @ np.ones(n)) for s in (1, -1)
    ]
    is_sign = np.arange(n + 1) < n
    bounds = Bounds(0, np.where(is_sign, 1, np.inf))
    return milp(
        ~is_sign, constraints=rules, integrality=is_sign, bounds=bounds, options={"mip_rel_gap": 0}
    ).fun


@pytest.mark.parametrize("seed", range(8))
def test_highs_confirms_the_optimum_and_the_bottleneck(seed):
    rng = np.random.default_rng(seed)
    A = np.zeros((90, 60))
    for row in A:
        row[rng.choice(60, 3, replace=False)] = (
            rng.integers(5, 30, 3) if seed % 2 else rng.uniform(1, 3, 3)
        )
    r = spencer.solve(A, rng=0)
    assert r.optimal
    assert r.discrepancy == pytest.approx(milp_optimum(A), rel=1e-5)
    assert r.lower_bound == pytest.approx(milp_optimum(A[r.bottleneck]), rel=1e-5)
    assert len(r.bottleneck) < 40


def test_an_odd_cycle_is_its_own_bottleneck():
    path = [{j, j + 1} for j in range(3000)]
    r = spencer.solve([*path, {1500, 1504}], rng=0)
    assert (r.discrepancy, r.optimal) == (2, True)
    assert r.bottleneck.tolist() == [1500, 1501, 1502, 1503, 3000]


@pytest.mark.parametrize(("n", "optimum"), [(11, 1), (12, 2), (246, 2)])
def test_erdos_problem(n, optimum):
    sets = [set(range(d - 1, k * d, d)) for d in range(1, n + 1) for k in range(1, n // d + 1)]
    r = spencer.solve(sets, rng=0)
    assert (r.discrepancy, r.optimal) == (optimum, True)


def test_a_refuted_window_raises_the_bound_of_an_open_gap():
    hard = np.random.default_rng(0).integers(2, size=(200, 100)) * 2
    A = scipy.linalg.block_diag(hard, [[1, 1, 0], [0, 1, 1], [1, 0, 1]]) * 2
    A[0, -1] = 4 * (A[0].sum() % 8 != 0) + 8  # joins the two
    r = spencer.solve(A, method="learning", effort=0.01, rng=0)
    assert 4 <= r.lower_bound < r.discrepancy


def test_a_long_search_outlasts_its_store_of_clauses():
    """Some 10⁵ conflicts, so that clauses are dropped many times before the proof ends."""
    A = np.random.default_rng(0).integers(-9, 10, (22, 22))
    r = spencer.solve(A, method="learning", effort=10, rng=0)
    assert r.optimal
    assert r.discrepancy == spencer.solve(A, method="exhaustive").discrepancy
    assert r.lower_bound == spencer.solve(A[r.bottleneck], method="exhaustive").discrepancy


@pytest.mark.parametrize("aimed", [False, True])
@pytest.mark.parametrize("count", [3, 100])
def test_blocks_are_solved_apart(count, aimed):
    rng = np.random.default_rng(0)
    blocks, target = rng.normal(size=(count, 12, 12)), rng.normal(size=(count, 12)) * aimed
    signs = np.array(list(itertools.product([1, -1], repeat=12)))
    optima = [abs(signs @ B.T - b).max(1).min() for B, b in zip(blocks, target, strict=True)]
    A = sp.csr_array(scipy.linalg.block_diag(*blocks))[:, rng.permutation(12 * count)]
    r = spencer.solve(A, target=target.ravel(), rng=0)
    assert r.optimal
    assert r.discrepancy == pytest.approx(max(optima))
    assert set(r.bottleneck // 12) == {np.argmax(optima)}


def test_effort_buys_the_singular_value_bound():
    H = scipy.linalg.hadamard(512)
    assert spencer.solve(H, rng=0, effort=0.1).lower_bound == 0
    r = spencer.solve(H, rng=0, effort=3)
    assert r.lower_bound == 24  # the first even number above √512
    assert len(r.bottleneck) == 512


def test_meeting_the_bound_to_fifteen_digits_is_optimal():
    A = np.hstack([[[1.1], [0.0]], np.random.default_rng(0).random((2, 30)) * 0.01])
    r = spencer.solve(A, method="relax", rng=0)
    assert r.optimal
    assert r.lower_bound <= r.discrepancy == pytest.approx(r.lower_bound, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("olm500.mtx", 3834.7015), ("lp_e226.mtx", 149), ("GD97_b.mtx", 795.734), ("ibm01.hgr", 2)],
)
def test_public_matrices_are_proved(public_data, name, optimum):
    A = sp.csr_array(spencer.read(public_data / name))
    r = spencer.solve(A, rng=0)
    assert r.optimal
    assert r.discrepancy == pytest.approx(optimum, rel=1e-6)
    assert milp_optimum(A[r.bottleneck]) == pytest.approx(optimum, rel=1e-5)


def test_a_result_without_a_bottleneck_still_opens():
    fields = (np.array([1, -1]), 2, 2, True, 5.0, True, "exhaustive", "optimal", 0.1)
    names = [field.name for field in dataclasses.fields(spencer.Result)]
    state = pickle.dumps(dict(zip(names, fields, strict=False)), 2)[2:-1]
    stored = pickle.loads(b"\x80\x02cspencer\nResult\n)\x81" + state + b"b.")
    for r in (stored, spencer.Result(*fields)):
        assert (r.x.tolist(), r.status, r.bottleneck.tolist()) == ([1, -1], "optimal", [])
    assert pickle.loads(pickle.dumps(spencer.solve([[1, 1], [3, 0]]))).bottleneck.tolist() == [1]
