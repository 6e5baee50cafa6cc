"""Products with a block of columns, in double precision.

Each sum runs in the order of its terms. Stored zeros then change no bit, so a matrix gives the same
products whether it is dense or sparse. Column k lies at offsets[k], and is dense without `indices`.
"""

from libc.stdint cimport int64_t


def add_columns(
    const double[::1] values,
    const int64_t[::1] offsets,
    const int64_t[::1] indices,
    const double[::1] x,
    double[::1] total,
):
    """Adds x[k] times column k to `total`."""
    cdef Py_ssize_t k
    cdef int64_t at, start
    cdef double factor
    cdef bint sparse = indices is not None
    with nogil:
        for k in range(x.shape[0]):
            factor, start = x[k], offsets[k]
            if sparse:
                for at in range(start, offsets[k + 1]):
                    total[indices[at]] += factor * values[at]
            else:
                for at in range(total.shape[0]):
                    total[at] += factor * values[start + at]


def dot_columns(
    const double[::1] values,
    const int64_t[::1] offsets,
    const int64_t[::1] indices,
    const double[::1] y,
    double[::1] out,
):
    """Writes the inner product of column k and y to out[k]."""
    cdef Py_ssize_t k
    cdef int64_t at
    cdef double total
    cdef bint sparse = indices is not None
    with nogil:
        for k in range(out.shape[0]):
            total = 0
            for at in range(offsets[k], offsets[k + 1]):
                total += values[at] * y[indices[at] if sparse else at - offsets[k]]
            out[k] = total
