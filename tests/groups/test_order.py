import functools
import itertools

import numpy as np
import pytest
import scipy.sparse as sp

import spencer


def checked(X, rows=None, **options):
    order = spencer.order(X, **{"rng": 0, **options})
    assert order.dtype == np.int64
    assert np.sort(order).tolist() == list(range(len(X) if rows is None else rows))
    return order


def worst(X, order):
    return abs(np.cumsum(X[order] - X.mean(axis=0), axis=0)).max()


def shuffled(X):
    return np.median([worst(X, np.random.default_rng(s).permutation(len(X))) for s in range(5)])


def cuts(x):
    return x[:, None] < np.nanquantile(x, np.linspace(0, 1, 40))


def least_worst(X):
    """A beginning's gap depends only on the set of its rows, so sets are all there is to try."""
    centered = X - X.mean(axis=0)

    @functools.cache
    def best(rows):
        own = abs(centered[list(rows)].sum(axis=0)).max()
        return max(own, min((best(rows - {row}) for row in rows), default=0))

    return best(frozenset(range(len(X))))


@pytest.mark.parametrize(("rows", "columns"), [(2, 1), (3, 2), (7, 1), (8, 3), (10, 2), (10, 20)])
def test_small_sums_are_near_the_least(rows, columns):
    tables = [np.random.default_rng(seed).normal(size=(rows, columns)) for seed in range(6)]
    ratios = [worst(X, checked(X, scale="none")) / least_worst(X) for X in tables]
    assert min(ratios) > 1 - 1e-9 and np.median(ratios) < 1.02 and max(ratios) < 1.15


def test_one_column_of_classes_gets_the_best_order():
    for sizes in itertools.combinations_with_replacement([1, 2, 3, 4], 3):
        kinds = np.repeat(np.arange(3), sizes)
        if sizes[1] > 1:  # classes of one row count as one class together
            Y = np.eye(3)[kinds]
            order = checked(np.array(list("abc"))[kinds])
            assert worst(Y, order) == pytest.approx(least_worst(Y))


@pytest.mark.parametrize("as_text", [True, False])
def test_no_class_is_ever_a_row_off(as_text):
    kinds = np.repeat(np.arange(9), 900 // np.arange(1, 10) ** 2)
    assert worst(np.eye(9)[kinds], checked(kinds.astype(str) if as_text else kinds)) < 1


def test_missing_labels_are_one_more_class():
    kinds = np.repeat(np.arange(3), [50, 30, 9])
    assert worst(np.eye(3)[kinds], checked(np.array(["a", "b", None])[kinds])) < 1


@pytest.mark.parametrize(("rows", "columns", "most"), [(3001, 4, 0.06), (600, 300, 0.3)])
def test_running_sums_stay_far_below_a_shuffle(rows, columns, most):
    X = np.random.default_rng(0).random((rows, columns)) + 1e6
    assert worst(X, checked(X, scale="none", effort=0.3)) < most * shuffled(X)


def test_values_are_taken_as_they_are():
    rng = np.random.default_rng(1)
    X = np.c_[rng.normal(size=(500, 3)) * 0.2, rng.random((500, 6)) < 0.3, np.ones(500)]
    for table in (X, sp.csr_array(X)):
        assert worst(X, checked(table, 500, scale="none")) < 1.3


@pytest.mark.parametrize("scale", ["auto", "standard"])
def test_every_beginning_has_each_distribution_and_class(scale):
    rng = np.random.default_rng(2)
    kinds, x = np.sort(rng.choice(4, 2500, p=[0.6, 0.3, 0.09, 0.01])), rng.lognormal(0, 2, 2500)
    y = np.where(rng.random(2500) < 0.1, np.nan, np.arange(2500.0) ** 0.5)
    table = {"kind": np.array(list("abcd"))[kinds], "x": x, "y": y, "same": np.ones(2500)}
    order = checked(table, 2500, scale=scale)
    assert worst(np.c_[np.eye(4)[kinds], np.isnan(y)], order) < 2.5
    for values in (x, y):
        assert worst(cuts(values), order) < 0.25 * shuffled(cuts(values))


def test_a_far_value_does_not_gather_its_opposites():
    x = np.random.default_rng(3).normal(size=(2000, 2))
    x[0] = 1e9
    assert worst(cuts(x[:, 0]), checked(x)) < 6


def test_thousands_of_classes_beside_a_number():
    kinds = np.arange(6000) // 4
    order = checked({"kind": kinds.astype(str), "x": np.sqrt(np.arange(6000))}, 6000)
    assert np.mean(np.bincount(kinds[order[:3000]]) == 2) > 0.85  # a shuffle has 0.375


def test_repeated_rows():
    X = np.repeat(np.random.default_rng(4).normal(size=(3, 5)), 200, axis=0)
    assert worst(X, checked(X, scale="none")) < 1.5 * abs(X - X.mean(axis=0)).max()


def test_weights_say_which_columns_matter():
    X = np.random.default_rng(5).normal(size=(1000, 3))
    order = checked(X, scale="none", weights={0: 10, 2: 0})
    gaps = [worst(X[:, j], order) for j in range(3)]
    assert gaps[0] < 2.2 and gaps[0] < gaps[1] < 0.5 * gaps[2]


@pytest.mark.parametrize("scale", ["auto", "none"])
@pytest.mark.parametrize(
    "X", [np.empty((0, 2)), np.ones((1, 2)), np.ones((9, 2)), np.empty((9, 0)), np.full(9, np.nan)]
)
def test_tables_with_nothing_to_even_out(X, scale):
    checked(X, scale=scale)


@pytest.mark.parametrize("factor", [2.0**-900, 2.0**1020])
def test_the_unit_does_not_matter(factor):
    X = np.random.default_rng(6).normal(size=(200, 2))
    assert (checked(X * factor, scale="none") == checked(X, scale="none")).all()


@pytest.mark.parametrize("scale", ["auto", "none"])
def test_a_seed_gives_one_order(scale, monkeypatch):
    X = np.random.default_rng(7).normal(size=(9000, 10))
    X.flags.writeable = False
    options = {"scale": scale, "effort": 0.05}
    order = checked(X, threads=1, **options)
    assert (checked(X, threads=3, **options) == order).all()
    assert abs(np.corrcoef(np.argsort(checked(X, rng=1, **options)), np.argsort(order))[0, 1]) < 0.1
    monkeypatch.setenv("SPENCER_KERNELS", "portable")
    assert (checked(X, **options) == order).all()


@pytest.mark.parametrize("scale", ["auto", "none"])
def test_a_search_that_is_cut_short_still_gives_every_row(scale):
    X = np.random.default_rng(8).normal(size=(5000, 4))
    checked(X, scale=scale, time_limit=0)
    checked(X, scale=scale, effort=np.inf, time_limit=0.05)
    for effort in (1e5, np.inf):
        heard = []
        checked(
            X, scale=scale, effort=effort, progress=lambda f, _, to=heard: to.append(f) or to[2:]
        )
        assert len(heard) >= 3 and heard == sorted(heard) and 0 <= heard[0] <= heard[-1] <= 1

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spencer.order(X, scale=scale, progress=interrupt)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"scale": "log"}, "scale must be"), ({"weights": [1]}, "one entry per column")],
)
def test_errors_name_their_cause(options, words):
    with pytest.raises(ValueError, match=words):
        spencer.order(np.eye(3), **options)
