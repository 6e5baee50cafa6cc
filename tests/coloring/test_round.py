"""Roundings, held against their chances."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from chances import refuted

import spencer
from spencer import sample

RNG = np.random.default_rng(0)
SKEWED, CHANCES = RNG.lognormal(0, 1, (3, 24)), RNG.random(24) ** 2


def error(A, z, p):
    return abs(A @ (z - p)).max()


@pytest.mark.parametrize("p", [RNG.random(600), np.full(600, 0.1), RNG.beta(0.2, 0.2, 600)])
@pytest.mark.parametrize("rows", [4, 100])
def test_z_stays_as_near_p_as_coins_and_balances_far_better(p, rows):
    rng = np.random.default_rng(rows)
    A = rng.normal(size=(rows, 600))
    z = spencer.round(A, p, rng=0, effort=0.2)
    assert abs(z - p).mean() < 1.2 * (2 * p * (1 - p)).mean()
    assert error(A, z, p) < 0.4 * min(error(A, rng.random(600) < p, p) for _ in range(20))


@pytest.mark.parametrize("unbiased", [False, True])
@pytest.mark.parametrize("method", spencer.METHODS)
def test_every_method_rounds_and_whole_entries_stay(method, unbiased):
    A = np.random.default_rng(0).normal(size=(1, 60))
    p = np.r_[np.zeros(20), np.ones(20), np.full(20, 0.3)]
    z = spencer.round(A, p, method=method, unbiased=unbiased, effort=0.05, rng=0)
    assert (z[:40] == p[:40]).all()
    assert set(z[40:]) == {0, 1}
    assert z[40:].sum() == 6 or not unbiased
    assert error(A, z, p) < (8 if method == "random" else 2)


def test_a_small_rounding_is_the_best_that_is_as_near_p():
    ratios, every = [], np.array(list(itertools.product([0, 1], repeat=12)))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A, p = rng.normal(size=(3, 12)), rng.random(12)
        near = every[abs(every - p).sum(1) <= 1.2 * (2 * p * (1 - p)).sum()]
        z = spencer.round(A, p, rng=seed)
        assert z.tolist() in near.tolist()
        ratios.append(error(A, z, p) / abs((near - p) @ A.T).max(1).min())
    np.testing.assert_allclose(ratios, 1)


@pytest.mark.parametrize(
    "options",
    [
        {"effort": 0.001},
        {"effort": 0.001, "strata": np.arange(24) % 5},
        {"effort": 0.001, "strata": np.arange(24) // 2},
        {"effort": 0.001, "randomness": 0},
        {"effort": 0.001, "randomness": 0.7, "strata": np.arange(24) % 3},
        {"randomness": 1},
        {"time_limit": 0},
        {"progress": lambda done, best: True},
        {"method": "random", "strata": np.arange(24) % 2},
    ],
)
def test_frequencies_are_the_chances(options):
    runs = 150 if "method" in options else 600
    draws = [spencer.round(SKEWED, CHANCES, unbiased=True, rng=s, **options) for s in range(runs)]
    assert not refuted(draws, CHANCES)


def test_no_sign_is_chosen_by_its_result():
    """With one column, the better sign is always the nearest, so any such choice would show."""
    for p in (0.25, 0.4, 0.9):
        draws = [spencer.round([[1.0]], [p], unbiased=True, rng=seed) for seed in range(1000)]
        assert not refuted(draws, p)


def test_a_chance_below_the_lowest_bit_is_kept():
    p = np.full(200_000, 1e-5 / 3)
    totals = [
        spencer.round(np.empty((0, len(p))), p, unbiased=True, rng=s).sum() for s in range(60)
    ]
    assert set(totals) == {0, 1}
    assert not refuted(np.array(totals)[:, None], 2 / 3)


@pytest.mark.parametrize("seed", range(40))
def test_totals_are_the_floor_or_the_ceiling(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 90), rng.integers(1, 200)
    A = rng.lognormal(0, 2, (m, n)) * (rng.random((m, n)) < rng.choice([0.05, 1]))
    A = [A, A.round().clip(0, 3), sp.csr_array(A), np.zeros_like(A)][seed % 4]
    p, strata = (
        rng.random(n) ** rng.choice([0.3, 1, 5]),
        rng.integers(rng.integers(1, n + 1), size=n),
    )
    options = {"effort": 0.001, "rng": seed, "time_limit": 0 if seed % 7 == 0 else None}
    z = spencer.round(A, p, strata=strata, unbiased=seed % 3 > 0, **options)
    assert abs(np.bincount(strata, z - p)).max() < 1
    assert abs(z.sum() - p.sum()) < 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_total_that_is_all_but_whole_is_met(dtype):
    p, strata = np.full(3000, 0.1, dtype), np.arange(3000) // 1000
    for seed in range(10):
        z = spencer.round(
            np.empty((0, 3000)), p, unbiased=True, strata=strata, rng=seed, effort=0.01
        )
        assert np.bincount(strata, z).tolist() == [100] * 3


def test_a_table_is_rounded_within_one_in_every_margin():
    margins = np.vstack([np.kron(np.eye(12), np.ones(9)), np.kron(np.ones(12), np.eye(9))])
    p = np.random.default_rng(0).random(108)
    draws = np.array([spencer.round(margins, p, unbiased=True, rng=seed) for seed in range(60)])
    assert abs((draws - p) @ margins.T).max() < 1
    assert not refuted(draws, p)


@pytest.mark.parametrize("options", [{}, {"unbiased": True}, {"strata": np.arange(120) % 30}])
@pytest.mark.parametrize("whole", [False, True])
def test_layout_type_and_threads_change_nothing(options, whole):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(70, 120)).astype(np.float32) * (rng.random((70, 120)) < 0.5)
    A, p = A.round() if whole else A, rng.random(120)
    forms = [A.astype(float), np.asfortranarray(A), sp.csr_array(A), sp.csc_array(A)]
    expected = spencer.round(A, p, rng=0, effort=0.02, threads=1, **options)
    for form in forms + [A.astype(np.int8)] * whole:
        assert (spencer.round(form, p, rng=0, effort=0.02, **options) == expected).all()


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_scale_does_not_matter(scale):
    A, p = np.random.default_rng(0).normal(size=(3, 300)), np.full(300, 0.2)
    assert error(A, spencer.round(A * scale, p, unbiased=True, rng=0, effort=0.1), p) < 0.2


@pytest.mark.parametrize("method", ["auto", "jss"])
def test_progress_rises_and_its_errors_pass(method):
    A, p, fractions = RNG.normal(size=(200, 400)), np.full(400, 0.3), []
    spencer.round(A, p, method=method, progress=lambda done, best: fractions.append(done))
    assert fractions == sorted(fractions)
    assert 0 < fractions[-1] <= 1
    with pytest.raises(ZeroDivisionError):
        spencer.round(A, p, method=method, progress=lambda done, best: done > 0 and 1 / 0)


@pytest.mark.parametrize(
    ("p", "options", "cause"),
    [
        ([0.5, np.nan, 0.5], {}, r"p\[1\] is NaN"),
        ([0.5, 0.5, 1.5], {}, r"p\[2\] is 1.5, outside 0 to 1"),
        ([-0.1, 0.5, 0.5], {}, r"p\[0\] is -0.1"),
        ([0.5, 0.5], {}, r"p must have one entry per .*\(3,\)"),
        ([0.5] * 3, {"strata": [0, 7]}, "strata .* 2"),
        ([0.5] * 3, {"effort": -1}, "effort .* got -1"),
    ],
)
def test_faulty_chances_are_named(p, options, cause):
    with pytest.raises(ValueError, match=cause):
        spencer.round(np.ones((2, 3)), p, **options)
    with pytest.raises(ValueError, match=cause):
        sample(np.ones((3, 2)), p, **options)


def test_a_small_unbiased_rounding_stays_random():
    A, p = np.random.default_rng(0).normal(size=(3, 20)), np.full(20, 0.5)

    def draws(**options):
        return np.array(
            [spencer.round(A, p, unbiased=True, rng=s, effort=0.02, **options) for s in range(150)]
        )

    searched, usual, tossed = draws(randomness=0), draws(), draws(randomness=1)
    assert len(np.unique(searched, axis=0)) < 40 and len(np.unique(usual, axis=0)) > 120
    errors = [np.mean([error(A, z, p) for z in own]) for own in (searched, usual, tossed)]
    assert errors[0] < errors[1] < 0.5 * errors[2]
    with pytest.raises(ValueError, match="needs unbiased=True"):
        spencer.round(A, p, randomness=0.5)
