import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import spencer


def signs(m, n, seed=0):
    return np.random.default_rng(seed).choice([-1, 1], (m, n))


def small_problem(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.choice([0.1, 0.5, 1]))
    A = A * rng.standard_normal((m, n)) if seed % 2 else A
    return A, rng.standard_normal(m) * 3 if seed % 3 == 0 else None


@pytest.mark.parametrize("method", ["auto", "relax", "repair", "multiflip"])
def test_against_brute_force(method):
    for seed in range(120):
        A, b = small_problem(seed)
        offset = 0 if b is None else b
        every = np.array(list(itertools.product([-1, 1], repeat=A.shape[1])))
        optimum = np.abs(every @ A.T - offset).max(1).min()
        r = spencer.solve(A, target=b, method=method, rng=seed, effort=0.2)
        assert r.discrepancy == pytest.approx(np.abs(A @ r.x - offset).max(), abs=1e-12)
        assert r.lower_bound <= optimum + 1e-12
        assert not r.optimal or r.discrepancy <= optimum + 1e-12
        assert r.optimal or method != "auto"


FORMS = {
    **{t: lambda A, t=t: A.astype(t) for t in ("?", "i1", "u2", ">i4", "u8", "f2", ">f8", "g")},
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, 1)[:, ::2],
    "reversed": lambda A: A[::-1].copy()[::-1],
    "lists": lambda A: A.tolist(),
    "sets": lambda A: [set(np.flatnonzero(row)) for row in A],
    "tiny": lambda A: A * 1e-300,
    "huge": lambda A: A * 1e300,
    **{f: lambda A, f=f: sp.csr_array(A).asformat(f) for f in ("csr", "csc", "coo", "lil", "dok")},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("density", [0.08, 0.5])
def test_every_form_gives_the_plain_coloring(form, density):
    A = (np.random.default_rng(1).random((90, 101)) < density).astype(int)
    x = spencer.color(FORMS[form](A), rng=2, effort=0.1)
    assert x.dtype == np.int64
    assert (x == spencer.color(A, rng=2, effort=0.1)).all()


def large_matrices():
    rng = np.random.default_rng(0)
    where = rng.integers(0, 60_000, (2, 300_000))
    yield signs(1500, 1700)
    yield rng.standard_normal((700, 650))
    yield rng.integers(-999, 999, (300, 400))
    yield sp.coo_array((rng.standard_normal(300_000), tuple(where)))


@pytest.mark.parametrize("A", list(large_matrices()))
def test_threads_and_kernels_do_not_change_the_result(A, monkeypatch):
    r = spencer.solve(A, rng=3, threads=1, effort=0.5)
    assert r.discrepancy == pytest.approx(np.abs(A @ r.x).max())
    assert r.discrepancy < 0.7 * spencer.solve(A, method="random", rng=3).discrepancy
    assert (spencer.color(A, rng=3, threads=3, effort=0.5) == r.x).all()
    monkeypatch.setenv("SPENCER_KERNELS", "portable")
    assert (spencer.color(A, rng=3, effort=0.5) == r.x).all()


def test_calls_from_several_threads():
    A = signs(200, 200)
    with ThreadPoolExecutor(3) as pool:
        colorings = list(pool.map(lambda _: spencer.color(A, rng=1, effort=0.2), range(3)))
    assert (np.array(colorings) == colorings[0]).all()


@pytest.mark.parametrize("low", [-1, 0])
def test_messages_match_relax_on_random_bits(low):
    A = np.maximum(signs(1501, 1499), low)
    r = spencer.solve(A, rng=0)
    assert r.method == "messages"
    assert r.discrepancy <= spencer.solve(A, method="relax", rng=0).discrepancy


def test_few_real_rows():
    rng = np.random.default_rng(0)
    assert spencer.solve(rng.random((1, 1000)), target=[3.5], rng=0).discrepancy < 1e-9
    assert spencer.solve(rng.standard_normal((3, 5000)), rng=0).discrepancy < 1e-3


def test_both_signs_are_equally_likely():
    assert 70 < sum(spencer.color([[5, 3, 1]], rng=seed)[0] > 0 for seed in range(200)) < 130


@pytest.mark.parametrize("method", ["auto", "jss", "walk", "random"])
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (4, 30)])
def test_empty_matrices(method, shape):
    r = spencer.solve(np.zeros(shape), method=method)
    assert (r.discrepancy, r.optimal, np.abs(r.x).tolist()) == (0, True, [1] * shape[1])


def test_integers_are_exact():
    A = np.array([[2**62 + 1] * 3])
    assert spencer.discrepancy(A, [1, 1, 1]) == 3 * 2**62 + 3
    assert spencer.discrepancy(sp.csr_array(A), [1, 1, 1]) == 3 * 2**62 + 3
    assert spencer.solve(A).discrepancy == 2**62 + 1
    twice = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert spencer.solve(twice).discrepancy == 200


@pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")
@pytest.mark.parametrize("method", ["auto", "jss"])
def test_stopping(method):
    A = signs(300, 300)
    assert spencer.solve(A, method=method, rng=0, time_limit=0).status == "time_limit"
    r = spencer.solve(A, method=method, rng=0, progress=lambda fraction, best: True)
    assert (r.status, r.discrepancy) == ("stopped", np.abs(A @ r.x).max())
    with pytest.raises(ZeroDivisionError):
        spencer.solve(A, method=method, progress=lambda fraction, best: 1 / 0)


def test_round_keeps_whole_entries_and_beats_chance():
    A, p = signs(100, 300), np.random.default_rng(1).random(300)
    p[:2] = 0, 1
    z = spencer.round(A, p, rng=0)
    assert z[:2].tolist() == [0, 1]
    assert set(z) == {0, 1}
    assert np.abs(A @ (z - p)).max() < 6


def test_incidence():
    A, elements = spencer.incidence([{"b", "a"}, ["c", "a", "a"]])
    assert (A.toarray().tolist(), elements) == ([[1, 1, 0], [1, 0, 1]], ["a", "b", "c"])


def corrupt():
    A = sp.csr_array(np.eye(3))
    A.indices[1] = 7
    return A


@pytest.mark.parametrize(
    ("A", "options", "message"),
    [
        ([[1, 2], [3, np.nan]], {}, r"A\[1, 1\] is NaN"),
        (sp.csc_array([[0, np.inf]]), {"method": "jss"}, r"A\[0, 1\] is infinite"),
        ([[1, 2], [3]], {}, r"ragged.*A\[1\]"),
        ([[1, "x"]], {}, r"A\[0, 1\] is 'x'"),
        ([[1j]], {}, "complex"),
        (np.ma.masked_equal([[1, 2]], 2), {}, r"A\[0, 1\] is masked"),
        ([1, 2], {}, "two dimensions"),
        (corrupt(), {}, r"indices\[1\] is 7"),
        (np.broadcast_to(1, (1, 2**31)), {}, "limit"),
        ([[1]], {"target": [1, 2]}, "one entry per row"),
        ([[1]], {"effort": 0}, "effort"),
        ([[1]], {"threads": 1.5}, "threads"),
        ([[1]], {"method": "best"}, "method"),
        (np.ones((1, 41)), {"method": "exhaustive"}, "at most 40 columns"),
    ],
)
def test_bad_input_names_its_cause(A, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        spencer.solve(A, **options)
