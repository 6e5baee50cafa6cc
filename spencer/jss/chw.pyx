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


cdef class Iteration:
    """The state of the game on A = bytes · diag(scale). It starts at x = 0 with equal weights."""

    def _load(
        self, Lines rows not None, Lines columns not None, scale, batch, period, anchored, seed
    ):
        """All weights are swept once in `period` steps. Between sweeps, Mult updates them."""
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

        `known` is the share of A x − b that needs no estimate: its value at the anchor, which is
        `start` or else zero.
        """
        self._point_step, self._weight_step, self._lead = point_step, weight_step, lead
        np.asarray(self._x)[:] = start
        np.asarray(self._anchor)[:] = start if self._anchored else 0
        np.asarray(self._offset)[:] = np.subtract(self._x, self._anchor) * self._scale
        np.asarray(self._drift)[:] = np.clip(point_step * self._batch * linear, -1e30, 1e30)
        self._linear = linear
        gain = weight_step * self._batch * self._period
        np.asarray(self._pull)[:] = np.clip(gain * known, -1e30, 1e30)
        self._shift = min(gain * level, 1e30)
        self._sweeps = self._anchored or known.any()
        self._total[:] = 0
        self._row_counts[:] = 0
        self.steps = 0

    def run(self, Py_ssize_t steps):
        """Runs more steps, without the GIL."""
        with nogil:
            self.advance(steps)

    def mean(self):
        """The mean of the points since the program was set."""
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
        tree.draw_many(self._batch, &self._uniforms[0], &self._drawn[0])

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
        """Estimates A (x − anchor). Returns the step that goes with what it leaves to the sweep.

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
