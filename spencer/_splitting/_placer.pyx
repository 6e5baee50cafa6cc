"""Places tied rows so that every class reaches every group, and then so that sizes are met.

A step moves a unit, or swaps two. It is kept if it lowers the squared errors in size, plus a price
for each class that a group lacks, or raises them by less than a tolerance. No group is emptied.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from spencer._splitting._random cimport random_below, random_uniform, spencer_random

import numpy as np


cdef enum:
    STEP_WORK = 16  # a step's overhead, in entries


@cython.final
cdef class Placer:
    cdef const int64_t[::1] masses, ranks, row_starts, column_starts
    cdef const int32_t[::1] free, row_classes, column_units
    cdef const unsigned char[::1] is_free
    cdef int32_t[::1] group, best_group, member_count
    cdef int32_t[:, ::1] holders  # groups by classes
    cdef int64_t[::1] errors
    cdef int64_t groups, breaches, fewest_breaches, best_breaches, work
    cdef double cost, best_cost
    cdef bint is_best  # the present state is the best, and best_group is behind it
    cdef spencer_random random
    cdef readonly double breach_price  # more than any one step can change the errors

    def __init__(self, classes, ranks, masses, is_free, folds, sizes, seed):
        # `classes` is a CSR array, units by classes, in which every class has a unit.
        by_column = classes.tocsc()
        self.masses, self.ranks, self.groups = masses, ranks, len(sizes)
        self.row_starts = classes.indptr.astype(np.int64)
        self.row_classes = classes.indices.astype(np.int32)
        self.column_starts = by_column.indptr.astype(np.int64)
        self.column_units = by_column.indices.astype(np.int32)
        self.free = np.flatnonzero(is_free).astype(np.int32)
        self.is_free = is_free.view(np.uint8)
        self.group, self.best_group = folds.astype(np.int32), folds.astype(np.int32)
        self.member_count = np.bincount(folds).astype(np.int32)
        holders = np.zeros((len(sizes), len(ranks)), np.int32)
        np.add.at(holders, (np.repeat(folds, np.diff(classes.indptr)), classes.indices), 1)
        errors = np.bincount(folds, masses).astype(np.int64) - sizes
        self.holders, self.errors = holders, errors
        self.breaches = self.best_breaches = (holders == 0).sum(0) @ ranks
        self.fewest_breaches = np.maximum(len(sizes) - np.diff(by_column.indptr), 0) @ ranks
        self.cost = self.best_cost = np.square(errors, dtype=float).sum()
        self.breach_price = 4.0 * sizes.sum() * masses.max()
        self.random.state = seed

    @property
    def best(self):
        return np.array(self.group if self.is_best else self.best_group, np.intp)

    @property
    def breaches_left(self):
        """Of the best split, beyond those that the number of each class's units forces."""
        return self.best_breaches - self.fewest_breaches

    def run(self, int64_t work, double tolerance):
        """Touches about `work` more entries. Returns early, with True, if nothing is amiss."""
        work += self.work
        with nogil:
            while self.work < work and (self.cost or self.breaches > self.fewest_breaches):
                self.step(tolerance)
        return not self.cost and self.breaches == self.fewest_breaches

    cdef inline int64_t below(self, int64_t limit) noexcept nogil:
        return random_below(&self.random, limit)

    cdef int64_t pick(self) noexcept nogil:
        """A free unit. The few that hold a rare class must come up often."""
        cdef int64_t f, start, unit
        if self.ranks.shape[0] and self.below(2):
            f = self.below(self.ranks.shape[0])
            start = self.column_starts[f]
            unit = self.column_units[start + self.below(self.column_starts[f + 1] - start)]
            if self.is_free[unit]:
                return unit
        return self.free[self.below(self.free.shape[0])]

    cdef void move(self, int64_t unit, int64_t to) noexcept nogil:
        cdef int64_t at, f, source = self.group[unit]
        for at in range(self.row_starts[unit], self.row_starts[unit + 1]):
            f = self.row_classes[at]
            self.holders[source, f] -= 1
            self.breaches += self.ranks[f] * (
                (self.holders[source, f] == 0) - (self.holders[to, f] == 0))
            self.holders[to, f] += 1
        self.work += 2 * (self.row_starts[unit + 1] - self.row_starts[unit])
        self.errors[source] -= self.masses[unit]
        self.errors[to] += self.masses[unit]
        self.member_count[source] -= 1
        self.member_count[to] += 1
        self.group[unit] = <int32_t>to

    cdef void swap(self, int64_t unit, int64_t other, int64_t a, int64_t b) noexcept nogil:
        self.move(unit, b)
        if other >= 0:
            self.move(other, a)

    cdef void step(self, double tolerance) noexcept nogil:
        cdef int64_t unit = self.pick(), a = self.group[unit], other = -1, b
        cdef int64_t rows = self.masses[unit], breaches = self.breaches
        self.work += STEP_WORK
        if self.below(3) == 0 and self.member_count[a] > 1:
            b = self.below(self.groups)
        else:
            other = self.pick()
            b = self.group[other]
            rows -= self.masses[other]
        cdef double change = 2.0 * rows * (self.errors[b] - self.errors[a] + rows)
        tolerance *= random_uniform(&self.random)
        if a == b or (change > tolerance and breaches == self.fewest_breaches):
            return
        self.swap(unit, other, a, b)
        cdef double loss = change + self.breach_price * (self.breaches - breaches)
        if loss > tolerance:
            self.swap(unit, other, b, a)
            return
        if self.is_best and loss > 0:
            self.best_group[:] = self.group
            self.best_group[unit] = <int32_t>a
            if other >= 0:
                self.best_group[other] = <int32_t>b
            self.is_best = False
        self.cost += change
        if self.breaches < self.best_breaches or (
                self.breaches == self.best_breaches and self.cost < self.best_cost):
            self.best_breaches, self.best_cost, self.is_best = self.breaches, self.cost, True
