"""A rule holds, or the caller is told: strata, rows apart, counts and totals."""

import heapq
import itertools
import warnings

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from spencer import split


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def table_of(codes, folds, weights=None):
    counts = np.zeros((codes.max() + 1, folds.max() + 1))
    np.add.at(counts, (codes, folds), 1 if weights is None else weights)
    return counts


def random_rules(rng):
    """Rules that a hidden split keeps, of which some are then disturbed."""
    k, units = rng.integers(2, 5), rng.integers(8, 17)
    is_tied = rng.random() < 0.6
    unit = np.repeat(np.arange(units), rng.integers(1, 5, units) if is_tied else 1)
    hidden = rng.permutation(
        np.arange(units) % k
        if rng.random() < 0.5
        else np.r_[np.arange(k), rng.integers(k, size=units - k)]
    )[unit]
    rows, sizes = len(unit), np.bincount(hidden)
    rules = {"groups": unit} if is_tied else {}
    if rng.random() < 0.3 and sizes[0] > 1:
        sizes[:2] += [-1, 1]
    if rng.random() < 0.5:
        places = np.where(rng.random(units) < 0.15, rng.integers(k, size=units), -1)[unit]
        rules["fixed"] = (
            np.where(rng.random(rows) < 0.15, hidden, -1) if rng.random() < 0.7 else places
        )
    if rng.random() < 0.6:
        pairs = [
            p
            for p in rng.integers(rows, size=(rng.integers(1, rows), 2))
            if unit[p[0]] != unit[p[1]]
        ]
        pairs = [p for p in pairs if hidden[p[0]] != hidden[p[1]] or rng.random() < 0.2]
        rules["apart"] = [
            {at for at, pair in enumerate(pairs) if row in pair} for row in range(rows)
        ]
    if rng.random() < 0.6:
        rules["strata"] = rng.integers(rng.integers(2, 5), size=rows)
    return sizes, rules


def as_constraints(sizes, rules):
    """On x[row, group], flattened."""
    rows, k = sizes.sum(), len(sizes)
    eye = np.eye(rows)

    def per_group(members, low, high):
        return LinearConstraint(np.kron(members, np.eye(k)), low, high)

    found = [
        LinearConstraint(np.kron(eye, np.ones(k)), 1, 1),
        per_group(np.ones(rows), sizes, sizes),
    ]
    for row in np.flatnonzero(np.diff(rules.get("groups", np.arange(rows))) == 0):
        found.append(per_group(eye[row] - eye[row + 1], 0, 0))
    for row, group in enumerate(rules.get("fixed", ())):
        if group >= 0:
            found.append(per_group(eye[row], np.arange(k) == group, 1))
    for name in set().union(*rules.get("apart", ())):
        found.append(per_group(np.array([name in own for own in rules["apart"]]) * 1.0, 0, 1))
    for name in set(rules.get("strata", ())):
        members = rules["strata"] == name
        due = members.sum() * sizes
        found.append(per_group(members * 1.0, due // rows, -(-due // rows)))
    return found


@pytest.mark.parametrize("seed", range(10))
def test_what_can_be_met_is_met_and_what_is_not_is_reported(seed):
    outcomes = set()
    for case in range(20):
        rng = np.random.default_rng([seed, case])
        sizes, rules = random_rules(rng)
        rows, constraints = sizes.sum(), as_constraints(sizes, rules)
        width = rows * len(sizes)
        can_be_met = milp(
            np.zeros(width), constraints=constraints, integrality=1, bounds=Bounds(0, 1)
        ).success
        table = {"x": rng.normal(size=rows), "kind": rng.choice(["a", "b", "c"], rows)}
        randomness = rng.choice([0, 0, 0.5, 1])
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                folds = split(table, sizes, randomness=randomness, rng=case, **rules)
            except ValueError:
                assert not can_be_met, case
                continue
        x = np.eye(len(sizes))[folds].ravel()
        holds = all(min(map(np.min, rule.residual(x))) >= 0 for rule in constraints)
        is_told = any("not reach all" not in str(warning.message) for warning in caught)
        assert (holds, is_told) == (can_be_met, not can_be_met), case
        outcomes.add(holds)
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("ignore:this design has too few")
@pytest.mark.parametrize("options", [{}, {"unbiased": True}, {"time_limit": 0}, {"randomness": 1}])
@pytest.mark.parametrize("seed", range(12))
def test_every_group_gets_the_floor_or_the_ceiling_of_every_stratum(seed, options):
    rng = np.random.default_rng(seed)
    k = rng.choice([2, 3, 5, 9, 40])
    sizes = rng.integers(1, rng.choice([4, 60]), k) if seed % 3 else np.full(k, rng.integers(2, 30))
    rows = sizes.sum()
    strata = np.unique(rng.geometric(rng.choice([0.02, 0.3]), rows), return_inverse=True)[1]
    folds = split(normal(rows, 2), sizes, strata=strata, rng=seed, effort=0.2, **options)
    assert (np.bincount(folds) == sizes).all()
    assert (
        abs(table_of(strata, folds) - np.outer(np.bincount(strata), sizes) / rows).max() < 1 - 1e-9
    )


def test_blocks_divide_evenly_among_equal_groups_though_the_rows_do_not():
    blocks = np.arange(503) // 10
    folds = split(normal(503), 5, strata=blocks, rng=0)
    assert (table_of(blocks, folds)[:50] == 2).all()


@pytest.mark.parametrize("form", ["names", "columns", "table", "array", "tuples"])
def test_several_columns_make_strata_of_their_combinations(form):
    rng = np.random.default_rng(0)
    a, b = rng.integers(4, size=200), rng.choice(np.array(["p", "q", None]), 200)
    given = {
        "names": ["a", "b"],
        "columns": [a, b],
        "table": {"a": a, "b": b},
        "array": np.c_[a, b],
        "tuples": list(zip(a, b, strict=True)),
    }
    folds = split({"a": a, "b": b, "x": normal(200)}, [0.7, 0.2, 0.1], strata=given[form], rng=0)
    kinds = 3 * a + (b == "p") + 2 * (b == "q")
    assert abs(table_of(kinds, folds) - np.outer(np.bincount(kinds), [0.7, 0.2, 0.1])).max() < 1


@pytest.mark.parametrize("form", ["names", "columns", "sets", "lists"])
def test_rows_are_apart_by_several_columns(form):
    """The only answer is a Latin square."""
    line, place = np.divmod(np.arange(36), 6)
    given = {
        "names": ["line", "place"],
        "columns": [line, place],
        "sets": [{a, 6 + b} for a, b in zip(line, place, strict=True)],
        "lists": [[a, 6 + b] for a, b in zip(line, place, strict=True)],
    }
    table = {"x": normal(36)} | ({"line": line, "place": place} if form == "names" else {})
    folds = split(table, 6, apart=given[form], rng=0)
    assert (table_of(line, folds) == 1).all() and (table_of(place, folds) == 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_apart_with_groups_leaves_no_needless_clash(seed):
    rng, rows, k = np.random.default_rng(seed), 600, 6
    litters, pairs = np.arange(rows) // k, np.empty(rows, int)
    for group in range(k):
        pairs[rng.permutation(np.arange(group, rows, k))] = group * rows + np.arange(rows // k) // 2
    folds = split(normal(rows), k, groups=pairs, apart=litters, rng=seed)
    assert (table_of(litters, folds) == 1).all()


@pytest.mark.parametrize(
    ("sizes", "rules", "message"),
    [
        (
            2,
            {
                "groups": [0, 1, 1, 2, 3, 4],
                "apart": [0, 0, 1, 1, 2, 3],
                "fixed": [0, -1, -1, 1, -1, -1],
            },
            r"`apart` could not be kept .*: rows [02] and [13] share [01] and are both in group",
        ),
        ([5, 1], {"apart": list("aabbcc")}, "`apart` could not .* and so for 1 more identifier$"),
        (
            [3, 3],
            {"groups": [0, 0, 1, 1, 2, 2]},
            r"the sizes \[3, 3\] of whole `groups`; they are \[[24], [24]\]",
        ),
        (
            2,
            {"strata": list("aabbbb"), "fixed": [0, 0, -1, -1, -1, -1]},
            "`strata` could not be kept .*: group 0 has 2 of the 2 in 'a', where its share is 1",
        ),
    ],
)
def test_one_warning_says_which_rule_gave_way_and_where(sizes, rules, message):
    with pytest.warns(UserWarning, match=message) as caught:
        split(normal(6), sizes, rng=0, **rules)
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_rule_that_a_time_limit_left_unmet_is_reported():
    rng, rows = np.random.default_rng(0), 60_000
    apart = [rng.permutation(rows) // 5 for _ in range(3)]
    with pytest.warns(UserWarning, match="`apart` could not be kept"):
        split(normal(rows), 5, apart=apart, time_limit=0)


@pytest.mark.filterwarnings("ignore:.* not reach all")
def test_counts_come_before_classes_and_proportions_after_them():
    subjects = np.arange(200) // 4
    kinds = np.array(list("abcde"))[subjects % 5]
    assert np.bincount(split(kinds, [96, 96, 8], groups=subjects, rng=0)).tolist() == [96, 96, 8]
    assert np.bincount(split(kinds, [0.48, 0.48, 0.04], groups=subjects, rng=0))[2] == 20


def longest_first(loads, k):
    totals = np.zeros(k)
    for load in np.sort(loads)[::-1]:
        totals[totals.argmin()] += load
    return totals


def differenced(loads, k):
    """Karmarkar and Karp's method for k groups."""
    heap = [(-load, at, [load] + [0] * (k - 1)) for at, load in enumerate(loads)]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, at, a), (_, _, b) = heapq.heappop(heap), heapq.heappop(heap)
        piles = sorted(map(sum, zip(a, b[::-1], strict=True)), reverse=True)
        heapq.heappush(heap, (piles[-1] - piles[0], at, piles))
    return np.array(heap[0][2])


@pytest.mark.parametrize("is_matched", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_loads_never_end_behind_the_greedy_rules(seed, is_matched):
    rng = np.random.default_rng(seed)
    k = rng.choice([2, 3, 4, 8, 30])
    rows = k * rng.choice([2, 3, 6, 40]) + rng.integers(k)
    loads = [rng.lognormal(3, 1.3, rows), rng.uniform(9, 11, rows), rng.integers(1, 100, rows)][
        seed % 3
    ]
    folds = split(normal(rows, 2) if is_matched else loads, k, size_by=loads, rng=seed)
    theirs = min(longest_first(loads, k).max(), differenced(loads, k).max())
    # With something else to match, totals that are equal to six digits count as equal.
    theirs = max(theirs, loads.sum() / k * (1 + 1e-6)) if is_matched else theirs
    assert np.bincount(folds, loads).max() <= theirs * (1 + 1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_a_few_loads_are_optimal(seed):
    loads = np.random.default_rng(seed).integers(10, 99, 9)
    every = np.array(list(itertools.product(range(3), repeat=9)))
    least = np.max([(every == group) @ loads for group in range(3)], axis=0).min()
    assert np.bincount(split(loads, 3, size_by=loads, rng=seed), loads).max() == least


@pytest.mark.parametrize("sizes", [[0.75, 0.25], [90, 30]])
def test_totals_follow_shares_with_groups_and_fixed_rows(sizes):
    table = {
        "seconds": [30, 30, 20, 10, 10, 10, 10, 0],
        "file": list("aabcdeff"),
        "shard": [-1, -1, 1, *[-1] * 5],
    }
    folds = split(table, sizes, size_by="seconds", groups="file", fixed="shard", rng=0)
    assert np.bincount(folds, table["seconds"]).tolist() == [90, 30]
    assert folds[0] == folds[1] != folds[2] == 1


@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
def test_a_row_counts_by_its_size_in_what_is_matched(scale):
    rng = np.random.default_rng(0)
    weights, x, y = rng.lognormal(0, 1, 1000), rng.normal(size=1000), rng.random(1000) < 0.2
    folds = split({"x": x, "y": y}, 4, size_by=weights * scale, rng=0)
    totals = np.bincount(folds, weights)
    assert np.ptp(totals) < 3e-6 * totals.mean()
    assert np.ptp(np.bincount(folds, weights * y) / totals) < 0.005  # at random, 0.085
    assert np.ptp(np.bincount(folds, weights * x) / totals) < 0.02  # at random, 0.2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size_by": [1, -2, 1, 1]}, r"size_by\[1\] is -2"),
        ({"size_by": [1, 2, None, 1]}, r"size_by\[2\] is missing"),
        ({"size_by": [1, 2, np.inf, 1]}, r"size_by\[2\] is inf"),
        ({"size_by": [0] * 4}, "0 in every row"),
        ({"size_by": list("abcd")}, "must hold numbers"),
        ({"size_by": [1, 2]}, "2 entries"),
        ({"size_by": [1, 2, 3, 4], "sizes": [2, 2]}, "do not count rows"),
        ({"size_by": [1, 2, 3, 4], "sizes": [0.7, 0.3], "unbiased": True}, "needs equal shares"),
        ({"slack": -0.1}, "slack must be"),
        ({"slack": "5%"}, "slack must be"),
        ({"strata": [0, 1]}, "strata has 2 entries"),
        ({"strata": ["x", "site"]}, "strata names 'site'"),
        ({"apart": [{1}, {1}]}, "apart has 2 entries"),
    ],
)
def test_senseless_rules_name_their_cause(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        split({"x": normal(4)}, **options)


def test_slack_buys_likeness_and_is_kept():
    gaps = {0: [], 0.05: []}
    for seed, slack in itertools.product(range(8), gaps):
        rng = np.random.default_rng(seed)
        subjects = np.repeat(np.arange(20), rng.integers(20, 61, 20))
        y = rng.random(len(subjects)) < np.linspace(0.02, 0.6, 20)[subjects]
        folds = split(y, 5, groups=subjects, slack=slack, rng=seed)
        sizes = np.bincount(folds)
        assert abs(sizes - len(y) / 5).max() <= max(slack * len(y) / 5 + 1, 3)
        gaps[slack].append(np.ptp(np.bincount(folds, y) / sizes))
    assert np.median(gaps[0.05]) < 0.5 * np.median(gaps[0])
