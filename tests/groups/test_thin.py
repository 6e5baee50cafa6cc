import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist, pdist

import spencer


def kernel_of(X, bandwidth=None):
    D = cdist(X, X)
    return -D if bandwidth is None else np.exp(-(D**2) / (2 * bandwidth**2))


def cost(K, chosen):
    """The energy distance, or the squared maximum mean discrepancy."""
    weights = np.bincount(chosen, minlength=len(K)) / len(chosen) - 1 / len(K)
    return weights @ K @ weights


def against_chance(K, chosen):
    """Over the exact mean cost of a random sample."""
    rows, count = len(K), len(chosen)
    return cost(K, chosen) / (
        (K.diagonal().mean() - K.mean()) * (rows - count) / (rows - 1) / count
    )


def checked(X, count, **options):
    chosen = spencer.thin(X, count, **{"rng": 0, **options})
    assert chosen.dtype == np.int64 and chosen.shape == (count,)
    assert (np.diff(chosen) > 0).all() and (chosen >= 0).all()
    return chosen


@pytest.mark.parametrize("bandwidth", [None, 0.7, 3])
@pytest.mark.parametrize("count", [1, 2, 4, 6, 10, 12])
def test_a_small_table_gets_the_best_choice(count, bandwidth):
    options = {"kernel": "gaussian", "bandwidth": bandwidth} if bandwidth else {}
    for seed in range(3):
        X = np.random.default_rng(seed).normal(size=(13, 2)) * [1, 3] + 100
        K = kernel_of(X, bandwidth)
        best = min(cost(K, rows) for rows in itertools.combinations(range(13), count))
        assert cost(K, checked(X, count, scale="none", **options)) <= best * (1 + 1e-4)


def test_one_column_does_as_well_as_its_quantiles_which_are_best():
    x = np.random.default_rng(0).lognormal(size=1010)
    K = kernel_of(x[:, None])
    assert cost(K, checked(x, 10, scale="none")) <= cost(K, np.argsort(x)[50::101]) * (1 + 1e-4)


@pytest.mark.parametrize("kernel", ["energy", "gaussian"])
@pytest.mark.parametrize(
    ("rows", "columns", "count", "most"),
    [(1500, 2, 50, 0.12), (1000, 10, 40, 0.35), (500, 300, 30, 0.75), (2400, 3, 1100, 0.15)],
)
def test_it_is_far_nearer_than_chance(rows, columns, count, most, kernel):
    X = np.random.default_rng(1).normal(size=(rows, columns))
    K = kernel_of(X, np.median(pdist(X)) / 2**0.5 if kernel == "gaussian" else None)
    chosen = checked(X, count, kernel=kernel, effort=0.2)
    assert against_chance(K, chosen) < most
    assert 0.95 < X[chosen].std(axis=0).mean() < 1.03


def test_a_table_that_is_halved_first_keeps_its_moments():
    X = np.random.default_rng(2).normal(size=(100_001, 3))
    chosen = X[checked(X, 100, effort=0.1)]
    assert abs(chosen.mean(axis=0) - X.mean(axis=0)).max() < 0.01  # chance is off by 0.1
    assert abs(np.cov(chosen.T, ddof=0) - np.cov(X.T)).max() < 0.06


def test_the_default_bandwidth_comes_from_the_median_distance():
    X = np.random.default_rng(3).normal(size=(14, 2)) * 50
    K = kernel_of(X, np.median(pdist(X)) / 2**0.5)
    best = min(itertools.combinations(range(14), 5), key=lambda rows: cost(K, rows))
    assert checked(X, 5, kernel="gaussian", scale="none").tolist() == list(best)


def test_labels_taken_as_they_are_keep_their_length():
    rng = np.random.default_rng(4)
    X = np.c_[rng.normal(size=12) * 0.4, rng.random((12, 3)) < 0.4]
    K = kernel_of(X, 0.8)
    best = min(cost(K, rows) for rows in itertools.combinations(range(12), 4))
    for table in (X, sp.csr_array(X)):
        chosen = checked(table, 4, kernel="gaussian", bandwidth=0.8, scale="none")
        assert cost(K, chosen) <= best * (1 + 1e-4)


def test_classes_and_missing_values_get_their_shares():
    rng = np.random.default_rng(5)
    kind = rng.permutation(np.repeat(list("abcd"), [500, 300, 150, 50]))
    x = np.where(rng.permutation(1000) < 100, np.nan, rng.normal(size=1000))
    chosen = checked({"kind": kind, "x": x, "same": np.ones(1000), "none": x * np.nan}, 40)
    assert np.unique(kind[chosen], return_counts=True)[1].tolist() == [20, 12, 6, 2]
    assert np.isnan(x[chosen]).sum() == 4


def test_many_labels_are_projected():
    Y = np.random.default_rng(6).random((800, 200)) < 0.05
    assert against_chance(kernel_of(Y), checked(sp.csr_array(Y), 40, effort=0.2)) < 0.85


@pytest.mark.parametrize("kernel", ["energy", "gaussian"])
def test_repeated_rows_are_chosen_by_their_number(kernel):
    kinds = np.repeat(np.arange(4), [700, 200, 60, 40])
    X = np.random.default_rng(7).normal(size=(4, 3))[kinds]
    assert np.bincount(kinds[checked(X, 50, kernel=kernel)]).tolist() == [35, 10, 3, 2]


@pytest.mark.parametrize("X", [np.ones((6, 2)), np.empty((6, 0)), np.full(6, np.nan), ["a"] * 6])
def test_rows_that_are_all_alike(X):
    for count in range(7):
        assert checked(X, count, kernel="gaussian").max(initial=0) < 6


def test_no_rows():
    checked(np.empty((0, 3)), 0)


@pytest.mark.parametrize("scale", ["auto", "none"])
def test_a_far_outlier_does_not_hide_the_rest(scale):
    X = np.random.default_rng(8).normal(size=(1000, 2))
    K = kernel_of(X[:-1])
    X[-1, 0] = 1e15
    assert against_chance(K, checked(X, 30, scale=scale)) < 0.2


@pytest.mark.parametrize("scale", ["auto", "standard", "none"])
@pytest.mark.parametrize("factor", [2.0**-900, 2.0**1020])
def test_the_unit_does_not_matter(scale, factor):
    X = np.random.default_rng(9).normal(size=(200, 2))
    assert (checked(X * factor, 9, scale=scale) == checked(X, 9, scale=scale)).all()


@pytest.mark.parametrize("bandwidth", [1e-300, 1e300])
def test_any_bandwidth_gives_rows(bandwidth):
    checked(
        np.random.default_rng(0).normal(size=(50, 2)), 5, kernel="gaussian", bandwidth=bandwidth
    )


@pytest.mark.parametrize(("rows", "count"), [(20_000, 30), (5000, 2200)])
def test_a_seed_gives_one_choice(rows, count, monkeypatch):
    X = np.random.default_rng(10).normal(size=(rows, 3))
    X.flags.writeable = False
    options = {"kernel": "gaussian", "effort": 0.01}
    chosen = checked(X, count, threads=1, **options)
    assert (checked(X, count, threads=3, **options) == chosen).all()
    assert (checked(X, count, rng=1, **options) != chosen).any()
    monkeypatch.setenv("SPENCER_KERNELS", "portable")
    assert (checked(X, count, **options) == chosen).all()


@pytest.mark.parametrize("count", [50, 3000, 9990])
def test_a_search_that_is_cut_short_still_gives_rows(count):
    X = np.random.default_rng(11).normal(size=(10_000, 4))
    checked(X, count, time_limit=0)
    checked(X, count, effort=np.inf, time_limit=0.05)
    for effort in (1e5, np.inf):
        heard = []
        checked(X, count, effort=effort, progress=lambda f, _, to=heard: to.append(f) or to[2:])
        assert len(heard) >= 3 and heard == sorted(heard) and 0 <= heard[0] <= heard[-1] <= 1

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spencer.thin(X, count, progress=interrupt)


@pytest.mark.parametrize(
    ("count", "options", "error", "words"),
    [
        (11, {}, ValueError, "from 0 to the 10 rows"),
        (-1, {}, ValueError, "from 0 to the 10 rows"),
        (0.5, {}, TypeError, "count must be a whole number"),
        (True, {}, TypeError, "count must be a whole number"),
        (2, {"kernel": "rbf"}, ValueError, "'energy' or 'gaussian'"),
        (2, {"bandwidth": 1}, ValueError, "no bandwidth"),
        (2, {"kernel": "gaussian", "bandwidth": 0}, ValueError, "positive"),
        (2, {"kernel": "gaussian", "bandwidth": np.nan}, ValueError, "positive"),
        (2, {"kernel": "gaussian", "bandwidth": "1"}, TypeError, "positive"),
        (2, {"scale": "log"}, ValueError, "scale must be"),
        (2, {"effort": np.inf}, ValueError, "needs a time_limit"),
    ],
)
def test_errors_name_their_cause(count, options, error, words):
    with pytest.raises(error, match=words):
        spencer.thin(np.arange(10.0), count, **options)
