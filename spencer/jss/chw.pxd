from libc.stdint cimport int8_t, uint64_t

from spencer.jss._lines cimport Lines
from spencer.jss.sum_tree cimport SumTree


# Make one with spencer.jss.Optimizer, a subclass, and give it a program with its `aim` method.
cdef class Iteration:
    # Runs more steps. One thread at a time may use an instance.
    cdef void advance(self, Py_ssize_t steps) noexcept nogil
    # Writes the mean of the points since `aim`, one number per column.
    cdef void write_mean(self, double *x) noexcept nogil
    cdef readonly Py_ssize_t rows, columns, steps

    # The rest is private.
    cdef void _draw_rows(self) noexcept nogil
    cdef void _move_point(self) noexcept nogil
    cdef void _estimate_by_squares(self) noexcept nogil
    cdef double _estimate_by_sizes(self) noexcept nogil
    cdef void _mult_column(self, Py_ssize_t j, double step, double common) noexcept nogil
    cdef void _sweep(self, double step) noexcept nogil
    cdef void _draw(self, SumTree tree) noexcept nogil
    cdef double _uniform(self) noexcept nogil
    cdef Lines _rows, _columns
    cdef SumTree _weights, _offset_sizes
    cdef float[::1] _x, _anchor, _scale, _drift, _row_sum, _offset, _pull, _column_sum
    cdef double[::1] _linear, _total, _row_counts, _uniforms
    cdef Py_ssize_t[::1] _drawn
    cdef int8_t[::1] _signs
    cdef double _point_step, _weight_step, _shift, _lead
    cdef Py_ssize_t _batch, _period
    cdef bint _anchored, _sweeps
    cdef uint64_t _random
