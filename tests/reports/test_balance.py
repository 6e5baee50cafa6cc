import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import ks_2samp

import spencer
from spencer import balance

FIELDS = {
    "features": ("x",),
    "groups": (0, 1),
    "sizes": np.array([2, 2]),
    "difference": np.array([1.7]),
    "random_difference": np.array([0.9]),
    "_units": ("number",),
    "_nonzero_means": (np.array([1.5, 3.75]), (np.array([0, 1]), np.array([0, 0]))),
}


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def stored(version, module, fields):
    state = pickle.dumps({"format": version, "fields": fields}, 2)[2:-1]
    return pickle.loads(b"\x80\x02c" + module + b"\nBalance\n)\x81" + state + b"b.")


def test_balance_agrees_with_numpy():
    X, folds = 5 + 3 * normal(90, 4), np.arange(90) % 3
    means = np.array([X[folds == group].mean(0) for group in range(3)])
    for report in (balance(X, folds), balance(sp.csr_array(X), folds)):
        np.testing.assert_allclose(report.means, means)
        np.testing.assert_allclose(report.deviations, [X[folds == g].std(0) for g in range(3)])
        np.testing.assert_allclose(report.difference, np.ptp(means, axis=0) / X.std(0))
        # The median range of three normal means is 1.59 standard errors.
        np.testing.assert_allclose(report.random_difference, 1.59 / np.sqrt(30), rtol=0.3)


def test_balance_prints_means_and_counts():
    report = balance({"age": [20, 30, 40, 70], "site": list("abaa")}, ["x", "x", "y", "y"])
    lines = [line.split() for line in str(report).splitlines()]
    assert lines[0] == ["x", "y", "difference", "random", "distance", "random"]
    assert lines[2][:4] == ["age", "25.000", "55.000", "1.6036"]
    assert lines[2][5] == "1.0000"
    assert lines[3] == ["deviation", "5.000", "15.000"]
    assert lines[4][:5] == ["site", "=", "a", "1", "2"]


@pytest.mark.parametrize("module", [b"spencer", b"spencer._splitting._balance"])
def test_a_balance_stored_in_format_1_opens(module):
    report = stored(1, module, FIELDS)
    assert isinstance(report, spencer.Balance)
    assert report.means.tolist() == [[1.5], [3.75]]
    assert "3.7500" in str(pickle.loads(pickle.dumps(report)))
    assert np.isnan([report.distance, report.random_distance, *report.deviations]).all()


def test_a_balance_stored_in_format_2_opens():
    places = np.array([0, 1]), np.array([0, 0])
    report = stored(
        2,
        b"spencer",
        FIELDS
        | {
            "_nonzero_deviations": (np.array([0.5, 0.25]), places),
            "_distances": np.array([[1.0], [0.5]]),
        },
    )
    assert (report.distance, report.random_distance) == (1, 0.5)
    assert report.deviations.tolist() == [[0.5], [0.25]]
    with pytest.raises(ValueError, match="later release"):
        stored(3, b"spencer", FIELDS)


@pytest.mark.parametrize("seed", range(20))
def test_distances_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(-3, 4, (40, 6)) * (rng.random((40, 6)) < [1, 0.7, 0.3, 0.05, 0.5, 0])
    X = np.c_[X, X[:, 1] > 0, abs(X[:, 2]), rng.normal(size=40)]
    folds = np.unique(rng.geometric(0.4, 40), return_inverse=True)[1]

    def distance(x):
        parts = [(x[folds == g], x[folds != g]) for g in set(folds)]
        parts = [(a[~np.isnan(a)], b[~np.isnan(b)]) for a, b in parts]
        with np.errstate(all="ignore"):  # in the p-value of a single row
            return max(ks_2samp(a, b, method="asymp").statistic for a, b in parts if len(a))

    for form in (np.array, sp.csr_array):
        np.testing.assert_allclose(
            balance(form(X), folds).distance, [*map(distance, X.T)], atol=1e-12
        )
    X[::3, -1] = np.nan
    assert balance(X[:, -1], folds).distance[0] == pytest.approx(distance(X[:, -1]))


def test_random_distance_follows_kolmogorov():
    report = balance(normal(2000, 2), np.arange(2000) % 2)
    np.testing.assert_allclose(report.random_distance, 0.828 * np.sqrt(2 / 1000), rtol=0.15)


def test_equal_means_do_not_hide_a_bad_split():
    rng, folds = np.random.default_rng(0), np.arange(200) % 2
    wide = np.repeat(rng.normal(size=50), 4) * np.tile([1, 5, -1, -5], 50)
    table = {"fine": np.arange(200.0), "wide": wide, "rare": np.isin(np.arange(200), [0, 2])}
    report = balance(table, folds)
    assert report.difference[1] < 1e-9
    assert report.distance[1] > 2 * report.random_distance[1]
    lines = str(report).splitlines()
    assert [line.split()[0] for line in lines[2:6]] == ["rare", "wide", "deviation", "fine"]
    assert lines[-1] == "Absent from some group: rare."


def test_a_long_columns_random_distance_is_kolmogorovs_median():
    rows = 80_000
    X = np.random.default_rng(0).lognormal(size=(rows, 6))
    report = spencer.balance(X, np.arange(rows) % 4 == 0)
    expected = 0.8276 * np.sqrt(1 / (rows / 4) + 1 / (3 * rows / 4))
    assert report.random_distance.mean() == pytest.approx(expected, rel=0.12)
