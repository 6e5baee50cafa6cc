import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import spencer


def unsorted(A):
    backwards = sp.csr_array(A[:, ::-1])
    return sp.csr_array((backwards.data, A.shape[1] - 1 - backwards.indices, backwards.indptr))


def with_duplicates_and_zeros(A):
    m, n = A.shape
    values = np.stack([3 * A, -2 * A], axis=2).ravel()
    return sp.csr_array((values, np.tile(np.repeat(np.arange(n), 2), m), 2 * n * np.arange(m + 1)))


def long_indices(A):
    B = sp.csc_array(A)
    B.indices, B.indptr = B.indices.astype(np.int64), B.indptr.astype(np.int64)
    return B


def contents(A):
    return pickle.dumps(vars(A) if sp.issparse(A) and A.format != "dok" else A)


FORMS = {
    **{t: lambda A, t=t: A.astype(t) for t in ("?", "i1", "u2", ">i4", "u8", "f2", ">f8", "g")},
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, 1)[:, ::2],
    "reversed": lambda A: A[::-1].copy()[::-1],
    "lists": lambda A: A.tolist(),
    "sets": lambda A: [set(np.flatnonzero(row)) for row in A],
    "unsorted": unsorted,
    "duplicates": with_duplicates_and_zeros,
    "int64 indices": long_indices,
    "csr_matrix": sp.csr_matrix,
    "pandas": lambda A: pytest.importorskip("pandas").DataFrame(A),
    "nullable": lambda A: pytest.importorskip("pandas").DataFrame(A, dtype="Int8"),
    "polars": lambda A: pytest.importorskip("polars").DataFrame(A),
    "tiny": lambda A: A * 1e-300,
    "huge": lambda A: A * 1e300,
    **{
        f: lambda A, f=f: sp.csr_array(A).asformat(f)
        for f in ("csr", "csc", "coo", "lil", "dok", "bsr")
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("density", [0.03, 0.5])
def test_every_form_gives_the_plain_coloring(form, density):
    A = (np.random.default_rng(1).random((90, 101)) < density).astype(int)
    A[0, -1] = 1  # so that sets name every column
    given = FORMS[form](A)
    before = contents(given)
    x = spencer.color(given, rng=2, effort=0.1)
    assert contents(given) == before
    assert x.dtype == np.int64
    assert (x == spencer.color(A, rng=2, effort=0.1)).all()


def test_a_read_only_file_map(tmp_path):
    A = np.random.default_rng(0).normal(size=(80, 90))
    np.save(tmp_path / "A.npy", A)
    mapped = np.load(tmp_path / "A.npy", mmap_mode="r")
    assert (spencer.color(mapped, rng=0) == spencer.color(A, rng=0)).all()


def test_diagonals():
    A = sp.diags([1.0, 1.0], [0, 1], (99, 100))
    assert spencer.solve(A, rng=0).discrepancy == 0


def test_the_whole_range_of_floats_in_one_matrix():
    A = np.random.default_rng(0).normal(size=(30, 30))
    A[:10] *= 1e300
    A[10:20] *= 1e-300
    r = spencer.solve(A, rng=0)
    assert r.discrepancy == pytest.approx(np.abs(A @ r.x).max())
    assert r.discrepancy < 2e300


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
