"""Samples and unbiased splits, held against their chances."""

import numpy as np
import pytest
import scipy.sparse as sp
from chances import refuted

import spencer
from spencer import sample, split

SKEWED = np.random.default_rng(0).lognormal(0, 1, (3, 24))


def census(rows):
    rng = np.random.default_rng(0)
    people = rng.lognormal(6, 1, rows)
    return {
        "people": people,
        "jobs": people * rng.lognormal(0, 0.5, rows),
        "area": np.where(np.arange(rows) < 5, np.nan, rng.lognormal(0, 1, rows)),
        "coast": rng.choice(["east", "west"], rows),
        "p": np.minimum(people / people.sum() * rows / 5, 1),
    }


def test_estimates_come_near_the_totals():
    table = census(1000)
    X = np.c_[table["people"], table["jobs"], np.nan_to_num(table["area"]), np.ones(1000)]
    X, p = np.c_[X, table["coast"] == "east"], table["p"]
    for given, chances, most in ((table, "p", 0.0045), (sp.csr_array(X), p, 0.013)):
        weights = np.array([sample(given, chances, rng=seed) / p for seed in range(31)])
        errors = abs(weights @ X / X.sum(0) - 1).max(1)
        assert np.median(errors) < most  # coins leave about 0.15


def test_samples_keep_extreme_chances():
    table = census(40)
    p = np.r_[0, 1, 1e-9, 1e-320, 1 - 1e-9, table.pop("p")[5:]]
    draws = np.array([sample(table, p, rng=seed, effort=0.01) for seed in range(400)])
    assert not refuted(draws, np.where(p < 1e-300, 0, p))
    assert abs(draws.sum(1) - p.sum()).max() < 1


def test_a_row_that_is_never_drawn_does_not_spoil_the_balance():
    x, p = np.random.default_rng(0).lognormal(size=500), np.r_[1e-9, np.full(499, 100 / 499)]
    assert (sample(x, p, rng=0) / p) @ x == pytest.approx(x[1:].sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("p", "size"), [(0, 0), (1, 1), (10, 10), (10.0, 10), (0.25, 10), (40, 40)]
)
def test_one_number_is_a_size_or_a_chance(p, size):
    table = census(40)
    z = sample(table, p, strata="coast", rng=0)
    assert z.sum() == size
    assert abs(z[table["coast"] == "east"].sum() - size * np.mean(table["coast"] == "east")) < 1


@pytest.mark.parametrize("p", [41, -1, 2.5, 1.0, np.nan, True])
def test_a_senseless_size_is_refused(p):
    with pytest.raises(ValueError, match="p is"):
        sample(census(40), p)


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ([27, 3], {}),
        ([18, 9, 3], {"match": "means"}),
        ([8, 8, 7, 7], {"match": "joint"}),
        ([27, 3], {"time_limit": 0}),
    ],
)
def test_an_unbiased_split_gives_every_row_the_shares(sizes, options):
    table = {"x": np.r_[1e3, SKEWED[0], np.arange(5)], "site": ["rare"] * 2 + ["a", "b"] * 14}
    folds = np.array(
        [split(table, sizes, unbiased=True, rng=s, effort=0.001, **options) for s in range(250)]
    )
    members = folds[:, :, None] == np.arange(len(sizes))
    assert (members.sum(1) == sizes).all()
    assert not refuted(members, np.array(sizes) / 30)


@pytest.mark.parametrize("sizes", [[0.8, 0.2], 7])
def test_an_unbiased_split_is_still_balanced(sizes):
    rng = np.random.default_rng(0)
    table = {"x": rng.normal(size=503), "y": rng.lognormal(size=503), "c": rng.random(503) < 0.3}
    reports = [spencer.balance(table, split(table, sizes, unbiased=True, rng=s)) for s in range(3)]
    assert np.mean([r.difference / r.random_difference for r in reports], 0).max() < 0.5
    assert np.mean([r.distance / r.random_distance for r in reports], 0).max() < 0.7


@pytest.mark.parametrize("option", ["fixed", "apart"])
def test_an_unbiased_split_refuses_what_it_cannot_honor(option):
    with pytest.raises(ValueError, match=f"cannot be combined with `{option}`"):
        split(np.arange(4.0), unbiased=True, **{option: [0, 1, 0, 1]})
