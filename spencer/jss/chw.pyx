"""Algorithm 1 of the paper: the primal-dual iteration of Clarkson, Hazan and Woodruff.

It plays the game  min over x in the cube, max over signed rows i, of  ⟨c, x⟩ ± (A x − b)ᵢ.

    paper            here
    w, s_t           _weights (row i is leaf i, its negative leaf m + i), and _draw_rows
    Dist(x, ℓ₂), τ   _offset_sizes, and a batch of draws
    LRA              _move_point
    Est              _estimate_by_squares, or with an anchor _estimate_by_sizes
    Mult             _mult_column for a few rows, _sweep for all at once
"""

import numpy as np

from spencer.jss._kernels cimport (
    chw_factor,
    chw_kernels,
    chw_point,
    chw_weights,
    random_uniform,
    spencer_random,
)


cdef inline double _within_floats(double value) noexcept nogil:
    return max(min(value, 1e30), -1e30)


cdef class Iteration:
    """The steps of Optimize, which other Cython modules can call.

    Make one with its subclass `spencer.jss.Optimizer`. It starts at x = 0, with equal weights.

    Attributes
    ----------
    rows, columns
        The shape of the matrix.
    steps
        The number of steps since the function to minimize was set.

    Examples
    --------
    >>> isinstance(spencer.jss.Optimizer(np.eye(2)), spencer.jss.chw.Iteration)
    True
    """

    def _load(
        self, Lines rows not None, Lines columns not None, scale, batch, period, anchored, seed
    ):
        """Takes the matrix, as bytes with a scale for each column.

        A sweep updates all the weights, once in `period` steps. Between sweeps, only the rows of
        the drawn columns are updated.
        """
        m, n = rows.count, columns.count
        self._rows, self._columns = rows, columns
        self._offset_sizes = SumTree(np.zeros(n))
        self._scale = np.array(scale, np.float32)
        self._x, self._anchor, self._drift, self._row_sum, self._offset = np.zeros((5, n), "f")
        self._pull, self._column_sum = np.zeros((2, m), "f")
        self._total, self._row_counts = np.zeros(n), np.zeros(m)
        self._uniforms, self._drawn = np.empty(batch), np.empty(batch, np.intp)
        self._signs = np.empty(batch, np.int8)
        self._linear = np.zeros(n)
        self._random, self._period, self._anchored = seed, period, anchored
        self.rows, self.columns, self._batch = m, n, batch
        self._level_weights()

    def _level_weights(self):
        self._weights = SumTree(np.ones(2 * self.rows))

    def _restart(self, start, known, linear, point_step, weight_step, level, lead):
        """Goes on from `start`. Step sizes are per draw.

        Only A (x − anchor) is estimated from draws. The anchor is `start` if the iteration is
        anchored, and otherwise zero. `known` is the exact A x − b there.
        """
        self._point_step, self._weight_step, self._lead = point_step, weight_step, lead
        cdef const double[:] first = start, slopes = linear, sums = known
        cdef double drift = point_step * self._batch
        cdef double gain = weight_step * self._batch * self._period
        cdef Py_ssize_t k
        for k in range(self.columns):
            self._x[k] = first[k]
            self._anchor[k] = first[k] if self._anchored else 0
            self._offset[k] = (self._x[k] - self._anchor[k]) * self._scale[k]
            self._drift[k] = _within_floats(drift * slopes[k])
        for k in range(self.rows):
            self._pull[k] = _within_floats(gain * sums[k])
        self._linear = linear
        self._shift = _within_floats(gain * level)
        self._sweeps = self._anchored or known.any()
        self._total[:] = 0
        self._row_counts[:] = 0
        self.steps = 0

    def run(self, Py_ssize_t steps):
        """Take more steps on the function that `aim` set. Other threads can run meanwhile.

        Parameters
        ----------
        steps
            How many steps to take.

        Examples
        --------
        >>> optimizer = spencer.jss.Optimizer(np.eye(2), rng=0)
        >>> optimizer.aim([5, -5], delta=0.1)
        >>> optimizer.run(10)
        >>> optimizer.steps
        10
        """
        with nogil:
            self.advance(steps)

    def mean(self):
        """Average the points after each step since `aim`. The average is what nears the minimum.

        Returns
        -------
        A float array, with one number per column. Before the first step, it is the starting point.

        Examples
        --------
        >>> optimizer = spencer.jss.Optimizer(np.eye(2), rng=0)
        >>> optimizer.aim([5, -5], delta=0.1)
        >>> optimizer.run(10)
        >>> optimizer.mean().round(1)
        array([-1.,  1.])
        """
        x = np.empty(self.columns)
        cdef double[::1] view = x
        if self.columns:
            self.write_mean(&view[0])
        return x

    def _row_shares(self):
        """The mean of the signed rows drawn, as a combination of the rows with ℓ₁ norm ≤ 1."""
        return np.asarray(self._row_counts) / max(self.steps * self._batch, 1)

    cdef void write_mean(self, double *x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.columns):
            x[j] = self._total[j] / self.steps if self.steps else self._x[j]

    cdef void advance(self, Py_ssize_t steps) noexcept nogil:
        cdef double step
        for _ in range(steps if self._batch else 0):
            self.steps += 1
            self._draw_rows()
            if self._anchored:
                self._move_point()
                step = self._estimate_by_sizes()
            else:
                step = 0
                self._estimate_by_squares()  # from the point before it moves, as in the paper
                self._move_point()
            if self._sweeps and self.steps % self._period == 0:
                self._sweep(step)

    cdef double _uniform(self) noexcept nogil:
        cdef spencer_random random
        random.state = self._random
        cdef double uniform = random_uniform(&random)
        self._random = random.state
        return uniform

    cdef void _draw(self, SumTree tree) noexcept nogil:
        """One draw from each of `batch` equal slices of the distribution."""
        cdef Py_ssize_t k
        cdef double width = 1.0 / self._batch
        for k in range(self._batch):
            self._uniforms[k] = (k + self._uniform()) * width
        tree._draw_rising(self._batch, &self._uniforms[0], &self._drawn[0])

    cdef void _draw_rows(self) noexcept nogil:
        cdef Py_ssize_t k, negated
        self._draw(self._weights)
        for k in range(self._batch):
            negated = self._drawn[k] >= self.rows
            self._drawn[k] -= negated * self.rows
            self._signs[k] = 1 - 2 * negated
            self._row_counts[self._drawn[k]] += self._signs[k]
        self._rows.add_signed(self._batch, &self._drawn[0], &self._signs[0], &self._row_sum[0])

    cdef void _move_point(self) noexcept nogil:
        cdef chw_point point
        point.x, point.row_sum, point.total = &self._x[0], &self._row_sum[0], &self._total[0]
        point.offset, point.offset_size = &self._offset[0], self._offset_sizes.leaves
        point.drift, point.scale, point.anchor = &self._drift[0], &self._scale[0], &self._anchor[0]
        point.step, point.lead = self._point_step, self._lead
        (<const chw_kernels *>self._rows.kernels).move_point(0, self.columns, &point)

    cdef void _estimate_by_squares(self) noexcept nogil:
        """The paper's lines 6 to 13: column j has the chance x_j² / n, and counts n / x_j times."""
        cdef Py_ssize_t j, _
        cdef double x, whole, step
        for j in range(self.columns):
            x = self._offset[j] / self._scale[j] if self._offset[j] else 0
            self._offset_sizes.leaves[j] = x * x
        self._offset_sizes.rebuild()
        whole = max(self._offset_sizes.total(), <double>self.columns)  # a lead may leave the cube
        for _ in range(self._batch):
            if self._uniform() * whole < self._offset_sizes.total():
                j = self._offset_sizes.draw(self._uniform())
                step = self._weight_step * whole * self._scale[j] / self._offset[j]
                self._mult_column(j, step * self._scale[j], step * self._linear[j])

    cdef double _estimate_by_sizes(self) noexcept nogil:
        """Estimates A (x − anchor). Returns the factor for the sum of the drawn columns.

        A column drawn in proportion to |offset|, signed and times the offset's ℓ₁ norm, has that
        mean. Every draw has the same size, so that columns can be added as bytes.
        """
        cdef Py_ssize_t k
        self._offset_sizes.rebuild()
        cdef double step = self._weight_step * self._offset_sizes.total()
        if step == 0:
            return 0
        self._draw(self._offset_sizes)
        for k in range(self._batch):
            self._signs[k] = 2 * (self._offset[self._drawn[k]] > 0) - 1
        if self._period == 1:
            self._columns.add_signed(
                self._batch, &self._drawn[0], &self._signs[0], &self._column_sum[0]
            )
        else:
            for k in range(self._batch):
                self._mult_column(self._drawn[k], step * self._signs[k], 0)
        return step

    cdef void _mult_column(self, Py_ssize_t j, double step, double common) noexcept nogil:
        """Mult on the rows that column j touches. The gain `common` to all rows is divided out."""
        cdef bint sparse = self._columns.is_sparse
        cdef Py_ssize_t at, row, start = self._columns.offsets[j] if sparse else j * self.rows
        cdef double gain, others = chw_factor(common)
        for at in range(start, self._columns.offsets[j + 1] if sparse else start + self.rows):
            row = self._columns.indices[at] if sparse else at - start
            gain = step * self._columns.values[at]
            if gain:
                self._weights.mult(row, chw_factor(common + gain) / others)
                self._weights.mult(self.rows + row, chw_factor(common - gain) / others)

    cdef void _sweep(self, double step) noexcept nogil:
        cdef chw_weights weights
        weights.above, weights.below = self._weights.leaves, self._weights.leaves + self.rows
        weights.column_sum, weights.pull = &self._column_sum[0], &self._pull[0]
        weights.step, weights.shift, weights.norm = step, self._shift, 1 / self._weights.total()
        (<const chw_kernels *>self._rows.kernels).move_weights(0, self.rows, &weights)
        self._weights.rebuild()
