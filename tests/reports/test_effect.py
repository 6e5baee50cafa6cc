import itertools
import pickle

import numpy as np
import pytest
from scipy.stats import permutation_test

from spencer import effect, split

RNG = np.random.default_rng(0)
OUTCOME, ARMS = RNG.normal(size=10), np.arange(10) % 5 < 2
EVERY = np.array([np.isin(range(10), rows) for rows in itertools.combinations(range(10), 4)])
OTHERS = EVERY[(EVERY != ARMS).any(axis=1)]


def test_all_other_assignments_give_the_exact_permutation_test():
    def gap(a, b):
        return abs(a.mean() - b.mean())

    found = effect(OUTCOME, ARMS, OTHERS)
    exact = permutation_test((OUTCOME[ARMS], OUTCOME[~ARMS]), gap, alternative="greater")
    assert found.p_value == pytest.approx(exact.pvalue)
    assert found.estimate == pytest.approx(OUTCOME[ARMS].mean() - OUTCOME[~ARMS].mean())
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.95])
def test_the_interval_is_the_effects_that_are_not_rejected(confidence):
    low, high = effect(OUTCOME, ARMS, OTHERS, confidence=confidence).interval
    for supposed in (*np.linspace(-4, 4, 41), low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6):
        p_value = effect(OUTCOME - supposed * ARMS, ARMS, OTHERS).p_value
        assert (p_value > 1 - confidence + 1e-12) == (low < supposed < high)


@pytest.mark.parametrize(("scale", "offset"), [(1e300, 0), (1e-300, 0), (1, 1e9)])
def test_units_do_not_matter(scale, offset):
    plain, found = (effect(y, ARMS, OTHERS) for y in (OUTCOME, OUTCOME * scale + offset))
    assert found.p_value == plain.p_value
    np.testing.assert_allclose(np.divide(found.interval, scale), plain.interval, rtol=1e-5)


def test_ties_count_against_the_effect():
    assert effect(np.full(10, 0.1), ARMS, OTHERS).p_value == 1
    assert effect(0.1 * ARMS + 0.7, ARMS, OTHERS).p_value == pytest.approx(1 / 210)


@pytest.mark.parametrize("arms", [2, 3])
def test_intervals_cover_and_are_narrower_than_a_t_tests(arms):
    rng = np.random.default_rng(arms)
    X, names = rng.normal(size=(60, 2)), np.array(["placebo", "low", "high"])
    draws = split(X, arms, unbiased=True, draws=300, rng=0)
    intervals = []
    for at, z in enumerate(draws[:200]):
        y = X[:, 0] + 0.3 * rng.normal(size=60) + np.array([0, 1, 50])[z]
        intervals.append(
            effect(y, names[z], names[np.delete(draws, at, 0)], between=("placebo", "low")).interval
        )
    low, high = np.transpose(intervals)
    assert 0.9 <= np.mean((low <= 1) & (high >= 1)) <= 0.99
    assert np.median(high - low) < 0.4 * 4 * np.sqrt(1.09 * 2 * arms / 60)


def test_draws_that_repeat_the_arms_leave_the_interval_unbounded():
    with pytest.warns(UserWarning, match="unbounded"):
        found = effect(100.0 * ARMS, ARMS, [ARMS, ~ARMS] * 20)
    assert (found.p_value, found.interval) == (1, (-np.inf, np.inf))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"outcome": np.r_[1, np.nan, OUTCOME[2:]]}, r"outcome\[1\] is missing"),
        ({"outcome": list("abcdefghij")}, "must hold numbers"),
        ({"arms": ARMS[1:]}, "arms has 9 entries"),
        ({"arms": [None, *ARMS[1:]]}, r"arms\[0\] is missing"),
        ({"arms": np.zeros(10)}, "two arms"),
        ({"arms": np.arange(10) % 3}, r"3 arms; name two, as in between=\(0, 1\)"),
        ({"between": (0, 7)}, "between must name two"),
        ({"draws": OTHERS.T}, r"shape \(draws, 10\)"),
        ({"draws": [[0, 1], [1]]}, "ragged"),
        ({"draws": OTHERS[:18]}, "at least 19 draws, not 18"),
        ({"draws": OTHERS * 2}, r"draws\[0, 0\] is 2"),
        ({"draws": OTHERS * 0}, r"draws\[0\] has no row"),
        ({"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        effect(**{"outcome": OUTCOME, "arms": ARMS, "draws": OTHERS} | change)
