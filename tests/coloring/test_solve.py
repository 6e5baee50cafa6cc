import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import spencer


def signs(m, n, seed=0):
    return np.random.default_rng(seed).choice([-1, 1], (m, n))


def small_problem(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.choice([0.1, 0.5, 1]))
    A = A * rng.standard_normal((m, n)) if seed % 2 else A
    return A, rng.standard_normal(m) * 3 if seed % 3 == 0 else None


@pytest.mark.parametrize("method", ["auto", "relax", "repair", "multiflip", "pairing"])
def test_against_brute_force(method):
    for seed in range(120):
        A, b = small_problem(seed)
        offset = 0 if b is None else b
        every = np.array(list(itertools.product([-1, 1], repeat=A.shape[1])))
        optimum = np.abs(every @ A.T - offset).max(1).min()
        r = spencer.solve(A, target=b, method=method, rng=seed, effort=0.2)
        assert r.discrepancy == pytest.approx(np.abs(A @ r.x - offset).max(), abs=1e-12)
        assert r.lower_bound <= optimum + 1e-12
        assert not r.optimal or r.discrepancy <= optimum + 1e-12
        assert r.optimal or method != "auto"


def large_matrices():
    rng = np.random.default_rng(0)
    where = rng.integers(0, 60_000, (2, 300_000))
    yield signs(1500, 1700)
    yield rng.standard_normal((700, 650))
    yield rng.integers(-999, 999, (300, 400))
    yield (rng.random((900, 1, 2)) > rng.random((1, 900, 2))).all(2).astype(int)
    yield sp.coo_array((rng.standard_normal(300_000), tuple(where)))


@pytest.mark.parametrize("A", list(large_matrices()))
def test_threads_and_kernels_do_not_change_the_result(A, monkeypatch):
    r = spencer.solve(A, rng=3, threads=1, effort=0.5)
    assert r.discrepancy == pytest.approx(np.abs(A @ r.x).max())
    assert r.discrepancy < 0.7 * spencer.solve(A, method="random", rng=3).discrepancy
    assert (spencer.color(A, rng=3, threads=3, effort=0.5) == r.x).all()
    monkeypatch.setenv("SPENCER_KERNELS", "portable")
    assert (spencer.color(A, rng=3, effort=0.5) == r.x).all()


@pytest.mark.parametrize("seed", range(4))
def test_tall_matrices_get_the_optimum(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((250, 13)), rng.standard_normal(250) * (seed % 2)
    every = np.array(list(itertools.product([-1, 1], repeat=13)))
    r = spencer.solve(A, target=b, rng=seed)
    assert r.optimal
    assert r.discrepancy == pytest.approx(np.abs(every @ A.T - b).max(1).min())


@pytest.mark.parametrize("scale", [1, 0.3, 1e-200])
def test_the_least_singular_value_proves_hadamard_optimal(scale):
    r = spencer.solve(scipy.linalg.hadamard(16) * scale, method="relax", rng=0)
    assert r.lower_bound == pytest.approx(4 * scale, rel=1e-6, abs=0)
    assert r.optimal or scale != 1


def test_the_singular_value_bound_holds_and_is_used():
    every = np.array(list(itertools.product([-1, 1], repeat=8)))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((40, 8)) if seed % 2 else rng.integers(-2, 3, (40, 8))
        b = 0.1 * rng.standard_normal(40) * (seed % 3 == 0)
        proved = (np.linalg.svd(A)[1][-1] * 8**0.5 - np.linalg.norm(b)) / 40**0.5
        r = spencer.solve(A, target=b, method="repair", effort=0.01, rng=seed)
        assert 0.99 * proved <= r.lower_bound <= np.abs(every @ A.T - b).max(1).min() + 1e-12


def test_a_seed_is_its_generator():
    A, rng = signs(60, 60), np.random.default_rng(5)
    first, second = (spencer.color(A, rng=rng, effort=0.01) for _ in range(2))
    assert (first == spencer.color(A, rng=5, effort=0.01)).all()
    assert (first != second).any()


def test_a_result_above_the_bound_is_retried_and_then_reported(monkeypatch):
    A, all_ones = np.ones((1, 100)), np.ones(100, np.int64)
    monkeypatch.setattr(spencer._core, "color", lambda *_: (all_ones, 100.0, 0.0, 1.0, 1, 0, []))
    r = spencer.solve(A, rng=0)
    assert (r.method, r.within_bound) == ("jss", True)
    with pytest.warns(RuntimeWarning, match="above the bound"):
        assert not spencer.solve(A, method="relax").within_bound


def test_both_signs_are_equally_likely():
    assert 70 < sum(spencer.color([[5, 3, 1]], rng=seed)[0] > 0 for seed in range(200)) < 130


@pytest.mark.parametrize("method", ["auto", "jss", "walk", "random"])
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (4, 30)])
def test_empty_matrices(method, shape):
    r = spencer.solve(np.zeros(shape), method=method)
    assert (r.discrepancy, r.optimal, np.abs(r.x).tolist()) == (0, True, [1] * shape[1])


def test_integers_are_exact():
    A = np.array([[2**62 + 1] * 3])
    assert spencer.discrepancy(A, [1, 1, 1]) == 3 * 2**62 + 3
    assert spencer.discrepancy(sp.csr_array(A), [1, 1, 1]) == 3 * 2**62 + 3
    assert spencer.solve(A).discrepancy == 2**62 + 1
    twice = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert spencer.solve(twice).discrepancy == 200


def test_incidence():
    A, elements = spencer.incidence([{"b", "a"}, ["c", "a", "a"]])
    assert (A.toarray().tolist(), elements) == ([[1, 1, 0], [1, 0, 1]], ["a", "b", "c"])
