import datetime
import itertools
import time

import numpy as np
import pytest
import scipy.sparse as sp

from spencer import split


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def gaps(X, folds):
    """Each group's sum of each column, less its share."""
    sizes = np.bincount(folds)
    sums = np.eye(len(sizes))[folds].T @ X
    return sums - np.outer(sizes / len(folds), sums.sum(0))


@pytest.mark.parametrize(
    ("rows", "sizes", "expected"),
    [
        (10, [0.8, 0.2], [8, 2]),
        (7, 3, [3, 2, 2]),
        (40, 20, [2] * 20),
        (9, [2, 7], [2, 7]),
        (5, 5, [1] * 5),
        (5, 1, [5]),
        (503, 7, [72] * 6 + [71]),
        (500, [1, 498, 1], [1, 498, 1]),
        (500, [0.7, 0.2, 0.1], [350, 100, 50]),
    ],
)
def test_sizes_are_exact(rows, sizes, expected):
    assert np.bincount(split(normal(rows, 2), sizes, rng=0)).tolist() == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sizes": 11}, "only 10 rows"),
        ({"sizes": [0.5, 0.4]}, "add up"),
        ({"sizes": [4, 5]}, "add up"),
        ({"sizes": 0.8}, r"\[0.8, 0.2\]"),
        ({"sizes": [1.5, -0.5]}, "positive"),
        ({"sizes": 3, "groups": [0] * 5 + [1] * 5}, "only 2"),
        ({"groups": [0, 1]}, "2 entries"),
        ({"groups": "patient"}, "names 'patient'"),
        ({"scale": "log"}, "scale"),
        ({"match": "shape"}, "match must be"),
        ({"spread": "yes"}, "spread"),
        ({"weights": [1]}, "one entry per column"),
        ({"weights": [1, -1]}, "not negative"),
        ({"effort": 0}, "effort"),
        ({"effort": np.inf}, "needs a time_limit or a progress function"),
        ({"effort": np.inf, "unbiased": True, "progress": print}, "needs a time_limit to"),
        ({"threads": 0}, "threads"),
        ({"progress": "bar"}, "progress"),
    ],
)
def test_senseless_options_name_their_cause(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        split(normal(10, 2), **options)


@pytest.mark.parametrize("seed", range(5))
def test_small_splits_reach_the_brute_force_optimum(seed):
    Z = normal(12, 2, seed=seed)
    Z = (Z - Z.mean(0)) / Z.std(0)
    least = min(
        np.square(Z[list(rows)].sum(0)).sum() for rows in itertools.combinations(range(12), 6)
    )
    folds = split(Z, 2, match="means", rng=seed)
    assert np.square(Z[folds == 0].sum(0)).sum() == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("sizes", [2, 5, [0.8, 0.2]])
def test_numbers_beat_a_thousand_redraws(sizes):
    X, rng = normal(600, 5), np.random.default_rng(0)
    folds = split(X, sizes, match="means", rng=0)
    redrawn = min(abs(gaps(X, rng.permutation(folds))).max() for _ in range(1000))
    assert abs(gaps(X, folds)).max() < redrawn / 10


def test_a_small_table_gets_the_lattice_search():
    X = normal(50, 5)
    assert abs(gaps(X, split(X, 2, match="means", rng=0))).max() < 0.03  # swaps leave about 0.1


def test_units_do_not_matter():
    X = normal(300, 3)
    assert abs(gaps(X, split(X * [1e-200, 1, 1e200] + [0, 1e6, 0], 3, rng=0))).max() < 0.4  # of 15


def test_weights_and_raw_scale_favor_a_column():
    X = normal(60, 30)
    plain = np.mean([abs(gaps(X, split(X, 2, rng=seed))[0, 0]) for seed in range(5)])
    factors = np.r_[100, np.ones(29)]
    for table, options in ((X, {"weights": factors}), (X * factors, {"scale": "none"})):
        folds = [split(table, 2, rng=seed, **options) for seed in range(5)]
        assert np.mean([abs(gaps(X, f)[0, 0]) for f in folds]) < plain / 5


def test_spread_balances_variances():
    X = normal(400, 3)
    assert abs(gaps(X**2, split(X, 2, spread=True, rng=0))).max() < 0.5
    assert abs(gaps(X**2, split(X, 2, rng=0))).max() > 2


def test_pairs_cancel():
    values = np.r_[-np.arange(1.5, 51), np.arange(1.5, 51)]
    assert abs(np.bincount(split(values, 50, rng=0), values)).max() < 2


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_matrix, "sets"])
@pytest.mark.parametrize("scale", ["auto", "standard"])
def test_labels_get_their_share(form, scale):
    Y = np.random.default_rng(0).random((1000, 30)) < 0.1
    X = [set(np.flatnonzero(row)) for row in Y] if form == "sets" else form(Y)
    assert abs(gaps(Y, split(X, 5, scale=scale, rng=0))).max() < 1


@pytest.mark.parametrize("names", [[0, 1, 2], [10.0, 20.0, 35.0], ["cat", "dog", "eel"]])
def test_one_column_is_classes(names):
    codes = np.repeat([0, 1, 2], [50, 35, 5])
    assert not gaps(np.eye(3)[codes], split(np.array(names)[codes], 5, rng=0)).round(9).any()


def test_a_rare_label_reaches_every_group():
    Y = np.arange(200)[:, None] < [3, 100]
    for seed in range(5):
        assert set(split(Y, [0.9, 0.05, 0.05], rng=seed)[:3]) == {0, 1, 2}


def test_tied_rows_stay_together():
    patients = np.random.default_rng(0).integers(0, 100, 600)
    X = normal(600, 3)
    folds = split({"a": X[:, 0], "b": X[:, 1], "id": patients}, 3, groups="id", rng=0)
    assert len(set(zip(patients, folds, strict=True))) == len(set(patients))
    assert np.bincount(folds).tolist() == [200] * 3
    assert abs(gaps(X[:, :2], folds)).max() < 0.5


def test_tied_rows_come_as_near_the_sizes_as_they_can():
    patients = np.repeat(range(4), [7, 5, 4, 2])
    assert np.bincount(split(normal(18), 2, groups=patients, rng=0)).tolist() == [9, 9]
    assert sorted(np.bincount(split(normal(18), 3, groups=patients, rng=0))) == [5, 6, 7]


@pytest.mark.parametrize("library", ["dict", "pandas", "polars"])
@pytest.mark.parametrize("options", [{}, {"spread": True}, {"weights": {"age": 3}}])
def test_mixed_tables(library, options):
    rng = np.random.default_rng(0)
    table = {
        "age": np.where(np.arange(200) < 10, np.nan, rng.normal(40, 10, 200)),
        "day": np.datetime64("2020-01-01") + rng.integers(0, 999, 200),
        "site": ["north"] * 60 + ["south"] * 140,
        "constant": np.full(200, 7.0),
    }
    X = table if library == "dict" else pytest.importorskip(library).DataFrame(table)
    first = split(X, 2, rng=0, **options) == 0
    assert (first.sum(), first[:10].sum(), first[:60].sum()) == (100, 5, 30)
    for column in (table["age"], table["day"].astype(float)):
        gap = np.nanmean(column[first]) - np.nanmean(column[~first])
        assert abs(gap) < 0.02 * np.nanstd(column)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [
        (1, 5, "Int64"),
        (0.5, 2.5, "Float32"),
        (False, True, "boolean"),
        ("a", "b", "category"),
        ("a", "b", None),
        (datetime.date(2020, 1, 1), datetime.date(2024, 1, 1), None),
        (datetime.timedelta(1), datetime.timedelta(9), None),
    ],
)
def test_columns_with_gaps(library, low, high, dtype):
    module, cells = pytest.importorskip(library), [low] * 12 + [high] * 20 + [None] * 8
    column = module.Series(cells, dtype=dtype) if library == "pandas" else module.Series(cells)
    folds = split(module.DataFrame({"c": column, "x": normal(40)}), 4, rng=0)
    assert not gaps(np.repeat(np.eye(3), [12, 20, 8], 0), folds).round(9).any()


def test_unique_text_is_left_out_with_a_warning():
    x = normal(30)
    with pytest.warns(UserWarning, match="'name' is left out"):
        folds = split({"name": [f"p{k}" for k in range(30)], "x": x}, 2, match="means", rng=0)
    assert abs(gaps(x[:, None], folds)).max() < 0.01


def test_a_seed_repeats_and_the_table_is_unchanged():
    X = normal(3000, 40)
    X.flags.writeable = False
    folds = split(X, 3, rng=1, threads=1, effort=0.1)
    assert (folds == split(X, 3, rng=1, threads=2, effort=0.1)).all()


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"progress": lambda done, best: True}])
def test_a_search_cut_short_has_the_right_sizes(options):
    assert np.bincount(split(normal(999, 4), 3, **options)).tolist() == [333] * 3


@pytest.mark.parametrize("options", [{}, {"groups": np.arange(60) // 1.5}])
def test_an_endless_search_keeps_its_best_until_it_is_stopped(options):
    X, calls = normal(60, 20), itertools.count()
    options = options | {"match": "means", "rng": 0, "threads": 1}
    start, plain = time.thread_time(), split(X, 4, **options)
    # Reports come by the clock, so on a slow or busy machine 20 may come before the first split.
    enough = start + 5 * (time.thread_time() - start)

    def has_had_enough(*_):
        return next(calls) > 20 and time.thread_time() > enough

    endless = split(X, 4, effort=np.inf, progress=has_had_enough, **options)
    assert next(calls) > 20
    # The search weighs the squares against the largest gap, so it may give up some of one.
    ours, usual = (abs(gaps(X / X.std(0), folds)) for folds in (endless, plain))
    assert np.square(ours).sum() <= np.square(usual).sum() or ours.max() < usual.max()


def test_a_start_that_is_cut_short_does_not_replace_a_finished_one():
    """Stops fall anywhere in a start. An unfinished one has about ten times the squared gaps."""
    X, options = normal(60, 20), {"groups": np.arange(60) // 1.5, "match": "means", "threads": 1}
    usual = np.square(gaps(X / X.std(0), split(X, 4, rng=0, **options))).sum()
    # A gap is first reported once some start has finished its swaps.
    options |= {"effort": np.inf, "progress": lambda _, gap: 0 < gap < np.inf}
    for seed in range(200):
        folds = split(X, 4, rng=seed, **options)
        assert np.square(gaps(X / X.std(0), folds)).sum() < 5 * usual


def test_an_endless_search_ends_once_counts_are_met():
    folds = split(list("aabbbbcc"), 2, effort=np.inf, progress=lambda *_: False)
    assert np.bincount(folds).tolist() == [4, 4]
    folds = split(normal(50), [30, 10, 10], effort=np.inf, time_limit=0.1, unbiased=True)
    assert np.bincount(folds).tolist() == [30, 10, 10]


@pytest.mark.parametrize(
    "options", [{}, {"unbiased": True}, {"draws": 50}, {"groups": np.arange(45_150) // 3}]
)
def test_a_long_search_hears_its_callback(options):
    """A search that went on would take minutes at this effort."""
    X, calls = normal(45_150, 4), itertools.count()
    sizes = np.arange(1, 301) if "groups" not in options else 300
    folds = split(X, sizes, effort=1e4, progress=lambda *_: next(calls) > 3, **options)
    assert np.ptp(np.bincount(folds.ravel())) == (
        3 if "groups" in options else 299 * options.get("draws", 1)
    )
    with pytest.raises(ZeroDivisionError):
        split(
            X,
            sizes,
            effort=1e4,
            progress=lambda done, best: 1 / (next(calls) % 5 != 0) and 0,
            **options,
        )


def test_one_column_of_classes_needs_no_search():
    y = np.random.default_rng(0).integers(10, size=5000)
    folds = split(y, [0.5, 0.3, 0.2], effort=np.inf, progress=lambda *_: False, rng=0)
    assert abs(gaps(np.eye(10)[y], folds)).max() < 1


def test_progress_only_rises():
    fractions = []
    split(normal(999, 4), 5, effort=60, progress=lambda done, best: fractions.append(done))
    assert len(fractions) > 4
    assert fractions == sorted(fractions)
    assert 0.5 < fractions[-1] <= 1


@pytest.mark.parametrize(("rows", "count"), [(12, 2), (66, 3)])
def test_equal_groups_are_equally_likely(rows, count):
    X = normal(rows, 2) ** 3
    folds = np.array([split(X, count, rng=seed, effort=0.01) for seed in range(300)])
    shares = (folds[:, :, None] == np.arange(count)).mean(0)
    assert np.abs(shares - 1 / count).max() < 0.12  # four standard errors


@pytest.mark.parametrize("sizes", [[0.8, 0.2], [0.5, 0.3, 0.2]])
def test_identical_rows_are_treated_alike(sizes):
    X = np.repeat(normal(7, 2), 10, 0)
    folds = np.array([split(X, sizes, rng=seed, effort=0.01) for seed in range(300)])
    shares = (folds == 0).mean(0).reshape(7, 10)
    assert np.abs(shares - shares.mean(1, keepdims=True)).max() < 0.12


@pytest.mark.parametrize("X", [normal(200, 3), normal(200, 10) > 1])
def test_seeds_give_unrelated_splits(X):
    x = np.array([2 * split(X, 2, rng=seed, effort=0.1) - 1 for seed in range(30)])
    overlaps = (x @ x.T)[np.triu_indices(30, 1)] / 200
    assert np.sqrt(np.mean(overlaps**2)) < 1.2 / np.sqrt(200)


def test_penguins(public_data):
    table = pytest.importorskip("pandas").read_csv(public_data / "penguins.csv")
    splits, mass = [split(table, 4, rng=seed) for seed in range(5)], table["body_mass_g"]
    for name in ("species", "island", "sex"):
        labels = table[name].fillna("none").to_numpy()
        assert all(abs(gaps(labels[:, None] == np.unique(labels), f)).max() < 1 for f in splits)
    assert np.median([np.ptp(mass.groupby(f).mean()) for f in splits]) < 0.02 * mass.std()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("match", ["distribution", "means", "joint"])
@pytest.mark.parametrize(
    "X",
    [
        np.zeros((12, 0)),
        np.r_[1.5, np.full(11, np.nan)],
        np.r_[1.7e308, -1.7e308, np.arange(10)],
        np.arange(12) * 5e-324,
        np.r_[np.inf, -np.inf, np.arange(10)],
        sp.csr_array((12, 3)),
        sp.csr_array(np.arange(36).reshape(12, 3) % 5),
        [set()] * 12,
        {"a": list("aabbccddeeff"), "b": [None] * 12, "c": ["x"] * 12},
    ],
)
def test_odd_tables_are_split(X, match):
    for options in (
        {"scale": "none"},
        {"groups": np.arange(12) // 2},
        {"apart": np.arange(12) // 3},
    ):
        folds = split(X, 3, match=match, spread=True, effort=0.01, rng=0, **options)
        assert np.bincount(folds).tolist() == [4] * 3


def test_more_groups_than_are_searched_at_once():
    X = normal(6000, 12)
    folds = split(X, 3000, effort=0.1, rng=0)
    assert np.bincount(folds).tolist() == [2] * 3000
    assert np.square(gaps(X, folds)).mean() < 1.3  # random pairs give 2
