"""Designs stay random, and their draws are independent."""

import math
import warnings

import numpy as np
import pytest
from chances import refuted
from scipy.spatial.distance import cdist
from scipy.stats import chisquare, ks_2samp

from spencer import chances_by_size, sample, split


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def counts_of(draws):
    return np.unique(draws, axis=0, return_counts=True)[1]


@pytest.mark.parametrize("match", ["distribution", "means", "joint"])
@pytest.mark.parametrize("kind", ["trial", "sample"])
def test_a_small_design_is_random_and_still_balanced(kind, match):
    X, options = normal(24, 3), {"match": match, "draws": 400, "rng": 0, "effort": 0.2}
    signs = (
        2.0 * (split(X, unbiased=True, **options) if kind == "trial" else sample(X, 12, **options))
        - 1
    )
    assert len(counts_of(signs)) > 360
    assert (
        np.linalg.eigvalsh(signs.T @ signs / 400)[-1] < 2.6
    )  # coins have 1.6, by the noise of the draws
    assert np.mean((signs @ (X / X.std(0))) ** 2) / 24 < 0.25  # and here 1


@pytest.mark.filterwarnings("ignore:this design has too few")
@pytest.mark.parametrize(
    ("draw", "outcomes"),
    [
        (lambda X, **o: split(X, [4, 3], **o), 35),
        (lambda X, **o: split(X, [4, 2, 1], unbiased=True, **o), 105),
        (lambda X, **o: split(X, [4, 3], fixed=[0, *[-1] * 6], **o), 20),
        (lambda X, **o: split(X[:6], [4, 2], strata=[0, 0, 0, 1, 1, 1], **o), 9),
        (lambda X, **o: sample(X, 2, **o), 21),
    ],
)
def test_full_randomness_is_complete_randomization_within_the_rules(draw, outcomes):
    counts = counts_of(draw(normal(7, 2), randomness=1, draws=4000, rng=0))
    assert len(counts) == outcomes and chisquare(counts).pvalue > 0.001


def test_no_outcome_is_likelier_than_a_guess_of_the_coins():
    """With 6 of 12 rows left to chance, their likeliest pattern has three in each group."""
    draws = split(normal(12, 2), randomness=0.5, draws=3000, rng=0)
    assert counts_of(draws).max() / 3000 < math.comb(6, 3) / math.comb(12, 6) + 0.01


def test_more_randomness_costs_more_balance():
    X = normal(200, 3)
    errors = [
        np.mean(((2 * split(X, randomness=r, draws=30, rng=0) - 1) @ X) ** 2)
        for r in (0, 0.9, 0.99, 1)
    ]
    assert errors == sorted(errors) and errors[0] < 1 and 120 < errors[-1] < 300


def test_a_design_with_too_few_outcomes_gets_a_warning():
    for X, options, remedy in (
        (normal(6), {}, "use more rows"),
        (normal(12), {"strata": np.arange(12) // 2, "randomness": 0}, "raise `randomness`"),
        (normal(20, 3), {"randomness": 0}, "raise `randomness`"),
        (normal(60), {"groups": np.arange(60) // 10}, "use more rows"),
    ):
        with pytest.warns(UserWarning, match=f"too few outcomes for a test at 5%.*{remedy}"):
            split(X, unbiased=True, rng=0, **options)
    with warnings.catch_warnings(action="error"):
        for rows in (8, 10, 13, 16, 20, 40):
            assert np.ptp(np.bincount(split(normal(rows, 2), unbiased=True, rng=0))) == rows % 2


@pytest.mark.parametrize(
    "options", [{}, {"unbiased": True}, {"groups": np.arange(300) // 3}, {"match": "joint"}]
)
def test_draws_are_the_same_on_any_threads_and_kernels(options, monkeypatch):
    X, options = normal(300, 3), options | {"rng": 5, "effort": 0.2}
    draws = split(X, [0.5, 0.3, 0.2], draws=5, threads=2, **options)
    assert draws.shape == (5, 300) and len(counts_of(draws)) == 5
    monkeypatch.setenv("SPENCER_KERNELS", "portable")
    assert (split(X, [0.5, 0.3, 0.2], draws=5, threads=1, **options) == draws).all()
    assert (split(X, [0.5, 0.3, 0.2], **options) == draws[0]).all()


def test_draws_that_a_limit_cuts_short_keep_their_chances():
    draws = split(normal(30), [27, 3], unbiased=True, draws=2000, time_limit=0, rng=0)
    assert (draws.sum(1) == 3).all() and not refuted(draws, 0.1)


@pytest.mark.parametrize("sizes", [[0.5, 0.3, 0.2], [0.4, 0.4, 0.2], 4])
def test_strata_keep_the_chances_exact(sizes):
    strata = np.repeat(np.arange(9), [1, 2, 3, 4, 5, 5, 6, 7, 7])
    draws = split(
        normal(40, 2) ** 3, sizes, strata=strata, unbiased=True, draws=2000, rng=0, effort=0.05
    )
    shares = np.full(sizes, 1 / sizes) if isinstance(sizes, int) else np.array(sizes)
    assert not refuted(draws[:, :, None] == np.arange(len(shares)), shares)


@pytest.mark.parametrize("sizes", [2, 3, [0.7, 0.3], [0.5, 0.3, 0.2]])
@pytest.mark.parametrize("has_strata", [False, True])
def test_a_cluster_trial_keeps_every_rows_chance(sizes, has_strata):
    rng = np.random.default_rng(0)
    clusters = np.repeat(np.arange(23), rng.integers(1, 30, 23))
    x = rng.lognormal(size=23)[clusters] + rng.normal(size=len(clusters))
    strata = clusters % 3 if has_strata else None
    draws = split(
        x, sizes, groups=clusters, strata=strata, unbiased=True, draws=1500, rng=0, effort=0.2
    )
    arms = draws[:, np.unique(clusters, return_index=True)[1]]
    shares = np.full(sizes, 1 / sizes) if isinstance(sizes, int) else np.array(sizes)
    members = arms[:, :, None] == np.arange(len(shares))
    assert (draws == arms[:, clusters]).all() and not refuted(members, shares)
    assert abs(members.sum(1) - 23 * shares).max() < 1
    shuffled = rng.permuted(arms, axis=1)[:, clusters]
    for column in (np.ones(len(x)), x - x.mean()):
        assert np.var((draws == 0) @ column) < 0.6 * np.var((shuffled == 0) @ column)


def test_a_cluster_trial_keeps_counts_that_it_can_and_refuses_others():
    clusters, options = np.arange(90) // 3, {"unbiased": True, "rng": 0}
    assert (split(normal(90), [60, 30], groups=clusters, draws=20, **options).sum(1) == 30).all()
    uneven = np.repeat(np.arange(30), [2, 4] * 15)
    assert (split(normal(90), [30] * 3, groups=uneven, draws=20, **options).sum(1) == 90).all()
    for sizes, rules, cause in (
        ([60, 30], {"groups": uneven}, "as proportions"),
        ([0.98, 0.02], {"groups": clusters}, "leave group 1 empty"),
        (2, {"groups": clusters, "strata": np.arange(90) % 2}, "in one stratum"),
    ):
        with pytest.raises(ValueError, match=cause):
            split(normal(90), sizes, **rules, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"draws": 0}, "draws"),
        ({"draws": 2.5}, "draws"),
        ({"randomness": 2}, "randomness"),
        ({"randomness": np.nan}, "randomness"),
        ({"randomness": True}, "randomness"),
        ({"match": "shape"}, "match"),
    ],
)
def test_senseless_options_name_their_cause(options, cause):
    for call in (split, sample):
        with pytest.raises((ValueError, TypeError), match=cause):
            call(normal(10), 2, **options)


@pytest.mark.parametrize("count", [0, 1, 7, 38, 39])
def test_chances_by_size_agree_with_capping_again_and_again(count):
    sizes, expected = np.r_[0, np.random.default_rng(count).lognormal(0, 2, 39)], np.zeros(40)
    for _ in sizes:
        is_open = (expected < 1) & (sizes > 0)
        if is_open.any():
            left = count - (expected == 1).sum()
            expected[is_open] = np.minimum(left * sizes[is_open] / sizes[is_open].sum(), 1)
    np.testing.assert_allclose(chances_by_size(sizes, count), expected, rtol=1e-9)
    draws = sample(
        {"size": sizes, "x": normal(40)},
        count,
        proportional_to="size",
        draws=500,
        rng=0,
        effort=0.01,
    )
    assert (draws.sum(1) == count).all() and not refuted(draws, expected.round(12))


@pytest.mark.parametrize(
    ("p", "sizes", "cause"),
    [
        (3, [1, 1, 0, 0], "only 2 have a size"),
        ([0.5] * 4, [1] * 4, "one number"),
        (1, [1, -1, 1, 1], r"proportional_to\[1\] is -1"),
    ],
)
def test_senseless_sizes_are_refused(p, sizes, cause):
    with pytest.raises(ValueError, match=cause):
        sample(normal(4), p, proportional_to=sizes)


def test_a_sample_can_match_distributions():
    x = np.random.default_rng(0).lognormal(size=500)
    distances = {
        match: np.median(
            [ks_2samp(x[z == 1], x).statistic for z in sample(x, 40, match=match, draws=15, rng=0)]
        )
        for match in ("means", "distribution")
    }
    assert distances["distribution"] < 0.4 * distances["means"]


@pytest.mark.parametrize("is_even", [True, False])
def test_a_joint_sample_is_spread_over_the_map(is_even):
    places = np.random.default_rng(0).random((800, 2))
    p = chances_by_size(np.ones(800) if is_even else 0.2 + places[:, 0], 40)

    def unevenness(z):
        return np.mean((np.bincount(cdist(places, places[z == 1]).argmin(1), p) - 1) ** 2)

    joint, plain = (
        sample(places, p, match="joint", randomness=r, draws=5, rng=0) for r in (None, 1)
    )
    assert np.mean(list(map(unevenness, joint))) < 0.25 * np.mean(list(map(unevenness, plain)))


@pytest.mark.parametrize("rows", [12, 20])
def test_the_repeats_of_a_splitter_differ_on_a_small_table(rows):
    pytest.importorskip("sklearn")
    splitters, y = pytest.importorskip("spencer.sklearn"), normal(rows)
    folds = splitters.RepeatedBalancedKFold(n_splits=2, n_repeats=10, random_state=0).split(y, y)
    assert len({frozenset(test) for _, test in folds}) == 20
    parts = splitters.BalancedShuffleSplit(10, test_size=0.25, random_state=0).split(y, y)
    assert len({frozenset(test) for _, test in parts}) == 10
