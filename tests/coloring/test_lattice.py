"""Few rows: against planted solutions and exhaustive search."""

import numpy as np
import pytest

import spencer


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("m", "n"), [(4, 30), (5, 40), (6, 50), (6, 200)])
def test_planted_market_splits_are_solved(m, n, seed):
    rng = np.random.default_rng(seed)
    A, x = rng.integers(100, size=(m, n)), rng.choice([-1, 1], n)
    r = spencer.solve(A, target=A @ x, effort=10, rng=seed)
    assert (A @ r.x == A @ x).all()
    assert r.optimal


@pytest.mark.parametrize("method", ["lattice", "auto"])
@pytest.mark.parametrize("aimed", [False, True])
@pytest.mark.parametrize("m", [1, 2, 5, 12])
def test_the_optimum_of_exhaustive_search_is_found(m, aimed, method):
    rng = np.random.default_rng(m)
    A, target = rng.random((m, 24)), rng.normal(size=m) if aimed else None
    optimum = spencer.solve(A, target=target, method="exhaustive").discrepancy
    r = spencer.solve(A, target=target, method=method, effort=3, rng=0)
    assert r.discrepancy == pytest.approx(optimum, rel=1e-6)
    # A pruned search proves nothing, but "auto" can afford to try every coloring.
    assert (r.lower_bound > 0.99 * optimum) == (method == "auto")


def test_effort_buys_a_proof_at_thirty_columns():
    A = np.random.default_rng(0).random((20, 30))
    assert not spencer.solve(A, rng=0, effort=0.01).optimal
    assert spencer.solve(A, rng=0, effort=30).optimal


@pytest.mark.parametrize(("m", "n", "most"), [(5, 50, 0.03), (10, 100, 0.3), (10, 3000, 0.08)])
def test_gaussian_rows(m, n, most):
    A = np.random.default_rng(0).normal(size=(m, n))
    assert spencer.solve(A, rng=0).discrepancy < most


ODD = {
    "dependent rows": lambda A: np.vstack([A, A[0] + A[1], A[2] - 3 * A[3]]),
    "equal columns": lambda A: np.repeat(A[:, :20], 3, 1),
    "empty columns": lambda A: A * (np.arange(60) % 4 > 0),
    "tiny": lambda A: A * 1e-300,
    "huge": lambda A: A * 1e300,
    "row scales": lambda A: A * np.array([1e-300, 1e-100, 1, 1e300])[:, None],
    "column scales": lambda A: A * np.geomspace(1e-300, 1e300, 60),
    "offset": lambda A: A + 1e12,
    "large integers": lambda A: (A * 1e15).astype(np.int64),
}


@pytest.mark.parametrize("far", [0, 1e305])
@pytest.mark.parametrize("change", ODD)
def test_odd_matrices_cost_nothing_but_time(change, far):
    A = ODD[change](np.random.default_rng(0).normal(size=(4, 60)))
    target = np.full(len(A), far)
    alone, default, plain = (
        spencer.solve(A, target=target, method=method, effort=0.1, rng=0)
        for method in ("lattice", "auto", "relax")
    )
    for r in (alone, default):
        assert r.discrepancy == pytest.approx(spencer.discrepancy(A, r.x, target=target), rel=1e-2)
        assert r.lower_bound <= r.discrepancy
    # Beside a far target the search sees no sums, and the exact result may be rounded up.
    assert default.discrepancy <= plain.discrepancy + np.spacing(far)


def test_public_instances(public_data):
    A = np.loadtxt(public_data / "mdtwnpp_500_20a.txt", skiprows=1)[:50, :5].T
    assert spencer.solve(A, rng=0, effort=5).discrepancy < 920.2
