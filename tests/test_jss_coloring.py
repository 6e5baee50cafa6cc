import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from spencer.jss import Parameters, _coloring, _partial, coloring, dense_coloring, sparse_coloring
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


@pytest.mark.parametrize(
    ("A", "expected"),
    [
        (signs(101, 10), {"draw": 10}),
        (signs(3, 500), {"walk": 500}),
        (signs(100, 100), {"recurse": 100}),
        (np.hstack([signs(100, 70), np.eye(100, 30)]), {"recurse": 70, "walk": 30}),
        (np.hstack([signs(100, 20), np.eye(100, 80)]), {"recurse": 20, "walk": 80}),
    ],
    ids=["many rows", "few rows", "no light columns", "walk first", "walk last"],
)
def test_each_reduction_is_reached(A, expected, monkeypatch):
    taken = {}
    for name in ("draw", "walk", "recurse"):

        def spy(job, which, name=name, branch=getattr(_coloring._Job, name)):  # noqa: B008
            taken.update({name: len(which)} if len(which) else {})
            branch(job, which)

        monkeypatch.setattr(_coloring._Job, name, spy)
    error(A, coloring(A, rng=0))
    assert taken == expected


def test_partial_coloring_reaches_corners_inside_a_slab():
    A, scale = signs(300, 300), np.linspace(0.2, 1, 300)
    x = _partial.partial_coloring(A, scale, rng=0)
    assert np.abs(x).max() == 1
    assert (np.abs(x) == 1).mean() > 0.1
    assert np.abs(A @ (scale * x)).max() < 1.5 * np.linalg.norm(scale)


def test_columns_of_large_support_are_set_aside(monkeypatch):
    A, shapes, solve = sp.hstack([signs(200, 2), sp.eye(200)]), [], _partial.solve
    monkeypatch.setattr(
        _partial, "solve", lambda A, *a, **k: shapes.append(A.shape) or solve(A, *a, **k)
    )
    assert (np.abs(_partial.partial_coloring(A, rng=0)[:2]) == 1).all()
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


def test_a_slab_that_is_too_tight_is_retried():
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
def test_type_layout_and_scale_do_not_matter(method):
    A = signs(60, 50)
    frozen = A.astype(np.float32)
    frozen.flags.writeable = False
    for same in (
        (A, np.asfortranarray(A), A[::-1].copy()[::-1], A.astype(np.int64)),
        (frozen, A * 1e300, A * 1e-300, A * 5e-324),
        (sp.csr_array(A), sp.csc_array(A), sp.coo_array(A)),
    ):
        assert len({method(B, rng=0).tobytes() for B in same}) == 1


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
    assert error(A, coloring(A, rng=0)) == 1


def test_nan_is_refused():
    with pytest.raises(ValueError, match=r"A\[0, 1\] is NaN"):
        coloring([[1, np.nan]])
