"""Algorithm 1 of the paper: the primal-dual iteration of Clarkson, Hazan and Woodruff.

It plays the game  min over x in the cube, max over signed rows i, of  ⟨c, x⟩ ± (A x − b)ᵢ.

    paper            here
    w, s_t           _weights (row i is leaf i, its negative leaf m + i), and a batch of draws
    Dist(x, ℓ₂), τ   _offset_sizes, and a batch of draws
    LRA              move_point
    Mult             move_weights for all rows at once, SumTree.mult for a few
"""

import numpy as np

from libc.math cimport log2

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

    def _load(self, Lines rows not None, Lines columns not None, scale, Py_ssize_t batch, seed):
        m, n = rows.count, columns.count
        self._rows, self._columns = rows, columns
        self._weights, self._offset_sizes = SumTree(np.ones(2 * m)), SumTree(np.zeros(n))
        self._scale = np.array(scale, np.float32)
        self._x, self._anchor, self._drift, self._row_sum, self._offset = np.zeros((5, n), "f")
        self._pull, self._column_sum = np.zeros((2, m), "f")
        self._total, self._row_counts = np.zeros(n), np.zeros(m)
        self._uniforms, self._drawn = np.empty(batch), np.empty(batch, np.intp)
        self._signs = np.empty(batch, np.int8)
        self._random = seed
        # Mult pays while a step touches so few rows that their paths are shorter than one pass.
        paths = 2 * batch * log2(2 * m) * max(columns.entries / n, 1)
        self._period = max(1, min(int(m / paths), 8)) if columns.is_sparse else 1
        self.rows, self.columns, self._batch = m, n, batch

    def _restart(self, anchor, residual, linear, point_step, weight_step, level, lead):
        """Goes on from `anchor`, where A x − b is `residual`. Step sizes are per draw."""
        self._point_step, self._weight_step = point_step, weight_step
        self._lead = lead
        np.asarray(self._x)[:] = np.asarray(self._anchor)[:] = anchor
        np.asarray(self._drift)[:] = np.clip(point_step * self._batch * linear, -1e30, 1e30)
        gain = weight_step * self._batch * self._period
        np.asarray(self._pull)[:] = gain * residual
        self._shift = gain * level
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
        for _ in range(steps if self._batch else 0):
            self.steps += 1
            self._move_point()
            self._move_weights()

    cdef void _draw(self, SumTree tree) noexcept nogil:
        """One draw from each of `batch` equal slices of the distribution."""
        cdef spencer_random random
        cdef Py_ssize_t k
        cdef double width = 1.0 / self._batch
        random.state = self._random
        for k in range(self._batch):
            self._uniforms[k] = (k + random_uniform(&random)) * width
        self._random = random.state
        tree.draw_many(self._batch, &self._uniforms[0], &self._drawn[0])

    cdef void _move_point(self) noexcept nogil:
        cdef chw_point point
        cdef Py_ssize_t k, negated
        self._draw(self._weights)
        for k in range(self._batch):
            negated = self._drawn[k] >= self.rows
            self._drawn[k] -= negated * self.rows
            self._signs[k] = 1 - 2 * negated
            self._row_counts[self._drawn[k]] += self._signs[k]
        self._rows.add_signed(self._batch, &self._drawn[0], &self._signs[0], &self._row_sum[0])
        point.x, point.row_sum, point.total = &self._x[0], &self._row_sum[0], &self._total[0]
        point.offset, point.offset_size = &self._offset[0], self._offset_sizes.leaves
        point.drift, point.scale, point.anchor = &self._drift[0], &self._scale[0], &self._anchor[0]
        point.step, point.lead = self._point_step, self._lead
        (<const chw_kernels *>self._rows.kernels).move_point(0, self.columns, &point)
        self._offset_sizes.rebuild()

    cdef void _move_weights(self) noexcept nogil:
        # A column drawn in proportion to |offset|, signed and times the offset's ℓ₁ norm, has
        # the mean A (x − anchor). The anchor's own share is known exactly, and is in _pull.
        cdef double step = self._weight_step * self._offset_sizes.total()
        cdef Py_ssize_t k, count = self._batch if step > 0 else 0
        cdef chw_weights weights
        if count:
            self._draw(self._offset_sizes)
        for k in range(count):
            self._signs[k] = 2 * (self._offset[self._drawn[k]] > 0) - 1
        if self._period == 1:
            self._columns.add_signed(count, &self._drawn[0], &self._signs[0], &self._column_sum[0])
        else:
            for k in range(count):
                _mult_column(self._weights, self._columns, self._drawn[k], step * self._signs[k])
        if self.steps % self._period == 0:
            weights.above, weights.below = self._weights.leaves, self._weights.leaves + self.rows
            weights.column_sum, weights.pull = &self._column_sum[0], &self._pull[0]
            weights.step, weights.shift, weights.norm = step, self._shift, 1 / self._weights.total()
            (<const chw_kernels *>self._rows.kernels).move_weights(0, self.rows, &weights)
            self._weights.rebuild()


cdef void _mult_column(SumTree tree, Lines columns, Py_ssize_t j, double step) noexcept nogil:
    cdef Py_ssize_t at
    cdef float gain
    for at in range(columns.offsets[j], columns.offsets[j + 1]):
        gain = step * columns.values[at]
        tree.mult(columns.indices[at], chw_factor(gain))
        tree.mult(columns.length + columns.indices[at], chw_factor(-gain))
