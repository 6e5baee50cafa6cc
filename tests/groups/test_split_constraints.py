"""What gives way to what: constraints, then classes, then sizes."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import maximum_flow

from spencer import split

may_lose_classes = pytest.mark.filterwarnings("ignore:.* not reach all")


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def reached(folds, classes):
    return len(set(zip(folds, classes, strict=True)))


def best_placement(y, subjects, sizes):
    """The most pairs of a class and a group, and with those the least squared errors in size."""
    masses, k = np.bincount(subjects), len(sizes)
    holds = np.array([np.bincount(subjects, y == c) > 0 for c in np.unique(y)], float)
    units, cells = len(masses), len(holds) * k
    # The variables are unit in group, class in group, and each group's squared error.
    width = units * k + cells + k

    def rows(x=None, covered=None, squares=None):
        count = len(next(part for part in (x, covered, squares) if part is not None))
        parts = zip((x, covered, squares), (units * k, cells, k), strict=True)
        return np.hstack([np.zeros((count, n)) if part is None else part for part, n in parts])

    loads = np.kron(masses, np.eye(k))
    rules = [
        LinearConstraint(rows(np.kron(np.eye(units), np.ones(k))), 1, 1),
        LinearConstraint(rows(np.kron(holds, np.eye(k)), -np.eye(cells)), 0),
        LinearConstraint(rows(loads), 1),
    ]
    for error in range(-max(sizes), len(y)):  # chords of the parabola, exact at whole numbers
        slope = 2 * error + 1
        least = error**2 - slope * (np.array(sizes) + error)
        rules.append(LinearConstraint(rows(-slope * loads, squares=np.eye(k)), least))
    price = 2 * len(y) ** 2
    found = milp(
        np.r_[np.zeros(units * k), np.full(cells, -price), np.ones(k)],
        constraints=rules,
        integrality=np.arange(width) < units * k,
        bounds=Bounds(0, np.where(np.arange(width) < width - k, 1, np.inf)),
        options={"mip_rel_gap": 0},
    )
    return round(found.x[units * k : -k].sum()), round(found.x[-k:].sum())


@may_lose_classes
@pytest.mark.parametrize("seed", range(24))
def test_grouped_splits_are_optimal_in_classes_and_then_sizes(seed):
    rng = np.random.default_rng(seed)
    shares = np.array([[1, 1], [1, 1, 1], [4, 1], [3, 1, 1]][seed % 4])
    subjects = np.repeat(np.arange(9), rng.integers(3, 12, 9))
    subjects = subjects[: len(subjects) // shares.sum() * shares.sum()]
    y = rng.choice(2 + seed % 3, 9)[subjects]
    y[rng.choice(len(y), 3)] = 0
    sizes = shares * len(y) // shares.sum()
    folds = split(y, shares / shares.sum(), groups=subjects, rng=seed)
    assert reached(folds, subjects) == len(set(subjects))
    errors = np.bincount(folds) - sizes
    assert (reached(folds, y), errors @ errors) == best_placement(y, subjects, sizes)


@pytest.mark.parametrize("form", [np.array, lambda y: sp.csr_array(y[:, None]), lambda y: 2.5 * y])
def test_both_sides_of_a_label_come_before_sizes(form):
    subjects = np.repeat(np.arange(4), [50, 50, 49, 51])
    y = np.array([0, 0, 1, 1])[subjects]
    folds = split(form(y), 2, groups=subjects, rng=0)
    assert (reached(folds, y), sorted(np.bincount(folds))) == (4, [99, 101])


def test_a_rare_class_is_spread_among_many_subjects():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(3000), rng.integers(1, 9, 3000))
    y = np.where(subjects < 5, "rare", "common")
    folds = split(y, [0.9, 0.04, 0.03, 0.02, 0.01], groups=subjects, rng=0, effort=0.2)
    assert reached(folds, y) == 10
    assert abs(np.bincount(folds) - np.array([90, 4, 3, 2, 1]) * len(y) / 100).max() < 1


@pytest.mark.parametrize(
    ("sizes", "expected"), [(5, [70, 70, 70, 70, 720]), ([0.5, 0.45, 0.05], [28, 252, 720])]
)
def test_an_oversized_subject_starves_no_group(sizes, expected):
    subjects = np.r_[np.zeros(720), 1 + np.arange(280) // 2]
    assert sorted(np.bincount(split(normal(1000), sizes, groups=subjects, rng=0))) == expected


def test_large_subjects_meet_sizes_that_need_a_subset_sum():
    masses = np.random.default_rng(0).integers(500, 5000, 29)
    masses = np.append(masses, 1000 + masses.sum() % 2)
    subjects = np.repeat(np.arange(30), masses)
    folds = split(np.zeros(len(subjects)), 2, groups=subjects, rng=0, effort=0.1)
    assert np.ptp(np.bincount(folds)) == 0


def test_one_warning_names_the_classes_that_fall_short():
    table = {"pet": ["cat"] * 27 + ["eel"] * 2 + ["yak"], "sick": np.arange(30) > 1}
    with pytest.warns(UserWarning, match="2 classes do not reach all 3 groups") as caught:
        split(table, 3, rng=0)
    assert len(caught) == 1
    for words in ("'pet = eel' (2 rows, in 2)", "'sick = 0' (2 rows"):
        assert words in str(caught[0].message)
    assert "yak" not in str(caught[0].message)  # nothing can be done about one row
    assert caught[0].filename == __file__


def test_only_real_classes_that_could_be_promised_are_warned_of():
    rng = np.random.default_rng(0)
    counts = np.c_[rng.poisson(3, (60, 6)), np.r_[8, 8, np.zeros(58)]]
    rare = ["a"] * 58 + ["b"] * 2
    with warnings.catch_warnings(action="error"):
        assert np.bincount(split(counts, 5, rng=0)).tolist() == [12] * 5
        split(rare, 3, unbiased=True, rng=0)
        split(rare, 30, rng=0)
    with pytest.warns(UserWarning, match="x = b"):
        split(rare, 3, rng=0)


def test_a_class_that_one_subject_holds_is_named():
    subjects = np.arange(40) // 10
    with pytest.warns(UserWarning, match=r"a class does not .* 'x = 2' \(10 rows, in 1\)"):
        split(np.where(subjects == 0, 2, np.arange(40) % 2), 2, groups=subjects, rng=0)


def test_the_rare_values_of_an_amount_are_no_classes():
    years = np.repeat(np.arange(11), [1, 2, 9, 30, 60, 80, 55, 30, 10, 2, 1])
    with warnings.catch_warnings(action="error"):
        folds = split(years, [0.9, 0.1], rng=0)
    assert 2 <= years[folds == 1].min() <= years[folds == 1].max() <= 8


@may_lose_classes
@pytest.mark.parametrize("names", [[0, 1, 2], [2, 0, 1], ["a", "b", "c"]])
@pytest.mark.parametrize("counts", [[50, 40, 1], [12, 17, 1]])
def test_a_class_of_one_row_is_not_pushed_into_a_small_group(names, counts):
    y = np.repeat(names, counts)
    in_test = [split(y, [0.8, 0.2], rng=seed, effort=0.05)[-1] for seed in range(30)]
    assert np.mean(in_test) <= 0.2


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_rare_count_reaches_every_group(form):
    rng, boxes = np.random.default_rng(0), np.zeros((400, 20), int)
    for column, images in zip(boxes.T, np.geomspace(150, 3, 20).astype(int), strict=True):
        column[rng.choice(400, images, replace=False)] = rng.geometric(0.3, images)
    with warnings.catch_warnings(action="ignore"):
        folds = split(form(boxes), [0.8, 0.1, 0.1], rng=0)
    assert (np.eye(3)[folds].T @ boxes).all()


@pytest.mark.parametrize("match", ["distribution", "means", "joint"])
@pytest.mark.parametrize("sizes", [3, [45, 30, 15]])
def test_new_rows_make_up_for_fixed_ones(match, sizes):
    X, fixed = normal(90, 3), np.r_[np.repeat([0, 1, 2], [10, 10, 5]), np.full(65, -1)]
    X[:10] += 0.7
    folds = split(X, sizes, fixed=fixed, match=match, rng=0)
    assert (folds[:25] == fixed[:25]).all()
    assert np.bincount(folds).tolist() == ([30] * 3 if sizes == 3 else sizes)
    assert np.ptp([X[folds == group].mean(0) for group in range(3)], axis=0).max() < 0.15


@pytest.mark.parametrize("free", [-1, None, np.nan])
def test_constraints_may_be_columns(free):
    table = {
        "x": normal(12),
        "arm": [1, 1, 0] + [free] * 9,
        "pair": [0, 1, 2, 0, 1, 2] + [None] * 6,
    }
    folds = split(table, 2, fixed="arm", apart="pair", rng=0)
    assert folds[:6].tolist() == [1, 1, 0, 0, 0, 1]
    assert folds.sum() == 6


def test_a_spare_row_goes_to_the_group_that_fixed_rows_fill():
    assert np.bincount(split(normal(10), 3, fixed=[2] * 4 + [-1] * 6)).tolist() == [3, 3, 4]
    assert split(normal(4), 2, fixed=[1, 0, 0, 1]).tolist() == [1, 0, 0, 1]


def test_a_fixed_row_takes_its_subject_along():
    subjects, fixed = np.arange(60) // 6, np.where(np.arange(60) % 6 == 2, 2, -1)
    fixed[24:] = -1
    folds = split(normal(60), 3, groups=subjects, fixed=fixed, rng=0)
    assert (folds[:24] == 2).all()
    assert np.bincount(folds).tolist() == [18, 18, 24]


def most_parted(litters, fixed, sizes):
    """The most pairs of a litter and a group, as a maximum flow."""
    count, k = litters.max() + 1, len(sizes)
    taken = np.zeros((count, k), int)
    np.add.at(taken, (litters[fixed >= 0], fixed[fixed >= 0]), 1)
    capacity = np.zeros((count + k + 2,) * 2, np.int32)
    capacity[-2, :count] = np.bincount(litters, fixed < 0)
    capacity[:count, count:-2] = taken == 0
    capacity[count:-2, -1] = sizes - taken.sum(0)
    flow = maximum_flow(sp.csr_array(capacity), count + k, count + k + 1).flow_value
    return flow + np.count_nonzero(taken)


@pytest.mark.parametrize("has_fixed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_rows_are_as_far_apart_as_a_flow_allows(seed, has_fixed):
    rng = np.random.default_rng(seed)
    sizes = np.array([[30, 30], [20, 20, 20], [45, 15], [30, 20, 6, 4]][seed % 4])
    litters = np.unique(rng.integers(0, rng.integers(8, 40), 60), return_inverse=True)[1]
    fixed = np.full(60, -1)
    if has_fixed:
        firsts = np.unique(litters, return_index=True)[1]
        fixed[firsts] = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))[: len(firsts)]
    options = {"effort": 0.2} if has_fixed else {"time_limit": 0}
    with warnings.catch_warnings(record=True, action="always") as caught:
        folds = split(normal(60, 2), sizes, apart=litters, fixed=fixed, rng=seed, **options)
    assert len(caught) == (
        reached(folds, litters) < np.minimum(np.bincount(litters), len(sizes)).sum()
    )
    assert (np.bincount(folds) == sizes).all()
    assert reached(folds, litters) == most_parted(litters, fixed, sizes)


def test_parted_rows_are_still_balanced_and_a_large_set_is_spread_evenly():
    X, litters = normal(120, 3), np.r_[np.arange(90) // 3, np.full(30, 99)]
    folds = split(X, 3, apart=litters, rng=0)
    assert reached(folds[:90], litters[:90]) == 90
    assert np.bincount(folds[90:]).tolist() == [10] * 3
    assert np.ptp([X[folds == group].mean(0) for group in range(3)], axis=0).max() < 0.05


@may_lose_classes
def test_apart_comes_before_classes_and_with_groups_before_sizes():
    # The rare class could reach both groups only if one pair shared a group.
    fixed, y = [0, -1, 1, -1, -1, -1], ["a", "b", "b", "a", "b", "b"]
    assert split(y, 2, fixed=fixed, apart=[0, 0, 1, 1, 2, 2], rng=0)[:4].tolist() == [0, 1, 1, 0]
    subjects = np.repeat(np.arange(4), [10, 10, 19, 1])
    apart = np.where(np.isin(np.arange(40), [0, 10]), "twins", None)
    for options in ({}, {"time_limit": 0}):
        folds = split(normal(40), 2, groups=subjects, apart=apart, rng=0, **options)
        assert folds[0] != folds[10]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": [0] * 4 + [-1] * 2}, "`fixed` puts 4 rows in group 0, but `sizes` .* only 3"),
        ({"fixed": [0, 2, 0, 1, 1, 1]}, r"fixed\[1\] is 2; .* from 0 to 1"),
        ({"fixed": [0, 0.5, 0, 1, 1, 1]}, r"fixed\[1\] is 0.5"),
        ({"fixed": [0, 1, -2, 1, 1, 1]}, r"fixed\[2\] is -2"),
        ({"fixed": list("aabbab")}, r"fixed\[0\] is 'a'"),
        ({"fixed": np.arange(6) < 2}, r"fixed\[2\] is False"),
        ({"fixed": [0, 1]}, "fixed has 2 entries"),
        ({"apart": "litter"}, "apart names 'litter'"),
        (
            {"fixed": [0, 1, -1, -1, -1, -1], "groups": [7, 7, 1, 2, 3, 4]},
            "`groups` keeps rows 0 and 1 together, but `fixed` puts them in groups 0 and 1",
        ),
        (
            {"fixed": [0, -1, -1, 0, -1, -1], "groups": [1, 1, 1, 2, 2, 2]},
            "`fixed` fills only 1 of them",
        ),
        (
            {"apart": list("abcdee"), "groups": [0, 1, 2, 3, 4, 4]},
            "`apart` parts rows 4 and 5, which share 'e', but `groups` keeps them together",
        ),
        (
            {"apart": list("abcdee"), "fixed": [-1, -1, -1, -1, 1, 1]},
            "`apart` parts rows 4 and 5, .* but `fixed` puts them in one group",
        ),
    ],
)
def test_contradictions_say_which(options, cause):
    with pytest.raises(ValueError, match=cause):
        split(normal(6), 2, **options)
