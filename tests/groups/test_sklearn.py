import pickle

import numpy as np
import pytest
import scipy.sparse as sp

sklearn = pytest.importorskip("sklearn")

from sklearn import model_selection  # noqa: E402
from sklearn.base import clone  # noqa: E402
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor  # noqa: E402

from spencer.sklearn import (  # noqa: E402
    BalancedKFold,
    BalancedShuffleSplit,
    RepeatedBalancedKFold,
    train_test_split,
)

X = np.random.default_rng(0).normal(size=(120, 3))
CLASSES = np.digitize(X[:, 0], [-0.5, 1])
TARGETS = {"multiclass": CLASSES, "labels": (X > 0.3).astype(int), "continuous": np.exp(X[:, 0])}
SPLITTERS = [
    BalancedKFold(4),
    RepeatedBalancedKFold(n_splits=4, n_repeats=2, random_state=0),
    BalancedShuffleSplit(3, test_size=0.25, random_state=0),
]


def as_lists(splits):
    return [(train.tolist(), test.tolist()) for train, test in splits]


@pytest.mark.parametrize("cv", SPLITTERS)
@pytest.mark.parametrize("kind", TARGETS)
def test_in_model_selection(cv, kind):
    y, model = TARGETS[kind], KNeighborsRegressor if kind == "continuous" else KNeighborsClassifier
    scores = model_selection.cross_val_score(model(3), X, y, cv=cv, error_score="raise")
    assert len(scores) == cv.get_n_splits()
    search = clone(model_selection.GridSearchCV(model(), {"n_neighbors": [3, 80]}, cv=cv)).fit(X, y)
    assert search.best_params_ == {"n_neighbors": 3}
    assert search.best_score_ == pytest.approx(scores.mean())


@pytest.mark.parametrize("cv", SPLITTERS)
@pytest.mark.parametrize("form", [np.array, sp.csr_matrix])
def test_test_rows_hold_their_share_of_labels(cv, form):
    y = TARGETS["labels"]
    for train, test in cv.split(X, form(y)):
        assert sorted([*train, *test]) == list(range(120))
        assert abs(y[test].sum(0) - y.sum(0) / 4).max() < 1


@pytest.mark.parametrize("form", [np.array, list, lambda y: y[:, None]])
def test_a_continuous_target_is_balanced_in_its_deciles(form):
    y = TARGETS["continuous"]
    deciles = np.argsort(np.argsort(y)) // 12
    for _, test in BalancedKFold(4).split(X, form(y)):
        assert np.bincount(deciles[test]).tolist() == [3] * 10


def test_without_y_the_features_are_balanced():
    for _, test in BalancedKFold(3).split(X):
        assert abs(X[test].mean(0) - X.mean(0)).max() < 0.01


@pytest.mark.parametrize("routing", [False, True])
def test_groups_stay_together(routing):
    groups = np.arange(120) // 3
    given = {"params": {"groups": groups}} if routing else {"groups": groups}
    with sklearn.config_context(enable_metadata_routing=routing):
        rows = model_selection.cross_validate(
            KNeighborsClassifier(), X, CLASSES, cv=BalancedKFold(), return_indices=True, **given
        )["indices"]
    for train, test in zip(rows["train"], rows["test"], strict=True):
        assert not set(groups[train]) & set(groups[test])


@pytest.mark.parametrize("cv", SPLITTERS)
def test_pickles(cv):
    copy = pickle.loads(pickle.dumps(cv))
    assert repr(copy) == repr(cv)
    assert as_lists(copy.split(X, CLASSES)) == as_lists(cv.split(X, CLASSES))


def test_a_splitter_pickled_without_match_still_works():
    cv = BalancedKFold(4)
    del cv.match
    old = pickle.loads(pickle.dumps(cv))
    assert as_lists(old.split(X, CLASSES)) == as_lists(BalancedKFold(4).split(X, CLASSES))
    assert "n_splits=4" in repr(old)


def test_repeats_are_whole_new_partitions_and_warn_once():
    cv = RepeatedBalancedKFold(n_splits=3, n_repeats=4, random_state=0)
    with pytest.warns(UserWarning, match="x = 3") as caught:
        tests = [test for _, test in cv.split(X, np.append(CLASSES[2:], [3, 3]))]
    assert (len(caught), len(tests), cv.get_n_splits()) == (1, 12, 12)
    assert (np.sort(np.reshape(tests, (4, 120))) == np.arange(120)).all()
    assert len({tuple(test) for test in tests}) == 12


def test_shuffling_draws_new_splits():
    cv = BalancedKFold(shuffle=True)
    assert as_lists(cv.split(X, CLASSES)) != as_lists(cv.split(X, CLASSES))
    first, second = BalancedShuffleSplit(2, random_state=0).split(X, CLASSES)
    assert set(first[1]) != set(second[1])


@pytest.mark.parametrize(
    "sizes",
    [{}, {"test_size": 0.33}, {"train_size": 50}, {"train_size": 0.5, "test_size": 7}],
)
def test_sizes_match_scikit_learn(sizes):
    ours = train_test_split(X, CLASSES, random_state=0, **sizes)
    theirs = model_selection.train_test_split(X, CLASSES, **sizes)
    assert [part.shape for part in ours] == [part.shape for part in theirs]
    assert (np.digitize(ours[1][:, 0], [-0.5, 1]) == ours[3]).all()
    assert abs(np.bincount(ours[2]) - np.bincount(CLASSES) * len(ours[2]) / 120).max() < 1


def test_containers_are_kept_and_stratify_is_used():
    frame = pytest.importorskip("pandas").DataFrame(X, index=range(500, 620))
    _, test, _, rows = train_test_split(frame, list(range(120)), stratify=frame, random_state=0)
    assert (test.index - 500).tolist() == rows
    assert abs(test.mean() - frame.mean()).max() < 0.01


def test_several_columns_of_classes_keep_their_combinations():
    rng = np.random.default_rng(0)
    kinds = np.c_[rng.integers(3, size=600), rng.integers(4, size=600), rng.integers(2, size=600)]
    _, test = train_test_split(kinds, test_size=0.2, stratify=kinds, random_state=0)
    assert abs(np.bincount(test @ [8, 2, 1]) - 0.2 * np.bincount(kinds @ [8, 2, 1])).max() < 1


def test_grouped_folds_have_closer_class_rates_than_scikit_learns():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        groups = np.repeat(np.arange(20), rng.integers(20, 61, 20))
        y = rng.random(len(groups)) < rng.beta(2, 4, 20)[groups]
        ours, theirs = (
            np.ptp([y[test].mean() for _, test in cv.split(y, y, groups)])
            for cv in (BalancedKFold(5), model_selection.StratifiedGroupKFold(5))
        )
        assert ours < theirs


@pytest.mark.parametrize("sizes", [{}, {"train_size": 0.5, "test_size": 7}])
def test_without_shuffling_the_parts_are_scikit_learns(sizes):
    arrays = list(range(120)), tuple(CLASSES), dict(enumerate(CLASSES)), range(120)
    ours = train_test_split(*arrays, shuffle=False, **sizes)
    assert ours == model_selection.train_test_split(*arrays, shuffle=False, **sizes)


@pytest.mark.parametrize(
    "last",
    [
        np.arange(1920).reshape(120, 4, 4),
        [["B"] * (1 + row % 3) for row in range(120)],
        [np.arange(row) for row in range(120)],
        [{"a": row} for row in range(120)],
        np.arange(120) * 1j,
    ],
)
def test_what_cannot_be_balanced_is_split_at_random(last):
    groups = np.arange(120) // 2
    with pytest.warns(UserWarning, match="the split is random"):
        others, rows, _, test = train_test_split(np.arange(120), last, groups=groups)
    assert (sorted([*others, *rows]), len(rows)) == (list(range(120)), 30)
    assert repr(list(test)) == repr([last[row] for row in rows])
    assert not set(groups[others]) & set(groups[rows])


@pytest.mark.parametrize("kind", ["dict", "pandas.DataFrame", "polars.DataFrame", "pyarrow.table"])
def test_any_table_serves_as_x_or_y(kind):
    library, _, name = kind.rpartition(".")
    make = getattr(pytest.importorskip(library), name) if library else dict
    table = make({"size": X[:, 1], "class": CLASSES})
    tests = [test for cv in SPLITTERS[::2] for _, test in (*cv.split(table), *cv.split(X, table))]
    _, part, _, rows = train_test_split(table, np.arange(120), stratify=table, random_state=0)
    assert type(part) is type(table)
    assert (np.asarray(part["class"]) == CLASSES[rows]).all()
    for test in (*tests, rows):
        assert abs(np.bincount(CLASSES[test]) - np.bincount(CLASSES) / 4).max() < 1


@pytest.mark.parametrize("state", [None, 3, np.random.RandomState(0), np.random.default_rng(0)])
def test_unshuffled_folds_never_change(state):
    cv = BalancedKFold(random_state=state)
    assert as_lists(cv.split(X, CLASSES)) == as_lists(cv.split(X, CLASSES))


@pytest.mark.filterwarnings("ignore:.* not reach all")
@pytest.mark.parametrize(
    ("match", "shares"),
    [("distribution", [9, 5, 3, 1, 0.1]), ("joint", [1, 1]), ("means", [0.4] * 24)],
)
def test_the_names_of_classes_do_not_change_the_folds(match, shares):
    rng, cv = np.random.default_rng(0), BalancedKFold(3, match=match)
    y = rng.permutation(np.repeat(range(len(shares)), np.ceil(np.multiply(shares, 7)).astype(int)))
    renamed = rng.permutation(len(shares))[::-1][y]
    expected = as_lists(cv.split(y, y))
    doses = [f"{code}.5 mg" for code in renamed]
    for other in (-y, 100.0 * renamed, renamed.tolist(), renamed[:, None], doses):
        assert as_lists(cv.split(y, other)) == expected


def test_nor_do_they_in_a_table():
    def folds(names):
        tags = [{names[k] for k in np.flatnonzero(row)} for row in TARGETS["labels"]]
        table = {"size": X[:, 1], "class": np.array(names)[CLASSES], "tags": tags}
        return as_lists(BalancedKFold(3).split(table))

    assert folds(["a", "b", "c"]) == folds(["z", "x", "y"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BalancedKFold(1), "n_splits"),
        (lambda: RepeatedBalancedKFold(n_repeats=0), "n_repeats"),
        (lambda: train_test_split(X, match="shape"), "match"),
        (lambda: list(BalancedKFold(121).split(X)), "120 samples"),
        (lambda: list(BalancedKFold().split(X, CLASSES[1:])), "inconsistent"),
        (lambda: train_test_split(X, test_size=0.7, train_size=0.7), "sum of"),
        (lambda: train_test_split(X, shuffle=False, stratify=CLASSES), "shuffle"),
        (lambda: train_test_split(X, shuffle=False, groups=CLASSES), "shuffle"),
        (lambda: train_test_split(X, CLASSES[1:]), "inconsistent"),
        (lambda: train_test_split(X, stratify=np.zeros((120, 2, 2))), "dimensions"),
    ],
)
def test_senseless_options(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
