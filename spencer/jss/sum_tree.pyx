"""A distribution that changes one weight at a time, and can be sampled, in logarithmic time."""

import operator

import numpy as np

from spencer._inputs import real_array, refuse_non_finite

cimport cython
from libc.math cimport frexp, isfinite, ldexp

from spencer.jss._kernels cimport chw_kernels, spencer_chw_kernels

# The total is kept between these, so that nothing is rescaled while a double can hold it.
cdef double LEAST_TOTAL = 1e-150, GREATEST_TOTAL = 1e307


@cython.final
cdef class SumTree:
    """The distribution proportional to `weights`, which are finite and not negative.

    Each sum is recomputed from its two children, never adjusted, so no error builds up. The
    weights are rescaled together before they overflow or vanish; one that falls 1e-500 or so
    below the largest may become zero.
    """

    # Node i of a level of width w has the children i and i + w. A rebuild is then whole vectors
    # added, with no shuffles.

    def __cinit__(self, weights):
        weights = real_array(weights, "weights")
        if weights.ndim != 1 or weights.size == 0:
            raise ValueError(f"weights must be a non-empty vector, not of shape {weights.shape}")
        refuse_non_finite(weights, "weights")
        if weights.min() < 0:
            raise ValueError(f"weights[{weights.argmin()}] is negative")
        self.size = weights.size
        widths = [self.size]
        while widths[self._depth] > 1:
            widths.append((widths[self._depth] + 1) // 2)
            self._depth += 1
        self._storage = np.zeros(sum(widths) + len(widths))  # a zero pads each odd level
        self._storage[: self.size] = weights
        cdef double[::1] nodes = self._storage
        cdef Py_ssize_t start = 0
        for level, width in enumerate(widths):
            self._levels[level], self._widths[level] = &nodes[start], width
            start += width + 1
        self.leaves = self._levels[0]
        self._kernels = spencer_chw_kernels()
        self.rebuild()

    def __len__(self):
        return self.size

    def multiply(self, index, double factor):
        """Multiplies one weight by a factor."""
        index = operator.index(index)
        if not 0 <= index < self.size:
            raise IndexError(f"index {index} is outside 0 to {self.size - 1}")
        if not (isfinite(factor) and factor >= 0):
            raise ValueError(f"factor must be finite and not negative, not {factor}")
        self.mult(index, factor)

    def sample(self, count, *, rng=None):
        """An array of `count` independent draws."""
        cdef double[::1] uniforms = np.random.default_rng(rng).random(operator.index(count))
        drawn = np.empty(uniforms.shape[0], np.intp)
        cdef Py_ssize_t[::1] view = drawn
        _refuse_empty(self)
        if view.shape[0]:
            self.draw_many(view.shape[0], &uniforms[0], &view[0])
        return drawn

    def probabilities(self):
        """The weights divided by their sum."""
        _refuse_empty(self)
        return self._storage[: self.size] / self.total()

    cdef double total(self) noexcept nogil:
        return self._levels[self._depth][0]

    cdef void rebuild(self) noexcept nogil:
        cdef const chw_kernels *kernels = <const chw_kernels *>self._kernels
        cdef Py_ssize_t width
        cdef int level, exponent = 0
        for level in range(self._depth):
            width = self._widths[level + 1]
            kernels.add_pairs(
                0, width, self._levels[level], self._levels[level] + width, self._levels[level + 1]
            )
        if self.total() > GREATEST_TOTAL:
            self._rescale(-64)
        elif 0 < self.total() < LEAST_TOTAL:
            frexp(self.total(), &exponent)
            self._rescale(-exponent)

    cdef void _rescale(self, int exponent) noexcept nogil:
        cdef Py_ssize_t leaf
        for leaf in range(self.size):
            self.leaves[leaf] = ldexp(self.leaves[leaf], exponent)
        self.rebuild()

    cdef void mult(self, Py_ssize_t leaf, double factor) noexcept nogil:
        cdef double old = self.leaves[leaf]
        cdef Py_ssize_t node = leaf, width
        cdef int level
        self.leaves[leaf] = old * factor
        for level in range(self._depth):
            width = self._widths[level + 1]
            node -= width * (node >= width)
            self._levels[level + 1][node] = (
                self._levels[level][node] + self._levels[level][node + width]
            )
        # A vanishing weight is saved if there is room to scale them all up.
        if not LEAST_TOTAL <= self.total() <= GREATEST_TOTAL or (
            old * factor < 1e-300 and old > 0 and factor > 0 and self.total() < 1e200
        ):
            _multiply_out_of_range(self, leaf, old, factor)

    cdef Py_ssize_t draw(self, double uniform) noexcept nogil:
        cdef Py_ssize_t leaf = 0
        self.draw_many(1, &uniform, &leaf)
        return leaf

    cdef void draw_many(self, Py_ssize_t count, double *uniforms, Py_ssize_t *drawn) noexcept nogil:
        cdef Py_ssize_t k, width, goes_right
        cdef const double *children
        cdef double left, total = self.total()
        cdef int level
        for k in range(count):
            uniforms[k] *= total
            drawn[k] = 0
        # Level by level and without branches, so that the descents overlap in the processor.
        for level in range(self._depth, 0, -1):
            children, width = self._levels[level - 1], self._widths[level]
            for k in range(count):
                left = children[drawn[k]]
                goes_right = (uniforms[k] >= left) & (children[drawn[k] + width] > 0)
                uniforms[k] -= left * goes_right
                drawn[k] += width & -goes_right


cdef int _refuse_empty(SumTree tree) except -1:
    if not tree.total() > 0:
        raise ValueError("every weight is zero")
    return 0


cdef void _multiply_out_of_range(
    SumTree tree, Py_ssize_t leaf, double old, double factor
) noexcept nogil:
    """Redoes a product that may have overflowed or vanished, in units in which it does neither."""
    cdef int old_exponent = 0, factor_exponent = 0, rest_exponent = 0, shift
    cdef double mantissa = frexp(old, &old_exponent) * frexp(factor, &factor_exponent)
    cdef int exponent = old_exponent + factor_exponent
    cdef double rest = 0
    cdef Py_ssize_t other
    tree.leaves[leaf] = 0
    for other in range(tree.size):
        rest = max(rest, tree.leaves[other])
    frexp(rest, &rest_exponent)
    # The largest weight goes to 2^900: room to grow, and a long way down for the smallest.
    shift = 900 - (rest_exponent if mantissa == 0 or (rest > 0 and rest_exponent > exponent)
                   else exponent)
    for other in range(tree.size):
        tree.leaves[other] = ldexp(tree.leaves[other], shift)
    tree.leaves[leaf] = ldexp(mantissa, exponent + shift)
    tree.rebuild()
