cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t


@cython.final
cdef class Lines:
    cdef readonly Py_ssize_t count, length, entries
    cdef readonly bint is_sparse
    cdef const int8_t *values
    cdef const int64_t *offsets
    cdef const int32_t *indices
    cdef readonly tuple arrays
    cdef const void *kernels

    cdef void add_signed(
        self, Py_ssize_t count, const Py_ssize_t *which, const int8_t *signs, float *out
    ) noexcept nogil
