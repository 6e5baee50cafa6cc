"""Matrices with two entries to a column, against brute force and against their exact guarantees."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp

import spencer


def incidence(ends, nodes, values=1):
    """A column for each pair of ends. An end of -1 is left out."""
    ends = np.asarray(ends)
    values = np.broadcast_to(values, ends.shape)
    edges, sides = np.nonzero(ends >= 0)
    entries = values[edges, sides], (ends[edges, sides], edges)
    return sp.csr_array(entries, shape=(nodes, len(ends)))


def margins(rows, columns):
    return incidence(
        list(itertools.product(range(rows), range(rows, rows + columns))), rows + columns
    )


def table_with_whole_margins(rng, rows, columns):
    Q = rng.uniform(0.2, 0.8, (rows, columns))
    for _ in range(100):
        Q *= columns / 2 / Q.sum(1, keepdims=True)
        Q *= rows / 2 / Q.sum(0)
    return Q.ravel()


def at_floor_or_ceiling(A, z, p):
    return (np.abs(A @ z - A @ p) < 1 - 1e-9).all()


def cycles(rng, nodes, count):
    """Every node has an even number of ends."""
    tours = [rng.permutation(nodes)[: rng.integers(3, nodes + 1)] for _ in range(count)]
    return np.vstack([np.c_[tour, np.roll(tour, 1)] for tour in tours])


@pytest.mark.parametrize("seed", range(40))
def test_signed_graphs_reach_the_optimum_of_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    ends = cycles(rng, 6, 9)[:, ::-1]
    while len(ends) > 32 or len(ends) < 21:
        ends = cycles(rng, 6, 6)
    if seed % 4 == 0:
        ends[0, 1] = -1
    A = incidence(ends, 7, 2.5 * rng.choice([-1, 1] if seed % 2 else [1], ends.shape))
    found = spencer.solve(A, rng=seed, effort=1e-3)
    assert found.optimal
    assert found.method == "pairing"
    assert np.abs(A @ found.x).max() == spencer.solve(A, method="exhaustive").discrepancy


@pytest.mark.parametrize(("length", "optimum"), [(5000, 0), (5001, 2)])
def test_a_long_cycle_beside_a_table(length, optimum):
    ring = incidence(np.c_[np.arange(length), np.roll(np.arange(length), 1)], length)
    A = sp.block_diag([margins(40, 30), ring], format="csr")
    found = spencer.solve(A, rng=0)
    assert np.abs(A @ found.x).max() == found.lower_bound == optimum
    assert list(found.bottleneck) == list(range(70, 70 + length * (optimum > 0)))


@pytest.mark.parametrize("unbiased", [True, False])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_table_keeps_its_whole_margins(unbiased, precision):
    A = margins(400, 100)
    p = table_with_whole_margins(np.random.default_rng(0), 400, 100).astype(precision)
    z = spencer.round(A, p, unbiased=unbiased, rng=0)
    assert np.array_equal(A @ z, [50] * 400 + [200] * 100)


@pytest.mark.parametrize("strata", [None, "rows", "groups of columns", "for one margin"])
def test_every_sum_ends_at_its_floor_or_ceiling(strata):
    rng = np.random.default_rng(1)
    row, column = np.divmod(np.flatnonzero(rng.random(60 * 50) < 0.4), 50)
    labels = {None: row * 0, "rows": row, "groups of columns": column // 7}.get(strata, row % 9)
    ends = np.c_[row, 60 + column]
    ends[rng.random(len(ends)) < (1 if strata == "for one margin" else 0.1), 0] = -1
    A = incidence(ends, 110)
    p = rng.random(len(ends)).round(2) ** 2
    kept = sp.vstack([A, incidence(np.c_[labels, labels * 0 + 60], 61)])
    scaled = sp.csr_array(np.diag(rng.choice([-3, 0.5, 1], 110))) @ A
    for seed in range(10):
        z = spencer.round(
            scaled, p, unbiased=True, strata=None if strata is None else labels, rng=seed
        )
        assert at_floor_or_ceiling(kept, z, p)


def test_a_table_is_rounded_with_its_exact_chances():
    A, p, draws = margins(4, 5), np.random.default_rng(0).random(20), 4000
    z = np.array([spencer.round(A, p, unbiased=True, rng=seed) for seed in range(draws)])
    assert (np.abs(z.mean(0) - p) < 4 * np.sqrt(p * (1 - p) / draws)).all()
    assert len(np.unique(z, axis=0)) > 500


def test_equal_chances_do_not_tie_neighbors():
    z = np.array(
        [spencer.round(margins(8, 8), np.full(64, 0.5), unbiased=True, rng=s) for s in range(400)]
    )
    assert np.abs(np.corrcoef(z.T) - np.eye(64)).max() < 0.4


@pytest.mark.parametrize("kind", ["odd cycle", "directed", "crossed strata", "uneven row"])
def test_other_graphs_still_keep_their_totals(kind):
    rng = np.random.default_rng(0)
    A = {
        "odd cycle": incidence(cycles(rng, 9, 20), 9),
        "directed": incidence(cycles(rng, 9, 20), 9, [1, -1]),
        "uneven row": margins(9, 12) * rng.integers(1, 3, 108),
    }.get(kind, margins(9, 12))
    p = rng.random(A.shape[1])
    labels = rng.integers(0, 4 if kind == "crossed strata" else 1, len(p))
    for seed in range(5):
        z = spencer.round(A, p, unbiased=True, strata=labels, rng=seed)
        assert at_floor_or_ceiling(np.eye(4)[labels].T, z, p)
        assert np.abs(A @ (z - p)).max() < 4


def test_layout_does_not_change_a_graphs_result():
    A, p = margins(12, 9), np.random.default_rng(0).random(108)
    forms = [A, A.tocsc(), A.toarray(), np.asfortranarray(A.toarray())]
    assert len({spencer.round(B, p, unbiased=True, rng=0).tobytes() for B in forms}) == 1
    assert len({spencer.color(B, rng=0).tobytes() for B in forms}) == 1
