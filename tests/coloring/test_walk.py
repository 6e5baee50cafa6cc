import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import binom

from spencer._coloring._walk import Walk

VECTORS = np.random.default_rng(0).standard_normal((200, 6))
VECTORS[np.abs(VECTORS) < 0.5] = 0


def run(walk, vectors):
    return [walk.step(vector) for vector in vectors]


def test_the_sums_are_the_signed_sum_and_stay_small():
    vectors, walk = np.random.default_rng(1).standard_normal((10_000, 10)), Walk(10, 0)
    running = np.cumsum(np.array(run(walk, vectors))[:, None] * vectors, 0)
    np.testing.assert_allclose(walk.sums, running[-1], atol=1e-9)
    assert np.abs(running).max() < 20  # random signs reach about 200
    assert (walk.m, walk.count) == (10, 10_000)


def test_a_sequence_built_against_the_greedy_rule():
    total, vectors = np.array([1.0, 0]), [np.array([1.0, 0])]
    for _ in range(5000):
        along = total / np.linalg.norm(total)
        vectors.append(np.array([-along[1], along[0]]) - 1e-6 * along)
        total = total + vectors[-1]
    walk = Walk(2, 0)
    run(walk, vectors)
    assert np.linalg.norm(total) > 70
    assert np.linalg.norm(walk.sums) < 10


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e155, 1e300])
def test_scale_does_not_matter(scale):
    assert run(Walk(6, 0), VECTORS * scale) == run(Walk(6, 0), VECTORS)


def test_scales_may_be_mixed():
    walk = Walk(2, 0)
    run(walk, [[1e300, 0], [0, 1e-300]] * 100)
    assert not walk.sums.any()


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array, sp.coo_array, sp.lil_matrix])
@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (6,)])
def test_sparse_vectors_match_dense_ones(form, shape):
    try:
        vectors = [form(vector.reshape(shape)) for vector in VECTORS[:40]]
    except ValueError:
        pytest.skip("this format has two dimensions")
    assert run(Walk(6, 0), vectors) == run(Walk(6, 0), VECTORS[:40])


def test_indices_may_be_unsorted_or_empty():
    walk = Walk(6, 0)
    found = [walk.step(v[v != 0][::-1], indices=np.flatnonzero(v)[::-1]) for v in VECTORS]
    assert found == run(Walk(6, 0), VECTORS)
    assert walk.step([], indices=[]) in (-1, 1)


def test_each_sign_is_fair():
    assert np.abs(np.mean([run(Walk(6, s), VECTORS[:10]) for s in range(1000)], 0)).max() < 0.13


@pytest.mark.parametrize("share", [0.5, 0.25, 0.3])
def test_a_copy_resumes_exactly(share):
    walk = Walk(6, 0, share=share)
    run(walk, VECTORS[:77])
    copies = pickle.loads(pickle.dumps(walk)), copy.copy(walk), copy.deepcopy(walk)
    expected = run(walk, VECTORS[77:])
    for other in copies:
        assert run(other, VECTORS[77:]) == expected
        assert (other.count, other.sums.tolist()) == (200, walk.sums.tolist())


def test_format_1_still_opens():
    walk = pickle.loads(
        bytes.fromhex(
            "80049560000000000000008c077370656e636572948c0457616c6b9493942981947d94288c0776657273"
            "696f6e944b018c0473756d73944310000000000000e0bf00000000000000c0948c0672616e646f6d948a"
            "0994894ce280cca78a008c05636f756e74944b0275622e"
        )
    )
    assert (walk.count, walk.sums.tolist()) == (2, [-0.5, -2.0])
    assert run(walk, [[0, 0]] * 8) == [-1, 1, -1, -1, 1, -1, -1, -1]


@pytest.mark.parametrize("share", [0, 0.0004, 0.1, 0.25, 2 / 3, 1])
def test_each_vector_gets_the_share_as_its_chance(share):
    vectors = np.exp(VECTORS[:12])
    counts = (np.array([run(Walk(6, s, share=share), vectors) for s in range(600)]) > 0).sum(0)
    assert (
        np.minimum(binom.cdf(counts, 600, share), binom.sf(counts - 1, 600, share)) > 1e-4
    ).all()


@pytest.mark.parametrize("share", [0.1, 0.25, 1 / 3])
def test_unequal_shares_stay_balanced(share):
    vectors = np.c_[np.ones(5000), np.random.default_rng(0).normal(size=(5000, 3))]
    walk = Walk(4, 0, share=share)
    sums = np.cumsum((np.array(run(walk, vectors)) - (2 * share - 1))[:, None] * vectors, 0)
    np.testing.assert_allclose(walk.sums, sums[-1], atol=1e-8)
    assert abs(sums).max() < 12  # coins reach about 100
    assert (walk.share, walk.count) == (share, 5000)


@pytest.mark.parametrize("share", [-0.1, 1.5, np.nan, "half", True])
def test_a_senseless_share_is_refused(share):
    with pytest.raises((ValueError, TypeError), match="share must be"):
        Walk(3, share=share)


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="format 3"):
        Walk(1).__setstate__({"version": 3})


@pytest.mark.parametrize(
    ("vector", "indices", "message"),
    [
        ([1, 2], None, r"shape \(3,\)"),
        ([1, np.nan, 1], None, r"vector\[1\] is NaN"),
        ([np.inf], [2], r"vector\[2\] is infinite"),
        ([1e308, 0, 0], None, "overflow"),
        ([1, 1], [0, 3], r"indices\[1\] is 3"),
        ([1], [-1], r"indices\[0\] is -1"),
        ([1, 1, 1], [2, 0, 2], "2 more than once"),
        (sp.eye(3), None, "must have shape"),
    ],
)
@pytest.mark.parametrize("share", [0.5, 0.3])
def test_a_refused_vector_leaves_no_trace(vector, indices, message, share):
    walk = Walk(3, 0, share=share)
    walk.step([1, 2, 3])
    before = walk.__getstate__()
    with pytest.raises(ValueError, match=message):
        walk.step(vector, indices=indices)
    assert walk.__getstate__() == before
    assert walk.step([1, 1], indices=[2, 0]) in (-1, 1)


def test_steps_from_two_threads_all_count():
    vectors, walk = np.random.default_rng(0).integers(-9, 9, (4000, 50)), Walk(50, 0)
    with ThreadPoolExecutor(2) as pool:
        signs = np.array(list(pool.map(walk.step, vectors)))
    np.testing.assert_array_equal(walk.sums, signs @ vectors)
    assert walk.count == 4000


def test_masked_indices_are_refused():
    with pytest.raises(ValueError, match="masked"):
        Walk(3).step([1.0, 2.0], indices=np.ma.array([0, 1], mask=[False, True]))
