import numpy as np
import pytest

from spencer._splitting import balance, split


@pytest.mark.parametrize(
    ("rows", "sizes", "expected"),
    [(10, [0.8, 0.2], [8, 2]), (7, 3, [3, 2, 2]), (40, 20, [2] * 20), (9, [2, 7], [2, 7])],
)
def test_sizes_are_exact(rows, sizes, expected):
    X = np.random.default_rng(0).normal(size=(rows, 2))
    assert np.bincount(split(X, sizes, rng=0)).tolist() == expected


@pytest.mark.parametrize(("sizes", "cause"), [(11, "only 10 rows"), ([0.5, 0.4], "add up")])
def test_impossible_sizes_are_refused(sizes, cause):
    with pytest.raises(ValueError, match=cause):
        split(np.arange(10.0), sizes)


def test_labels_get_their_share():
    Y = np.random.default_rng(0).random((1000, 30)) < 0.1
    counts = np.eye(5)[split(Y, 5, rng=0)].T @ Y
    assert abs(counts - Y.sum(0) / 5).max() < 1


def test_tied_rows_stay_together():
    rng = np.random.default_rng(0)
    patients = rng.integers(0, 60, 300)
    folds = split(rng.normal(size=(300, 3)), 3, groups=patients, rng=0)
    assert len(set(zip(patients, folds, strict=True))) == len(set(patients))
    assert np.bincount(folds).tolist() == [100] * 3


def test_balance_agrees_with_numpy():
    X = np.random.default_rng(0).normal(5, 3, (90, 4))
    folds = np.arange(90) % 3
    means = np.array([X[folds == group].mean(0) for group in range(3)])
    report = balance(X, folds)
    np.testing.assert_allclose(report.means, means)
    np.testing.assert_allclose(report.difference, np.ptp(means, axis=0) / X.std(0))


@pytest.mark.parametrize("library", ["dict", "pandas", "polars"])
@pytest.mark.parametrize("options", [{}, {"spread": True}, {"weights": {"age": 3}}])
def test_mixed_tables(library, options):
    rng = np.random.default_rng(0)
    table = {
        "age": np.where(np.arange(200) < 10, np.nan, rng.normal(40, 10, 200)),
        "day": np.datetime64("2020-01-01") + rng.integers(0, 999, 200),
        "site": ["north"] * 60 + ["south"] * 140,
    }
    X = table if library == "dict" else pytest.importorskip(library).DataFrame(table)
    first = split(X, 2, rng=0, **options) == 0
    assert (first.sum(), first[:10].sum(), first[:60].sum()) == (100, 5, 30)
    for column in (table["age"], table["day"].astype(float)):
        gap = np.nanmean(column[first]) - np.nanmean(column[~first])
        assert abs(gap) < 0.02 * np.nanstd(column)


def test_equal_groups_are_equally_likely():
    X = np.random.default_rng(0).normal(size=(12, 2))
    shares = np.mean([split(X, 2, rng=seed, effort=0.01) for seed in range(200)], axis=0)
    assert np.abs(shares - 0.5).max() < 0.14
