"""Uses spencer's compiled parts from Cython, with no Python call in the loops."""

from libc.stdint cimport int8_t, uint64_t

from spencer cimport c_api
from spencer.jss.chw cimport Iteration
from spencer.jss.sum_tree cimport SumTree

import numpy as np

from spencer import jss


def color(const double[:, ::1] A, uint64_t seed):
    """Signs for the columns of a matrix that is not empty, through the C interface."""
    cdef int8_t[::1] signs = np.empty(A.shape[1], np.int8)
    cdef c_api.spencer_matrix matrix = c_api.spencer_dense_matrix(
        A.shape[0], A.shape[1], c_api.SPENCER_FLOAT64, &A[0, 0])
    cdef c_api.spencer_settings settings = c_api.spencer_default_settings()
    cdef c_api.spencer_status status
    settings.seed = seed
    with nogil:
        status = c_api.spencer_color(&matrix, &settings, &signs[0], NULL)
    if status != c_api.SPENCER_OK:
        raise ValueError(c_api.spencer_status_message(status).decode())
    return np.asarray(signs)


def draw_without_replacement(weights, const double[::1] uniforms):
    """One index per uniform number, each in proportion to the weights that are left."""
    cdef SumTree tree = SumTree(weights)
    cdef Py_ssize_t[::1] drawn = np.empty(uniforms.shape[0], np.intp)
    cdef Py_ssize_t k
    if uniforms.shape[0] > np.count_nonzero(weights):
        raise ValueError("more draws than weights")
    with nogil:
        for k in range(uniforms.shape[0]):
            drawn[k] = tree.draw(uniforms[k])
            tree.mult(drawn[k], 0)
    return np.asarray(drawn)


def optimize(A, linear, double delta, Py_ssize_t steps):
    """The mean of `steps` steps of Optimize on <linear, x> + delta max|A x|."""
    optimizer = jss.Optimizer(A, rng=0)
    optimizer.aim(linear, delta)
    cdef Iteration iteration = optimizer
    cdef double[::1] x = np.empty(iteration.columns)
    with nogil:
        iteration.advance(steps)
        iteration.write_mean(&x[0])
    return np.asarray(x)
