"""Seeded families of matrices."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp


def _rng():
    return np.random.default_rng(2024)


def signs(m, n):
    return _rng().integers(0, 2, (m, n), dtype=np.int8) * 2 - 1


def gaussian(m, n):
    return _rng().standard_normal((m, n), dtype=np.float32)


def scaled(m, n, axis):
    """Gaussian, with a log-normal scale for each row (axis 0) or column (axis 1)."""
    shape = (m, 1) if axis == 0 else (1, n)
    return gaussian(m, n) * np.exp(np.random.default_rng(1).standard_normal(shape))


def factored(n, factors):
    """Gaussian, plus a product of two thin Gaussian matrices."""
    left, right = np.random.default_rng(1).standard_normal((2, factors, n), dtype=np.float32)
    return gaussian(n, n) + left.T @ right


def decaying(m, n):
    left = np.random.default_rng(1).standard_normal((m, m))
    return left @ (gaussian(m, n) / np.arange(1, m + 1)[:, None])


def heavy_tailed(n):
    return _rng().standard_t(3, (n, n)).astype(np.float32)


def hadamard(n):
    rng = _rng()
    return (scipy.linalg.hadamard(n, np.int8) * signs(1, n))[rng.permutation(n)][
        :, rng.permutation(n)
    ]


def degree_16(n):
    """Each column has up to 16 ones."""
    where = _rng().integers(0, n, 16 * n, np.int32), np.repeat(np.arange(n, dtype=np.int32), 16)
    return (sp.csr_array((np.ones(16 * n, np.int8), where), shape=(n, n)) > 0).astype(float)


def boxes(n, dimensions):
    rng = _rng()
    ends, points = np.sort(rng.random((n, 1, dimensions, 2))), rng.random((n, dimensions))
    return ((ends[..., 0] < points) & (points < ends[..., 1])).all(2).astype(np.int8)


def halfplanes(n):
    rng = _rng()
    normals = rng.standard_normal((n, 2))
    levels = (normals * rng.random((n, 2))).sum(1, keepdims=True)
    return (normals @ rng.random((2, n)) > levels).astype(np.int8)


def prefixes(n, permutations):
    rng = _rng()
    return np.vstack([np.tri(n, dtype=np.int8)[:, rng.permutation(n)] for _ in range(permutations)])


def progressions(n):
    """Every arithmetic progression of two or more terms within 0 to n − 1."""
    sets = [
        range(first, last + 1, step)
        for step in range(1, n)
        for first in range(n)
        for last in range(first + step, n, step)
    ]
    rows = np.repeat(np.arange(len(sets)), [len(terms) for terms in sets])
    return sp.csr_array((np.ones(len(rows)), (rows, np.concatenate(sets))))
