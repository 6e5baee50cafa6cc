"""Effort and sparse matrices: from the walk alone up to the whole recursion."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from spencer.jss import Optimizer, Parameters, _coloring, coloring, sparse_coloring
from spencer.jss._columns import Columns, Submatrix
from spencer.jss._packing import as_operator, checked, pack
from spencer.jss._progress import Progress
from spencer.jss._pruning import Pruner


def ones(m, n, per_column, chances=None):
    rows = np.random.default_rng(0).choice(m, per_column * n, p=chances)
    where = rows, np.repeat(np.arange(n), per_column)
    return (sp.csr_array((np.ones(len(rows)), where), shape=(m, n)) > 0).astype(float)


def weighted(A, law):
    A = A.copy()
    A.data = getattr(np.random.default_rng(1), law)(size=A.nnz)
    return A


FALLING = 1 / np.arange(5, 1005)
FAMILIES = {
    "square": ones(1000, 1000, 16),
    "tall": ones(300, 3000, 8).T,
    "wide": ones(200, 2000, 6),
    "gaussian": weighted(ones(1000, 1000, 16), "normal"),
    "heavy tails": weighted(ones(500, 500, 8), "lognormal"),
    "a few long rows": ones(1000, 1000, 8, FALLING / FALLING.sum()),
    "stiff row": sp.vstack([ones(500, 500, 8), np.full((1, 500), 1000)]).tocsr(),
}


def error(A, x, target=0):
    assert (np.abs(x) == 1).all()
    return np.abs(A @ x - target).max()


def at_effort(A, effort, seed=0, **options):
    return coloring(A, parameters=Parameters.for_effort(effort), rng=seed, **options)


@pytest.fixture
def work(monkeypatch):
    """Counts, per entry of a matrix, the entries that Optimize reads and the values it updates."""
    counts, minimize = [], Optimizer.minimize

    def spy(optimizer, *arguments, **options):
        x = minimize(optimizer, *arguments, **options)
        passes = 2 + 2 * optimizer.steps * optimizer._batch_size / optimizer.columns
        updates = optimizer.steps * (optimizer.rows + optimizer.columns)
        counts.append(passes * optimizer._A.columns.entries + updates)
        return x

    def measure(A, parameters):
        counts.clear()
        x = coloring(A, parameters=parameters, rng=0)
        return error(A, x), sum(counts) / A.size

    monkeypatch.setattr(Optimizer, "minimize", spy)
    return measure


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("effort", [1e-9, 0.01, 0.1, 1])
def test_no_effort_loses_to_the_walk_with_the_same_seed(name, effort):
    A = FAMILIES[name]
    far = A @ np.random.default_rng(2).uniform(-1, 1, A.shape[1])
    for seed, target in enumerate([0 * far, 0 * far, far]):
        walked = error(A, sparse_coloring(A, target=target, rng=seed), target)
        assert error(A, at_effort(A, effort, seed, target=target), target) <= walked + 1e-9


@pytest.mark.parametrize("effort", [0.001, 0.03, 0.2])
def test_low_effort_does_not_lose_to_the_walk_on_a_dense_matrix(effort):
    A = np.random.default_rng(0).laplace(size=(100, 200))
    for seed in range(5):
        walked = error(A, sparse_coloring(A, rng=seed))
        assert error(A, at_effort(A, effort, seed)) <= walked + 1e-9


def test_work_rises_and_discrepancy_falls_with_effort(work):
    A = ones(8000, 8000, 30)
    runs = [work(A, Parameters.for_effort(effort)) for effort in (1e-9, 0.01, 0.1, 1, 5)]
    errors, works = np.transpose(runs)
    assert (errors[0], works[0]) == (error(A, sparse_coloring(A, rng=0)), 0)
    assert (np.diff(errors) <= 0).all()
    assert errors[2] <= 0.8 * errors[0]
    assert errors[3] <= 0.6 * errors[0]
    assert (works[1:] > 3 * works[:-1]).all()


def test_work_falls_with_effort_on_a_very_wide_matrix(work):
    A = ones(200, 40_000, 4)
    low, usual = (work(A, Parameters.for_effort(effort))[1] for effort in (0.01, 1))
    assert 0 < low < 0.5 * usual


def test_the_short_columns_of_a_wide_sparse_matrix_are_kept_for_the_recursion():
    A = ones(10_000, 1000, 80).T
    few, many = (
        sum(error(A, coloring(A, parameters=parameters, rng=seed)) for seed in range(8))
        for parameters in (Parameters(), Parameters(reserve=1000))
    )
    assert few < many


def test_sparse_tuning_saves_most_of_the_work_and_keeps_the_result(work):
    A = ones(10_000, 10_000, 16)
    tuned, plain = (work(A, Parameters(sparse_tuning=is_on)) for is_on in (True, False))
    assert tuned[0] <= plain[0] <= 5
    assert tuned[1] < 0.3 * plain[1]


def test_columns_that_share_many_rows_keep_their_short_steps():
    """With long ones, rectangles in the plane end a tenth higher."""
    A = ones(600, 600, 60)
    tuned, plain = (
        coloring(A, parameters=Parameters(sparse_tuning=is_on), rng=0) for is_on in (True, False)
    )
    assert np.array_equal(tuned, plain)


def test_pruning_saves_most_of_the_work_at_low_effort(work):
    A = ones(10_000, 10_000, 16)
    pruned, plain = (work(A, Parameters(budget=0.01, pruning=is_on)) for is_on in (True, False))
    assert pruned[0] <= plain[0]
    assert pruned[1] < 0.3 * plain[1]


@pytest.mark.parametrize("kind", ["integers", "reals", "hidden by bytes"])
def test_no_pruned_row_can_decide_the_discrepancy(kind):
    """Tries every way to give signs to the 10 free columns, of which 3 are for a later group."""
    endings, pruned = np.array(list(itertools.product([-1, 1], repeat=10))), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        A = rng.integers(-3, 4, (200, 30)) if kind == "integers" else rng.normal(size=(200, 30))
        A = A * (rng.random(A.shape) < 0.04) * np.where(np.arange(30) < 10, 2, 1)
        if kind == "hidden by bytes":
            A[0, :10] = 2000
        v = np.r_[rng.uniform(-1, 1, 10), rng.choice([-1, 1], 20)]
        unit, free = np.abs(A).max(), np.arange(7)
        rows, residual = np.flatnonzero(A.any(1)), A @ v / unit
        B = pack(Submatrix(Columns(checked(A), unit, Progress()), rows, free, np.ones(7)))
        live = Pruner(B, v, residual).live_rows(B, v[free], residual[rows])
        if live is not None:
            sums = np.abs(endings @ A[:, :10].T + A[:, 10:] @ v[10:])
            dead = np.delete(rows, live)
            assert sums[:, dead].max() <= sums.min(0).max() * (1 + 1e-6)
            pruned += len(dead)
    assert pruned > 100


def test_a_stop_at_any_time_leaves_the_sums_and_the_signs_in_step(monkeypatch):
    """The walk finishes a stopped run from the sums so far, so they must be the true ones."""
    A, walk, calls = ones(5000, 5000, 30), _coloring.walk, []

    def spy(columns, order, v, sums, rng):
        np.testing.assert_allclose(sums, A @ v, atol=1e-6)
        walk(columns, order, v, sums, rng)

    monkeypatch.setattr(_coloring, "walk", spy)
    at_effort(A, 0.1, monitor=lambda share: bool(calls.append(share)))
    first, walked = np.flatnonzero(calls)[0], error(A, sparse_coloring(A, rng=0))
    for stop in (
        *range(first, first + 12),
        *np.linspace(first + 12, len(calls) - 1, 20, dtype=int),
    ):
        answers = iter([False] * stop + [True])
        x = at_effort(A, 0.1, monitor=lambda _, answers=answers: next(answers))
        assert error(A, x) <= walked + (3 if stop < first + 3 else 0)


def test_a_sparse_copy_keeps_its_rows_and_columns_in_step():
    rng = np.random.default_rng(0)
    A = rng.integers(-3, 4, (300, 200)) * (rng.random((300, 200)) < 0.02)
    rows, columns = np.flatnonzero(rng.random(300) < 0.7), np.flatnonzero(rng.random(200) < 0.3)
    B = as_operator(A).select(columns).select_rows(rows).without_empty_rows()
    A = A[rows][:, columns]
    A = A[A.any(1)]
    x, y = rng.normal(size=A.shape[1]), rng.normal(size=len(A))
    np.testing.assert_allclose(B.product(x), A @ x, atol=1e-12)
    np.testing.assert_allclose(B.transposed_product(y), y @ A, atol=1e-12)
    np.testing.assert_allclose(B.reach(), np.abs(A).sum(1))
    values, offsets, indices = B.rows.arrays
    np.testing.assert_allclose(
        sp.csr_array((values, indices, offsets), A.shape) * B.scale @ x, A @ x
    )


def test_a_step_draws_each_row_as_often_as_its_weight_says():
    """A step's draws come from equal slices, so with equal weights the two signs nearly cancel."""
    n = 4096
    optimizer = Optimizer(sp.eye(n), parameters=Parameters(batch=16), rng=0)
    optimizer.aim(np.zeros(n), 1)
    optimizer.run(1)
    counts = optimizer._row_shares() * n
    assert optimizer._batch_size == n
    assert (np.abs(counts) == 1).all()  # each slice holds the two signs of one row
    assert abs(counts.mean()) < 0.06
