"""The walk of csrc/walk.c, and its deterministic counterpart for fractional points."""

import numpy as np

from libc.stdint cimport int8_t, int64_t, uint64_t
from libc.string cimport memcpy


cdef extern from "walk.h" nogil:
    ctypedef struct spencer_random:
        uint64_t state

    ctypedef struct spencer_walk:
        int64_t rows
        spencer_random random
        double *sums

    int spencer_walk_create(int64_t, uint64_t, spencer_walk **)
    int spencer_walk_step(spencer_walk *, const double *, int8_t *)
    int spencer_walk_step_sparse(spencer_walk *, int64_t, const int64_t *, const double *, int8_t *)
    int spencer_walk_round(spencer_walk *, int64_t, const int64_t *, const double *, double,
                           int8_t *)
    void spencer_walk_free(spencer_walk *)


cdef class Walker:
    """`step` and `state` keep the GIL from start to end, so threads cannot interleave in them."""

    cdef spencer_walk *walk
    cdef readonly int64_t count

    def __cinit__(self, int64_t rows, uint64_t seed):
        if spencer_walk_create(rows, seed, &self.walk):
            raise MemoryError(f"no memory for a walk with {rows} rows")

    def __dealloc__(self):
        spencer_walk_free(self.walk)

    @property
    def rows(self):
        return self.walk.rows

    def step(self, const double[::1] values not None, const int64_t[::1] indices):
        """The sign, or 0 if the vector is refused, which leaves the walk as it was."""
        cdef int64_t entries = values.shape[0]
        cdef const double *first = &values[0] if entries else NULL
        cdef int8_t sign = 0
        if entries != (self.walk.rows if indices is None else indices.shape[0]):
            return 0
        if indices is None:
            spencer_walk_step(self.walk, first, &sign)
        else:
            spencer_walk_step_sparse(
                self.walk, entries, &indices[0] if entries else NULL, first, &sign
            )
        self.count += sign != 0
        return sign

    def state(self):
        """The sums, the state of the generator and the count."""
        sums = np.empty(self.walk.rows)
        cdef double[::1] view = sums
        if self.walk.rows:
            memcpy(&view[0], self.walk.sums, self.walk.rows * sizeof(double))
        return sums, self.walk.random.state, self.count

    def restore(self, const double[::1] sums not None, random=None, int64_t count=0):
        if sums.shape[0] != self.walk.rows:
            raise ValueError(f"{sums.shape[0]} sums for a walk with {self.walk.rows} rows")
        if random is not None:
            self.walk.random.state = random
        if self.walk.rows:
            memcpy(self.walk.sums, &sums[0], self.walk.rows * sizeof(double))
        self.count = count

    def round(
        self,
        const double[::1] values,
        const int64_t[::1] offsets,
        const int64_t[::1] indices,
        double[::1] x,
    ):
        """Rounds each x[k] in turn. Its vector is valid, and lies at offsets[k]."""
        cdef Py_ssize_t k
        cdef int64_t entries
        cdef bint sparse = indices is not None
        cdef int8_t sign = 1
        with nogil:
            for k in range(x.shape[0]):
                entries = offsets[k + 1] - offsets[k]
                spencer_walk_round(
                    self.walk,
                    entries,
                    &indices[offsets[k]] if sparse and entries else NULL,
                    &values[offsets[k]] if entries else NULL,
                    x[k],
                    &sign,
                )
                x[k] = sign


def descend(
    const double[::1] values,
    const int64_t[::1] offsets,
    const int64_t[::1] indices,
    double[::1] x,
    double[::1] residual,
    const double[::1] weights,
):
    """Moves each x[k] in turn within [−1, 1] to the least weighted sum of squared residuals."""
    cdef Py_ssize_t k
    cdef int64_t at, row
    cdef bint sparse = indices is not None
    cdef double along, square, move
    with nogil:
        for k in range(x.shape[0]):
            along = square = 0
            for at in range(offsets[k], offsets[k + 1]):
                row = indices[at] if sparse else at - offsets[k]
                along += weights[row] * values[at] * residual[row]
                square += weights[row] * values[at] * values[at]
            if square > 0:
                move = min(max(x[k] - along / square, -1.0), 1.0) - x[k]
                x[k] = min(max(x[k] + move, -1.0), 1.0)
                for at in range(offsets[k], offsets[k + 1]):
                    residual[indices[at] if sparse else at - offsets[k]] += move * values[at]
