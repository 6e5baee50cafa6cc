"""Splits as their users judge them, against random splits of the same sizes."""

import itertools
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from spencer import split

pytestmark = pytest.mark.filterwarnings("ignore:.* not reach all")

COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "log-normal": lambda rng, n: rng.lognormal(0, 2.5, n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "one outlier": lambda rng, n: np.append(rng.normal(size=n - 1), 1e12),
    "two peaks": lambda rng, n: rng.normal(size=n) + 20 * (rng.random(n) < 0.3),
    "tied": lambda rng, n: rng.normal(size=n).round(1),
    "mostly zero": lambda rng, n: rng.lognormal(0, 1.5, n) * (np.arange(n) < n // 5),
    "counts": lambda rng, n: rng.geometric(0.3, n) - 1.0,
    "ratings": lambda rng, n: rng.integers(1, 6, n).astype(float),
    "classes": lambda rng, n: rng.choice(4, n, p=[0.6, 0.25, 0.1, 0.05]).astype(float),
}
SHAPES = [(24, 2), (60, 10), (200, [0.9, 0.1]), (300, [0.6, 0.3, 0.1]), (600, 5)]


def distances(X, folds):
    """Per column, the largest Kolmogorov–Smirnov distance of a group from the rest."""
    members = np.eye(folds.max() + 1)[folds]
    sizes, found = members.sum(0), []
    for x in X.T:
        below = (x <= np.unique(x)[:, None]) @ members
        rest = below.sum(1, keepdims=True) - below
        found.append(abs(below / sizes - rest / (len(x) - sizes)).max())
    return np.array(found)


def mean_gaps(X, folds):
    return np.ptp([X[folds == group].mean(0) for group in np.unique(folds)], axis=0) / X.std(0)


def lost_values(X, folds):
    return np.array(
        [len(set(x)) * len(set(folds)) - len(set(zip(x, folds, strict=True))) for x in X.T]
    )


def energy(X, folds):
    D = cdist(X / X.std(0), X / X.std(0))
    return np.mean(
        [
            D.mean() - D[folds == g][:, folds == g].mean() + 2 * (D[folds == g].mean() - D.mean())
            for g in set(folds)
        ]
    )


def by_chance(judge, X, folds, draws=21):
    rng = np.random.default_rng(0)
    return np.array([judge(X, rng.permutation(folds)) for _ in range(draws)])


@pytest.mark.parametrize(("rows", "sizes"), SHAPES)
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_is_more_alike_than_at_random(kind, rows, sizes):
    rng = np.random.default_rng([rows, list(COLUMNS).index(kind)])
    kinds = [kind, *rng.choice(list(COLUMNS), rng.integers(3))]
    X = np.column_stack([COLUMNS[name](rng, rows) for name in kinds])
    folds = split(X, sizes, rng=rng)
    assert (distances(X, folds) <= np.median(by_chance(distances, X, folds), 0) + 1e-9).all()
    # One outlier decides a mean wherever it goes, so some random splits do as well as any.
    usual = np.quantile(by_chance(mean_gaps, X, folds, 201), 0.8, 0)
    assert (mean_gaps(X, folds) <= usual + 1e-6).all()
    if kind in ("normal", "tied", "ratings") and np.bincount(folds).min() >= 30:
        assert mean_gaps(X, folds)[0] < 0.2 * np.median(by_chance(mean_gaps, X, folds), 0)[0]
    if kind == "classes":
        counts, groups = np.unique(X[:, 0], return_counts=True)[1], folds.max() + 1
        assert lost_values(X, folds)[0] == np.maximum(groups - counts, 0).sum()


@pytest.mark.parametrize("kind", COLUMNS)
def test_joint_leaves_no_column_less_alike(kind):
    rng = np.random.default_rng(0)
    X = np.c_[COLUMNS[kind](rng, 150), rng.normal(size=150)]
    folds = split(X, 5, match="joint", effort=0.3, rng=0)
    assert (distances(X, folds) <= np.median(by_chance(distances, X, folds), 0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_table_is_more_alike_than_at_random(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([make(rng, 80) for make in COLUMNS.values() for _ in range(8)])
    folds = split(X, 4, rng=seed, effort=0.5)
    for judge in (distances, mean_gaps):
        chance = by_chance(judge, X, folds, 9)
        assert judge(X, folds).mean() < 0.9 * chance.mean()
        assert judge(X, folds).max() <= chance.max()


@pytest.mark.parametrize(
    "form", [np.array, sp.csr_array, lambda X: -X * 1e295, lambda X: X * 1e-295]
)
def test_heavy_tails_in_any_form(form):
    rng = np.random.default_rng(0)
    X = rng.lognormal(0, 2.5, (1000, 2)) * rng.choice([-1, 0, 1], (1000, 2), p=[0.1, 0.2, 0.7])
    folds = split(form(X), 10, rng=0)
    assert distances(X, folds).max() < 0.5 * np.median(by_chance(distances, X, folds, 5).max(1))


def test_a_small_group_keeps_the_spread():
    X = np.random.default_rng(0).normal(size=(1024, 2))
    np.testing.assert_allclose(X[split(X, [896, 128], rng=0) == 1].std(0), X.std(0), rtol=0.04)


@pytest.mark.parametrize("others", [0, 1, 20])
@pytest.mark.parametrize("levels", [np.arange(7), np.arange(40) * 13 + 100])
def test_class_numbers_keep_their_counts_beside_other_columns(levels, others):
    rng = np.random.default_rng(0)
    codes = rng.integers(len(levels), size=400)
    folds = split(np.c_[levels[codes], rng.normal(size=(400, others))], 5, rng=0)
    counts = np.eye(5)[folds].T @ np.eye(len(levels))[codes]
    assert abs(counts - counts.mean(0)).max() < 1


@pytest.mark.parametrize("others", [0, 1])
def test_ratings_keep_their_mean_in_small_teams(others):
    ratings = np.repeat([1, 2, 3, 4, 5], [3, 5, 6, 3, 3])
    teams = split(np.c_[ratings, np.zeros((20, others))], 5, rng=0)
    assert np.ptp(np.bincount(teams, ratings)) == 1


@pytest.mark.parametrize("options", [{"match": "means"}, {"scale": "none"}])
def test_means_even_out_loads_at_any_cost_in_shape(options):
    loads = np.random.default_rng(0).lognormal(3, 1.2, 16).round()
    least = min(abs(2 * sum(half) - loads.sum()) for half in itertools.combinations(loads, 8))
    assert np.ptp(np.bincount(split(loads, 2, rng=0, **options), loads)) == least


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_joint_matches_how_columns_go_together(form):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 3))
    X[:, 1] = X[:, 0] * rng.choice([-1, 1], 300) + 0.1 * X[:, 1]
    joint, single = (split(form(X), 3, match=match, rng=0) for match in ("joint", "distribution"))
    assert energy(X, joint) < 0.6 * energy(X, single)
    draws = split(form(X), 3, match="joint", draws=9, rng=0)
    ranges = [np.ptp([np.corrcoef(X[f == g, :2].T)[0, 1] for g in range(3)]) for f in draws]
    assert np.median(ranges) < 0.15


def test_joint_matches_correlations_in_a_long_table():
    X = np.random.default_rng(0).normal(size=(6000, 4))
    products = np.column_stack([X[:, a] * X[:, b] for a, b in itertools.combinations(range(4), 2)])
    folds = split(X, 3, match="joint", rng=0)
    assert mean_gaps(products, folds).max() < 0.2 * np.median(by_chance(mean_gaps, products, folds))


def test_whole_number_measurements_do_not_crowd_out_the_others():
    rng = np.random.default_rng(0)
    X = np.c_[
        rng.normal(size=(330, 2)),
        rng.normal(200, 14, 330).round(),
        25 * rng.normal(170, 30, 330).round(),
    ]
    whole, shifted = (
        np.mean([distances(X[:, :2], f) for f in split(X + shift, 3, draws=9, rng=0)])
        for shift in (0, 0.5)
    )
    assert whole < 1.1 * shifted


@pytest.mark.parametrize("sizes", [5, [0.8, 0.2], 70])
def test_a_long_table_is_far_more_alike_than_at_random(sizes):
    rng = np.random.default_rng(0)
    X = np.sort(np.c_[rng.normal(size=70_000), rng.lognormal(size=70_000)], axis=0)
    X[:, 1] = rng.permutation(X[:, 1])
    folds, some = split(X, sizes, rng=0), np.quantile(X, np.linspace(0, 1, 100), axis=0)
    coarse = np.column_stack([np.digitize(x, cuts) for x, cuts in zip(X.T, some.T, strict=True)])
    assert (
        distances(coarse, folds) < 0.3 * np.median(by_chance(distances, coarse, folds, 3), 0)
    ).all()
    assert mean_gaps(X, folds)[0] < 0.01 * np.median(by_chance(mean_gaps, X, folds, 3), 0)[0]


@pytest.mark.parametrize("seed", range(3))
def test_joint_comes_near_the_least_energy_distance(seed):
    X = np.random.default_rng(seed).normal(size=(12, 2))
    halves = (np.isin(np.arange(12), rows) * 1 for rows in itertools.combinations(range(1, 12), 6))
    least = min(energy(X, half) for half in halves)
    assert energy(X, split(X, 2, match="joint", rng=seed)) < 1.03 * least


@pytest.mark.parametrize("form", [np.array, sp.csr_array, lambda Y: np.where(Y, "yes", "no")])
def test_joint_shares_out_combinations_of_labels(form):
    counts = np.random.default_rng(0).geometric(0.03, 16)
    kinds = np.repeat(np.arange(16), counts)
    Y = np.array(list(itertools.product([0, 1], repeat=4)))[kinds]
    folds = split(form(Y), 3, match="joint", rng=0)
    held = np.eye(3)[folds].T @ np.eye(16)[kinds]
    assert abs(held - np.outer(np.bincount(folds), counts) / len(kinds)).max() < 1.5


def test_tied_rows_match_distributions_too():
    rng = np.random.default_rng(0)
    subjects = rng.integers(150, size=900)
    X = np.exp(2 * rng.normal(size=(150, 2))[subjects] + rng.normal(size=(900, 2)))
    folds = split(X, 3, groups=subjects, rng=0)
    chance = [distances(X, rng.permutation(np.arange(150) % 3)[subjects]).max() for _ in range(9)]
    assert distances(X, folds).max() < 0.4 * np.median(chance)


def test_classes_numbered_by_their_size_are_counted_in_a_long_table():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(30), 20_000 // np.arange(1, 31) ** 2)
    folds = split({"x": rng.normal(size=len(labels)), "label": labels}, [0.8, 0.2], rng=0)
    assert abs(np.bincount(labels, folds) - np.bincount(labels) / 5).max() < 1


@pytest.mark.parametrize("dtype", [bool, np.int8, float])
def test_a_large_array_of_labels_is_split_as_its_sparse_form_is(dtype):
    Y = (np.random.default_rng(0).random((3000, 100)) < 0.03).astype(dtype)
    tracemalloc.start()
    folds = split(Y, 5, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * Y.size
    assert np.array_equal(folds, split(sp.csr_array(Y), 5, rng=0))
    assert np.ptp(np.eye(5)[folds].T @ Y, axis=0).max() <= 1
    assert len(split(np.arange(3000.0), 2, strata=Y, rng=0)) == 3000
