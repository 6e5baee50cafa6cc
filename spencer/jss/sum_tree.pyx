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
    """Draws indices in proportion to weights that can be changed one at a time.

    A draw and a change each take logarithmic time. The weights are the leaves of a binary tree, in
    which each other node holds the sum of its two children. A sum is always recomputed, never
    adjusted, so no error builds up. The weights are rescaled together before they overflow or
    vanish. One that falls to about 1e-500 of the largest may become zero.

    Parameters
    ----------
    weights
        A vector of at least one number. All are finite, and none is negative.

    Examples
    --------
    >>> tree = spencer.jss.SumTree([1, 1, 2])
    >>> tree.multiply(2, 4)
    >>> len(tree), tree.probabilities()
    (3, array([0.1, 0.1, 0.8]))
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
        """Multiply one weight by a factor.

        Parameters
        ----------
        index
            The weight's position, counted from 0.
        factor
            A finite number that is not negative.

        Examples
        --------
        >>> tree = spencer.jss.SumTree([1, 1])
        >>> tree.multiply(0, 3)
        >>> tree.probabilities()
        array([0.75, 0.25])
        """
        index = operator.index(index)
        if not 0 <= index < self.size:
            raise IndexError(f"index {index} is outside 0 to {self.size - 1}")
        if not (isfinite(factor) and factor >= 0):
            raise ValueError(f"factor must be finite and not negative, not {factor}")
        self.mult(index, factor)

    def sample(self, count, *, rng=None):
        """Draw indices independently, each with a chance in proportion to its weight.

        Parameters
        ----------
        count
            How many to draw.
        rng
            A seed or a NumPy generator. One seed gives one result.

        Returns
        -------
        An integer array of that length.

        Examples
        --------
        >>> spencer.jss.SumTree([0, 5, 0]).sample(4, rng=0).tolist()
        [1, 1, 1, 1]
        """
        cdef double[::1] uniforms = np.random.default_rng(rng).random(operator.index(count))
        drawn = np.empty(uniforms.shape[0], np.intp)
        cdef Py_ssize_t[::1] view = drawn
        _refuse_empty(self)
        if view.shape[0]:
            self.draw_many(view.shape[0], &uniforms[0], &view[0])
        return drawn

    def probabilities(self):
        """Give the chance that a draw has of being each index.

        Returns
        -------
        A float array: the weights divided by their sum.

        Examples
        --------
        >>> spencer.jss.SumTree([1, 3]).probabilities()
        array([0.25, 0.75])
        """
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
        cdef Py_ssize_t k
        cdef double total = self.total()
        for k in range(count):
            uniforms[k] *= total
            drawn[k] = 0
        self._descend(self._depth, count, uniforms, drawn)

    cdef void _draw_rising(
        self, Py_ssize_t count, double *uniforms, Py_ssize_t *drawn
    ) noexcept nogil:
        """Like draw_many, for uniform numbers in rising order.

        One pass over a level with a few draws for each node replaces all the levels above it.
        """
        cdef Py_ssize_t k, node = 0, last
        cdef int level = 0
        while self._widths[level] > 1 + count // 8:
            level += 1
        cdef const double *sums = self._levels[level]
        cdef double mass, passed = 0, total = self.total()
        last = self._widths[level] - 1
        while last > 0 and sums[last] == 0:
            last -= 1
        for k in range(count):
            mass = uniforms[k] * total
            while node < last and passed + sums[node] <= mass:
                passed += sums[node]
                node += 1
            uniforms[k], drawn[k] = max(mass - passed, 0.0), node
        self._descend(level, count, uniforms, drawn)

    cdef void _descend(
        self, int top, Py_ssize_t count, double *masses, Py_ssize_t *drawn
    ) noexcept nogil:
        """Takes drawn[k] from a node of level `top` to the leaf that lies masses[k] into it."""
        cdef Py_ssize_t k, width, goes_right
        cdef const double *children
        cdef double left
        cdef int level
        # Level by level and without branches, so that the descents overlap in the processor.
        for level in range(top, 0, -1):
            children, width = self._levels[level - 1], self._widths[level]
            for k in range(count):
                left = children[drawn[k]]
                goes_right = (masses[k] >= left) & (children[drawn[k] + width] > 0)
                masses[k] -= left * goes_right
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
