import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from spencer.jss import (
    Optimizer,
    Parameters,
    _coloring,
    _partial,
    coloring,
    dense_coloring,
    partial_coloring,
    sparse_coloring,
)
from spencer.jss._dense import choose_sigma

METHODS = [coloring, dense_coloring, sparse_coloring]


def signs(m, n):
    return np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (m, n))


def error(A, x, target=0):
    assert x.dtype == np.int64
    assert x.shape == (A.shape[1],)
    assert (np.abs(x) == 1).all()
    return np.abs(A @ x.astype(float) - target).max(initial=0)


def best_of_random(A):
    return np.abs(A @ np.random.default_rng(1).choice([-1.0, 1], (A.shape[1], 100))).max(0).min()


def test_random_signs(kernels):
    A = signs(400, 400)
    assert error(A, coloring(A, rng=0)) <= 1.4 * 20


@pytest.mark.parametrize(
    "A",
    [
        signs(300, 300) > 0,
        scipy.linalg.hadamard(256) * signs(1, 256),
        np.random.default_rng(0).standard_normal((200, 200)),
        signs(1500, 100),
        signs(60, 600),
        sp.random(300, 300, 0.3, random_state=0),
        sp.random(2000, 2000, 0.004, random_state=0),
    ],
    ids=["sets", "hadamard", "gaussian", "tall", "wide", "sparse", "very sparse"],
)
def test_beats_the_best_of_100_random_colorings(A):
    assert error(A, coloring(A, rng=0)) < best_of_random(A)


def with_entry(A, value):
    A = A.astype(float)
    A[0, 0] = value
    return A


def short_columns(m, n, ones):
    where = np.random.default_rng(0).integers(0, m, ones * n), np.repeat(np.arange(n), ones)
    return (sp.csr_array((np.ones(ones * n), where), shape=(m, n)) > 0).astype(float)


def cosh_greedy(A):
    """The discrepancy of one greedy pass on Σ cosh(λ · sum), with the best of three λ."""
    A = A.toarray() if sp.issparse(A) else A.astype(float)
    A = A[A.any(1)]
    rates = np.array([[2], [4], [8]]) / np.linalg.norm(A, axis=1).max()
    sums = np.zeros((3, len(A)))
    for column in A.T:
        lean = (np.sinh(rates * sums) * np.sinh(rates * column)).sum(1, keepdims=True)
        sums += np.where(lean > 0, -column, column)
    return np.abs(sums).max(1).min()


GAUSSIAN = np.random.default_rng(0).standard_normal((400, 400))
UNEVEN = np.exp(np.random.default_rng(1).standard_normal(400))
CLIFFS = {
    "one entry of 8": with_entry(signs(400, 400), 8),
    "laplace": np.random.default_rng(0).laplace(size=(400, 400)),
    "student": np.random.default_rng(0).standard_t(3, (400, 400)),
    "wide": GAUSSIAN.reshape(200, 800),
    "very wide": np.random.default_rng(0).standard_normal((40, 4000)),
    "short columns": short_columns(1000, 1000, 16),
    "empty rows": sp.vstack([sp.csr_array(signs(150, 150)), sp.csr_array((23_000, 150))]),
    "large mean": GAUSSIAN + 100,
    "stiff row": np.vstack([GAUSSIAN, np.full(400, 1000)]),
    "uneven rows": GAUSSIAN * UNEVEN[:, None],
    "uneven columns": GAUSSIAN.reshape(100, 1600) * np.tile(UNEVEN, 4),
}


@pytest.mark.parametrize("name", CLIFFS)
def test_clearly_beats_the_cosh_greedy(name):
    A = CLIFFS[name]
    assert error(A, coloring(A, rng=0)) < 0.85 * cosh_greedy(A)


def test_short_columns_wear_down_a_row_that_dwarfs_the_rest():
    A = np.vstack([GAUSSIAN[1:], 1e8 * GAUSSIAN[0]])
    # About one seed in 300 misses this bound.
    assert np.median([error(A, coloring(A, rng=seed)) for seed in range(3)]) < 1e6


def test_rows_of_steeply_falling_size_are_not_all_taken_for_stiff():
    A = GAUSSIAN * 0.9 ** np.arange(400)[:, None]
    assert error(A, coloring(A, rng=0)) < 3


def test_columns_may_span_the_range_of_a_double():
    A = GAUSSIAN[:30, :40] * 10.0 ** np.repeat([0, -50, -150, -300], 10)
    assert error(A, coloring(A, rng=0)) < np.quantile(np.abs(A @ signs(40, 1000)).max(0), 0.1)


def test_discrepancy_in_root_n_holds_as_n_grows_and_falls_with_effort():
    A = signs(2048, 2048)
    low, usual = (
        error(A, coloring(A, parameters=Parameters.for_effort(effort), rng=0))
        for effort in (0.3, 1)
    )
    assert usual <= min(low, 1.05 * np.sqrt(2048))


def test_no_run_at_low_effort_is_as_bad_as_chance():
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((256, 2))
    A = normals @ rng.random((2, 256)) > (normals * rng.random((256, 2))).sum(1, keepdims=True)
    parameters = Parameters.for_effort(0.3)
    worst = max(error(A, coloring(A, parameters=parameters, rng=seed)) for seed in range(50))
    assert worst < best_of_random(A)


PAPER = {"few_rows": 1, "reserve": 0, "many_rows": 1, "measured": False}


@pytest.mark.parametrize(
    ("A", "changes", "expected"),
    [
        (signs(101, 10), PAPER, []),
        (np.vstack([signs(10, 10), np.zeros((91, 10))]), PAPER, [("recurse", 10)]),
        (signs(3, 500), PAPER, [("walk", 500)]),
        (np.hstack([np.eye(100, 30), signs(100, 70)]), PAPER, [("recurse", 70), ("walk", 30)]),
        (signs(101, 10), {}, [("recurse", 10)]),
        (signs(3, 500), {}, [("walk", 452), ("recurse", 48)]),
        (np.hstack([np.eye(100, 30), signs(100, 70)]), {}, [("recurse", 70), ("recurse", 30)]),
    ],
    ids=["many rows", "empty rows", "few rows", "light", "no shortcut", "reserve", "by length"],
)
def test_each_reduction_is_reached(A, changes, expected, monkeypatch):
    taken = []
    for name in ("walk", "recurse"):

        def spy(job, which, name=name, branch=getattr(_coloring._Job, name)):  # noqa: B008
            taken.extend([(name, len(which))] if len(which) else [])
            branch(job, which)

        monkeypatch.setattr(_coloring._Job, name, spy)
    error(A, coloring(A, parameters=Parameters(**changes), rng=0))
    assert taken == expected


def test_partial_coloring_reaches_corners_inside_a_slab():
    A, scale = signs(300, 300), np.linspace(0.2, 1, 300)
    x = partial_coloring(A, scale, rng=0)
    assert np.abs(x).max() == 1
    assert (np.abs(x) == 1).mean() >= 0.1
    assert np.abs(A @ (scale * x)).max() < 1.5 * np.linalg.norm(scale)


@pytest.mark.parametrize("share", [0.1, 0.4])
@pytest.mark.parametrize("A", [signs(1024, 1024), signs(2000, 50), GAUSSIAN * UNEVEN])
def test_partial_coloring_freezes_its_share_at_the_ends_asked_for(A, share):
    m, n = A.shape
    toward = np.random.default_rng(1).choice([-1, 1], n)
    x = partial_coloring(A, toward=toward, parameters=Parameters(least_frozen=share), rng=0)
    assert (x == toward).mean() >= share
    assert np.abs(A @ x).max() < 1.5 * np.linalg.norm(A, axis=1).max() * np.sqrt(np.log(m / n + 2))


@pytest.mark.parametrize("parameters", [Parameters(), Parameters.literal()])
@pytest.mark.parametrize("A", [np.zeros((3, 20)), np.ones((1, 1)), np.eye(2)])
def test_partial_coloring_of_next_to_nothing(A, parameters):
    assert np.abs(partial_coloring(A, parameters=parameters, rng=0)).max() == 1


def test_columns_of_large_support_are_set_aside(monkeypatch):
    A, shapes, radius = sp.hstack([signs(200, 2), sp.eye(200)]), [], _partial.slab_radius
    monkeypatch.setattr(
        _partial, "slab_radius", lambda A, *rest: shapes.append(A.shape) or radius(A, *rest)
    )
    assert (np.abs(partial_coloring(A, rng=0)[:2]) == 1).all()
    assert shapes == [(200, 200)]


def test_rounding_is_unbiased():
    x = np.array([0.8, -0.9, 1, -1, 0.5])
    rounded = _partial.round_near(np.tile(x, 40_000), 0.25, np.random.default_rng(0)).reshape(-1, 5)
    assert (np.abs(rounded[:, :4]) == 1).all()
    assert (rounded[:, 4] == 0.5).all()
    np.testing.assert_allclose(rounded.mean(0), x, atol=0.012)


def test_sigma_freezes_more_unless_that_leaves_the_slab():
    point, x, change = np.array([0.5, 0.5, -0.5]), np.array([-1.0, -1, -1]), np.ones(1)
    assert choose_sigma(point, x, np.zeros(1), change) == -1
    assert choose_sigma(point, -x, np.zeros(1), change) == 1
    assert choose_sigma(point, x, -change, change) == 1


def test_a_slab_that_is_too_tight_gives_way():
    A = signs(200, 200)
    parameters = Parameters(crowding=3, least_value=0, least_frozen=0.2)
    assert error(A, coloring(A, parameters=parameters, rng=0)) < best_of_random(A)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (1, 1), (1, 9), (9, 1), (2, 2), (9, 8)])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array])
def test_tiny_and_zero_matrices(method, shape, form):
    holes = signs(*shape) * (np.arange(shape[1]) % 3 > 0) * (np.arange(shape[0]) != 1)[:, None]
    for A in (np.zeros(shape), signs(*shape), holes):
        for target in (None, np.arange(shape[0])):
            error(A, method(form(A), target=target, rng=0))


@pytest.mark.parametrize("method", METHODS)
def test_strides_and_scale_do_not_matter(method):
    A = signs(60, 50)
    frozen = A.astype(np.float32)
    frozen.flags.writeable = False
    same = A, A[::-1].copy()[::-1], A.astype(np.int64), frozen, A * 1e300, A * 1e-300, A * 5e-324
    assert len({method(B, rng=0).tobytes() for B in same}) == 1


@pytest.mark.parametrize("method", [coloring, sparse_coloring])
@pytest.mark.parametrize("kind", ["integers", "reals", "stiff row", "large mean"])
@pytest.mark.parametrize("density", [0.03, 0.4, 1])
def test_type_and_layout_do_not_matter(method, kind, density):
    rng = np.random.default_rng(0)
    A = rng.normal(0, 3, (90, 120)).astype(np.float32) + 100 * (kind == "large mean")
    A = (np.rint(A) if kind == "integers" else A) * (rng.random(A.shape) < density)
    A[3], A[5] = 0, 1000 if kind == "stiff row" else A[5]
    with_zeros = sp.csr_array(np.ones(A.shape))
    with_zeros.data[:] = A.ravel()
    same = [A, np.asfortranarray(A, float), sp.csc_array(A), sp.coo_array(A), with_zeros]
    same += [A.astype(np.int16)] if kind == "integers" else []
    for target in (None, A @ rng.uniform(-1, 1, 120)):
        assert len({method(B, target=target, rng=0).tobytes() for B in same}) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_far_target_is_met(method, form):
    A = (signs(200, 200) > 0).astype(float)
    target = A @ np.random.default_rng(0).uniform(0, 1, 200)
    share = 1 if method is sparse_coloring else 0.7  # the walk has only one pass
    assert error(A, method(form(A), target=target, rng=0), target) < share * best_of_random(A)


@pytest.mark.parametrize("method", METHODS)
def test_a_target_out_of_reach_is_approached(method):
    A, target = signs(40, 40), np.eye(40)[3] * 1e300
    np.testing.assert_array_equal(method(A * 1e-300, target=target, rng=0), A[3])


@pytest.mark.parametrize("method", [coloring, sparse_coloring])
def test_both_signs_are_equally_likely(method):
    A = signs(8, 8) > 0
    assert np.abs(np.mean([method(A, rng=seed) for seed in range(200)], 0)).max() < 0.3


@pytest.mark.parametrize("method", METHODS)
def test_the_monitor_can_stop_it_anywhere(method):
    A, seen = sp.csr_array(signs(40, 40)), []
    watched = method(A, rng=0, monitor=lambda share: bool(seen.append(share)))
    np.testing.assert_array_equal(watched, method(A, rng=0))
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] <= 1
    for calls in np.linspace(0, len(seen) - 1, 8).astype(int):
        answers = iter([False] * calls + [True])  # one more call would raise
        error(A, method(A, rng=0, monitor=lambda _, answers=answers: next(answers)))


def test_a_sparse_matrix_that_is_cut_short_gets_the_walk():
    A = sp.csr_array(np.random.default_rng(0).random((2000, 2000)) < 0.02).astype(int)
    stopped = coloring(A, rng=0, monitor=lambda share: share > 0)
    assert error(A, stopped) < 0.7 * error(
        A, 2 * np.random.default_rng(0).integers(2, size=2000) - 1
    )


def test_threads_do_not_disturb_each_other():
    A = signs(100, 100)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: coloring(A, rng=0).tobytes(), range(3)))
    assert set(results) == {coloring(A, rng=0).tobytes()}


def test_bytes_stay_bytes():
    A = signs(2048, 2048)
    tracemalloc.start()
    try:
        coloring(A, parameters=Parameters.for_effort(0.2), rng=0)
        assert tracemalloc.get_traced_memory()[1] < 2.5 * A.nbytes
    finally:
        tracemalloc.stop()


def test_sparse_is_never_made_dense():
    A = sp.eye(300_000, format="csr")
    parameters = Parameters(rounds=1, samples=0.2, least_frozen=0.9)
    assert error(A, coloring(A, parameters=parameters, rng=0)) == 1


def test_work_on_tall_sparse_matrices_is_linear(monkeypatch):
    """Counts the weights swept, beside the entries. Empty rows must add none."""
    swept, minimize = [], Optimizer.minimize

    def spy(optimizer, *arguments, **options):
        x = minimize(optimizer, *arguments, **options)
        swept.append(optimizer.steps * optimizer.rows)
        return x

    def per_entry(A):
        swept.clear()
        coloring(A, parameters=Parameters.for_effort(0.3), rng=0)
        return sum(swept) / A.nnz

    monkeypatch.setattr(Optimizer, "minimize", spy)
    small, large = (short_columns(n, 10 * n, 8).T for n in (500, 5000))
    assert per_entry(large) < 1.3 * per_entry(small)
    assert per_entry(sp.vstack([small, sp.csr_array((10**6, 500))])) == per_entry(small)


def test_nan_is_refused():
    with pytest.raises(ValueError, match=r"A\[0, 1\] is NaN"):
        coloring([[1, np.nan]])
