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


@pytest.mark.parametrize("module", [b"spencer", b"spencer._splitting._balance"])
def test_a_balance_stored_in_format_1_opens(module):
    report = stored(1, module, FIELDS)
    assert isinstance(report, spencer.Balance)
    assert report.means.tolist() == [[1.5], [3.75]]
    assert "3.7500" in str(pickle.loads(pickle.dumps(report)))
    assert report.table().startswith("The 2 groups are least alike in x (mean: 1.5000 to 3.7500).")
    assert "<svg" in report._repr_html_()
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
    assert "1.500 (0.707)  3.750 (0.354)" in str(report)
    assert "mean ± SD" in report._repr_html_()


def test_an_old_pickle_gets_its_classes_together():
    report = balance({"x": [1, 2, np.nan, 8, 3, 4], "k": list("aabbba")}, [0, 1] * 3)
    old = stored(2, b"spencer", {k: v for k, v in vars(report).items() if k != "_details"})
    assert str(old).split("\n\n")[1] == str(report).split("\n\n")[1]


def test_a_balance_stored_in_format_3_opens():
    details = {
        "columns": ("x",),
        "places": np.array([0]),
        "is_odd": np.array([False]),
        "left_out": ("ticket",),
        "verdict": ("best", 0, False, None),
        "draws": 101,
        "overall": np.array([[2.625], [1.3], [4.0]]),
        "boxed": np.array([0]),
        "boxes": np.array([[[1, 1.25, 1.5, 1.75, 2], [3.5, 3.6, 3.75, 3.9, 4]]]),
    }
    places = np.array([0, 1]), np.array([0, 0])
    more = {"_nonzero_deviations": (np.array([0.5, 0.25]), places), "_details": details}
    report = stored(3, b"spencer", FIELDS | more | {"_distances": np.array([[1.0], [0.5]])})
    assert "as in the best of 101 random splits" in str(report) and "ticket" in str(report)
    assert "<span>1.000</span><span>4.000</span>" in report._repr_html_()
    with pytest.raises(ValueError, match="later release"):
        stored(4, b"spencer", FIELDS)


def test_a_pickle_names_nothing_private():
    report = balance({"x": normal(30), "k": list("abc") * 10}, np.arange(30) % 2)
    data = pickle.dumps(report)
    assert b"spencer._" not in data
    assert pickle.loads(data)._repr_html_() == report._repr_html_()


@pytest.mark.parametrize("groups", [1, 3, 14])
def test_boxes_agree_with_numpy(groups):
    X, folds = 7 + normal(200, 3) ** 3, np.arange(200) % groups
    X[::11, 1] = np.nan
    quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]
    expected = [np.nanquantile(X[folds == g], quantiles, axis=0) for g in range(groups)][:10]
    np.testing.assert_allclose(
        balance(X, folds)._details["boxes"], np.transpose(expected, (2, 0, 1))
    )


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
    text = " ".join(str(report).split())
    assert "less alike than chance would make them" in text
    assert "column is wide (in its spread or shape)" in text
    assert "Absent from some group: rare." in text


def test_a_long_columns_random_distance_is_kolmogorovs_median():
    rows = 80_000
    X = np.random.default_rng(0).lognormal(size=(rows, 6))
    report = spencer.balance(X, np.arange(rows) % 4 == 0)
    expected = 0.8276 * np.sqrt(1 / (rows / 4) + 1 / (3 * rows / 4))
    assert report.random_distance.mean() == pytest.approx(expected, rel=0.12)


def test_threads_leave_a_large_report_as_it_is(monkeypatch):
    rng = np.random.default_rng(0)
    X, folds = rng.normal(size=(70_000, 4)).round(2), rng.integers(0, 3, 70_000)
    X[::7, 1] = np.nan
    threaded = balance(X, folds)
    monkeypatch.setattr("spencer._reports._measures._THREADED_CELLS", np.inf)
    alone = balance(X, folds)
    for field in ("means", "distance", "random_difference", "random_distance"):
        assert np.array_equal(getattr(threaded, field), getattr(alone, field))
