import collections

import numpy as np
import pytest
import scipy.sparse as sp

import spencer
from spencer._reports import _measures

TABLES = {
    "one column": (lambda rng: rng.normal(size=(120, 1)), [60, 60]),
    "many columns": (lambda rng: rng.normal(size=(100, 60)), [50, 50]),
    "skewed": (lambda rng: rng.lognormal(0, 1.5, (200, 4)), [170, 30]),
    "related": (lambda rng: rng.normal(size=(160, 1)) + rng.normal(size=(160, 8)) / 3, [20] * 8),
    "labels": (lambda rng: sp.csr_array(1.0 * (rng.random((200, 40)) < 0.05)), [160, 40]),
}
GRADES = ("more alike than chance", "less alike than chance", "less alike than in most", "")


def verdict(X, folds, rng=0):
    return " ".join(str(spencer.balance(X, folds, rng=rng)).split("\n\n")[0].split())


@pytest.fixture(params=[7, 15, 101])
def draws(request, monkeypatch):
    """Small tables stand in for large ones, which get fewer random splits."""
    monkeypatch.setattr(_measures, "count_draws", lambda _: request.param)


@pytest.mark.parametrize("name", TABLES)
def test_random_splits_are_seldom_praised_or_blamed(name, draws):
    rng, (make, sizes) = np.random.default_rng(0), TABLES[name]
    folds = np.repeat(np.arange(len(sizes)), sizes)
    said = (verdict(make(rng), rng.permutation(folds), rng) for _ in range(60))
    counts = collections.Counter(next(g for g in GRADES if g in text) for text in said)
    assert counts[GRADES[0]] <= 6 and counts[GRADES[1]] <= 4 and counts[""] >= 47


@pytest.mark.parametrize("name", TABLES)
def test_a_good_split_is_praised_until_one_column_is_off(name, draws):
    rng, (make, sizes) = np.random.default_rng(0), TABLES[name]
    X = make(rng)
    folds = spencer.split(X, sizes, rng=0)
    assert GRADES[0] in verdict(X, folds)
    off = rng.normal(size=len(folds)) + 3 * (folds == 1)
    both = sp.hstack([X, sp.csr_array(off[:, None])]) if sp.issparse(X) else np.c_[X, off]
    assert GRADES[1] in verdict(both, folds) and f"is x{X.shape[1]} (" in verdict(both, folds)


def test_missing_values_get_a_note_and_not_the_headline():
    folds, age = np.arange(100) % 2, np.arange(100.0)
    dose = np.where((folds == 1) & (age % 10 < 8), np.nan, 1)
    report = spencer.balance({"age": age, "dose": dose}, folds)
    assert "column is age" in verdict({"age": age, "dose": dose}, folds)
    assert "Missing values of dose are less even" in str(report)


def test_few_rows_prove_little():
    assert "as in the best of 101" in verdict({"sex": list("ffmm") * 4}, [0, 1] * 8)
    text = str(spencer.balance({"mass": [1.5, 2, 8, 9]}, [0, 0, 1, 1]))
    assert "about as alike as chance" in text and "That difference is large" in text


def test_nothing_to_compare():
    assert "only one group" in verdict({"x": [1.5, 2.5]}, [0, 0])
    assert "No column has values that differ" in verdict({"x": [1.5] * 4}, [0, 1] * 2)
