import numpy as np
import pytest
import scipy.stats

from spencer.jss import SumTree


def assert_samples_follow(tree, weights):
    expected = np.asarray(weights, float) / np.sum(weights)
    np.testing.assert_allclose(tree.probabilities(), expected, rtol=1e-9, atol=1e-200)
    counts = np.bincount(tree.sample(50_000, rng=0), minlength=len(expected))
    assert not counts[expected == 0].any()
    assert (scipy.stats.binom.pmf(counts, 50_000, expected) > 1e-8).all()


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64, 101])
def test_samples_follow_the_weights(size, kernels):
    weights = np.random.default_rng(size).random(size)
    weights[1::3] = 0
    tree = SumTree(weights)
    assert_samples_follow(tree, weights)
    for index in range(0, size, 2):
        tree.multiply(index, index + 0.5)
        weights[index] *= index + 0.5
    assert_samples_follow(tree, weights)


def test_tiny_weights_survive_beside_huge_ones():
    tree = SumTree([1e300, 1e-300, 3e300, 2e-300, 5e-300])
    assert_samples_follow(tree, [1, 0, 3, 0, 0])
    tree.multiply(0, 0)
    tree.multiply(2, 0)
    assert_samples_follow(tree, [0, 1, 0, 2, 5])


@pytest.mark.parametrize("factor", [1e300, 1e-300])
def test_weights_may_leave_the_range_of_a_double(factor):
    tree = SumTree([1.7e308, 0.85e308, 1.7e308])
    for _ in range(10):
        for index in range(3):
            tree.multiply(index, factor)
    assert_samples_follow(tree, [2, 1, 2])


def test_no_error_builds_up_over_millions_of_updates():
    rng = np.random.default_rng(1)
    logs = rng.normal(0.05, 0.003, 2_000_000)
    indices = rng.permuted(np.tile(np.arange(20), (len(logs) // 20, 1)), axis=1).ravel()
    tree = SumTree(np.ones(20))
    for index, factor in zip(indices.tolist(), np.exp(logs).tolist(), strict=True):
        tree.multiply(index, factor)
    totals = np.bincount(indices, logs - 0.05)  # each weight has grown by about e^5000
    assert_samples_follow(tree, np.exp(totals))


@pytest.mark.parametrize("weights", [[], [[1.0]], [1, -1], [1, np.nan], [np.inf]])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights"):
        SumTree(weights)


def test_bad_calls():
    tree = SumTree([1.0])
    with pytest.raises(IndexError):
        tree.multiply(1, 2)
    with pytest.raises(ValueError, match="factor"):
        tree.multiply(0, np.nan)
    tree.multiply(0, 0)
    with pytest.raises(ValueError, match="every weight is zero"):
        tree.sample(1)
