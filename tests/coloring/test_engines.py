"""Each kind of matrix against its known optimum, or against a plain matrix that is as hard."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

import spencer


def normal(m, n):
    return np.random.default_rng(0).standard_normal((m, n))


def solved(A, **options):
    r = spencer.solve(A, rng=0, **options)
    assert r.discrepancy == pytest.approx(
        np.abs(A @ r.x - options.get("target", 0)).max(), abs=1e-9
    )
    return r


def prefixes(count, n):
    rng = np.random.default_rng(0)
    return np.vstack([np.tri(n, dtype=int)[:, rng.permutation(n)] for _ in range(count)])


@pytest.mark.parametrize(("count", "optimum"), [(1, 1), (2, 2)])
def test_prefixes_of_permutations(count, optimum):
    assert solved(prefixes(count, 600)).discrepancy <= optimum


def test_intervals():
    """Alternating signs give 1."""
    rng = np.random.default_rng(0)
    ends, points = np.sort(rng.random((3000, 2))), rng.random(300)
    assert solved((ends[:, :1] < points) & (points < ends[:, 1:])).optimal


@pytest.mark.parametrize(("point", "most"), [(0, 0.8), (np.sin(np.arange(1200)), 0.8), (0.3, 1)])
def test_pairing_beats_relax_on_halfplanes(point, most):
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((1200, 2))
    A = normals @ rng.random((2, 1200)) > (normals * rng.random((1200, 2))).sum(1, keepdims=True)
    options = {"target": A @ (point * np.ones(1200))}
    r = solved(A, **options)
    assert r.method == "pairing"
    assert r.discrepancy < most * solved(A, method="relax", **options).discrepancy


@pytest.mark.parametrize("shape", [(400, 200), (200, 1000)])
def test_opposite_and_equal_columns_cancel(shape):
    B = normal(*shape)
    for seed in range(5):
        assert spencer.solve(np.hstack([B, -B[:, ::-1]]), rng=seed).discrepancy < 1e-9


@pytest.mark.parametrize("kind", ["signs", "sets", "small", "real", "aimed"])
def test_messages_beat_relax_on_random_matrices(kind):
    B = normal(1501, 1499)
    A = {"signs": np.sign(B), "sets": B > 0, "small": np.round(3 * B)}.get(kind, B)
    options = {"target": B @ np.linspace(-0.5, 0.5, 1499)} if kind == "aimed" else {}
    r = solved(A, effort=2, **options)
    assert r.method == "messages"
    assert r.discrepancy <= solved(A, method="relax", **options).discrepancy


@pytest.mark.parametrize(
    "change",
    [
        lambda A: A + 100,
        lambda A: np.vstack([A, np.full(500, 1000)]),
        lambda A: np.vstack([A, np.repeat(A[:1], 900, 0)]),
        lambda A: np.pad(A, 300),
    ],
    ids=["offset", "constant row", "repeated row", "empty lines"],
)
def test_what_adds_no_difficulty_costs_little(change):
    A = normal(500, 500)
    assert solved(change(A)).discrepancy < 1.2 * solved(A).discrepancy


@pytest.mark.parametrize("factor", [1e3, 1e6, 1e10])
def test_one_huge_row(factor):
    A = normal(300, 600)
    plain = solved(A).discrepancy
    A[0] *= factor
    assert spencer.solve(A, rng=0).discrepancy < 2.2 * plain


@pytest.mark.parametrize(("m", "n", "most"), [(1, 30, 1e-6), (1, 1000, 1e-12), (3, 5000, 2e-5)])
def test_few_real_rows(m, n, most):
    A = normal(m, n)
    assert solved(A, target=np.full(m, 1.5)).discrepancy < most
    assert solved(np.vstack([A, np.zeros((99, n)), -A / 3, np.repeat(A, 99, 0)])).discrepancy < most


def test_more_effort_buys_less_discrepancy():
    A = normal(1000, 1000)
    low, high = (
        np.mean([spencer.solve(A, rng=seed, effort=e).discrepancy for seed in range(3)])
        for e in (0.2, 4)
    )
    assert high < 0.97 * low


def test_rows_that_differ_only_below_single_precision():
    A = normal(4, 600)
    assert spencer.solve(A + 1e7, rng=0).discrepancy < 0.1


@pytest.mark.parametrize("share", [0, 0.6])
def test_a_very_wide_matrix_does_as_well_as_a_wide_one(share):
    A = normal(70, 100_000)
    narrow = solved(A[:, :5000]).discrepancy
    assert solved(A, target=share * A.sum(1)).discrepancy < 1.15 * narrow


@pytest.mark.parametrize(
    ("make", "most"),
    [
        (lambda: scipy.linalg.hadamard(2048), 75),
        (lambda: scipy.linalg.hadamard(2048) > 0, 37),
        (lambda: scipy.fft.dct(np.eye(1500), norm="ortho") * 1500**0.5, 65),
    ],
    ids=["signs", "sets", "real"],
)
def test_messages_settle_orthogonal_matrices(make, most):
    """Relax ends near 1.72 times the root of n, or half that for sets."""
    r = solved(make())
    assert r.method == "messages"
    assert r.discrepancy <= most


@pytest.mark.parametrize("shape", [(1200, 1), (1, 1200)], ids=["rows", "columns"])
def test_messages_beat_relax_on_uneven_scales(shape):
    A = normal(1200, 1200) * np.random.default_rng(1).lognormal(0, 0.9, shape)
    r = solved(A)
    assert r.method == "messages"
    assert r.discrepancy < 0.96 * solved(A, method="relax").discrepancy


@pytest.mark.parametrize(
    ("make", "most"),
    [(lambda: normal(1200, 6000), 0.8), (lambda: np.sign(normal(400, 16_000)), 0.7)],
    ids=["real", "signs"],
)
def test_messages_settle_wide_matrices(make, most):
    """Relax ends near 0.8 times the root of m, and takes several times as long."""
    A = make()
    r = solved(A)
    assert r.method == "messages"
    assert r.discrepancy <= most * len(A) ** 0.5


def test_messages_reach_a_far_target_of_a_wide_matrix():
    A = normal(400, 6000)
    r = solved(A, target=0.95 * A.sum(1))
    assert r.method == "messages"
    assert r.discrepancy < 0.8 * len(A) ** 0.5


def test_a_wide_matrix_settles_in_few_rounds():
    A = normal(500, 8000)
    assert solved(A, effort=0.1).discrepancy < len(A) ** 0.5


def test_opposite_columns_are_found_from_a_sample_of_the_rows():
    """Rows that come first or last must not hide them."""
    B = np.pad(normal(900, 600), ((300, 300), (0, 0)))
    assert solved(np.hstack([B, -B])).discrepancy < 1e-9


@pytest.mark.parametrize("step", [1, 30, 3000, 0], ids=["bits", "bytes", "shorts", "floats"])
@pytest.mark.parametrize("shape", [(37, 21), (131, 1101)])
def test_rows_and_columns_fill_the_same_store(shape, step):
    B = normal(*shape)
    A = B > 0 if step == 1 else np.round(B.clip(-4, 4) * step) if step else B
    by_rows, by_columns = (
        solved(order(A), method="relax", effort=0.1) for order in (np.array, np.asfortranarray)
    )
    assert np.array_equal(by_rows.x, by_columns.x)


def test_a_very_wide_matrix_loses_little_at_low_effort():
    A = normal(100, 25_000)
    assert solved(A, effort=0.03).discrepancy < 1.4 * solved(A[:, :2000]).discrepancy
