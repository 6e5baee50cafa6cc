"""Evens out groups' sums by exchanging units, and never changes a group's number of rows.

The cost is the sum of the squared residuals, plus a penalty for each cell (one group's count of
one label) that is out of its range. Breaches, the classes that groups lack, come before any cost.
A step moves one unit from a group to another, then moves back the best of a sample, and is undone
unless it is a gain. Two things lead out of local minima. While `insist` is set, a cell that resists
weighs more with each failure. With `heat`, that share of the steps that lose is kept all the same.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport llabs

from spencer._splitting._costs cimport (
    Cell, Prices, Rung, breach, penalty, price, shift_rows, squared_distance
)
from spencer._splitting._random cimport random_below, random_uniform, spencer_random

import numpy as np


cdef enum:
    LONGEST_CHAIN = 6  # moves in one step, where units differ in mass
    SAMPLE = 64  # candidates for one move
    TABU_STEPS = 3  # for which a moved unit stays put
    STEP_WORK = 64  # a step's overhead, in entries
    UNIT_WORK = 4  # a candidate's


RUNG = np.dtype([("first", np.int32), ("end", np.int32)])  # the layout of Rung
CELL = np.dtype(  # the layout of Cell
    [(name, np.float64) for name in ("residual", "low", "high")]
    + [(name, np.float32) for name in ("square", "below", "above", "urgency", "empty", "rank")]
)


@cython.final
cdef class Swaps:
    cdef const float[:, ::1] dense
    cdef const int64_t[::1] masses, row_starts, column_starts
    cdef const int32_t[::1] row_features, column_units
    cdef const float[::1] row_values
    cdef double[:, ::1] residuals  # groups by dense features
    cdef Cell[::1] cells  # groups by sparse features
    cdef Prices[::1] prices
    cdef const int64_t[::1] rung_starts
    cdef const int32_t[::1] unit_rungs
    cdef const float[::1] rung_rows
    cdef const Rung[::1] ladders
    cdef const double[::1] reach
    cdef double[:, ::1] pulls  # groups by rungs
    cdef float[::1] own_costs  # what moving each unit costs on the ladders, if no group pulls
    cdef float[::1] ideal  # the dense features of the unit that would best be moved
    cdef int64_t units, groups, numbers, features
    cdef bint all_ones, equal_masses
    # Group g's units are members[first_member[g]:][:member_count[g]].
    cdef int32_t[::1] group, members, member_count
    cdef int64_t[::1] first_member, place, moved_at
    # The cells out of range, and each cell's place among them or -1.
    cdef int32_t[::1] faults, fault_place
    # The best split seen, and the units that have moved since.
    cdef int32_t[::1] best_group, strays
    cdef unsigned char[::1] has_strayed
    cdef int64_t stray_count, steps, bumps
    cdef double cost, breaches, urgent_change, tolerance
    cdef double stiffness  # the weight of the dense features
    cdef spencer_random random
    cdef readonly double best_cost, best_breaches
    cdef readonly int64_t work, fault_count

    def __init__(self, problem, folds, sums, seed):
        # Takes over the arrays of `sums`, which must describe `folds`. No group may be empty.
        dense, sparse, rungs, masses = problem.dense, problem.sparse, problem.rungs, problem.masses
        cells, by_column = sums.cells, sparse.tocsc()
        self.dense = np.ascontiguousarray(dense, np.float32)
        self.masses, self.residuals = masses, sums.residuals
        self.rung_starts = rungs.indptr.astype(np.int64)
        self.unit_rungs = rungs.indices.astype(np.int32, copy=False)
        self.rung_rows = rungs.data.astype(np.float32, copy=False)
        self.ladders, self.reach, self.pulls = sums.ladders, sums.reach, sums.pulls
        self.own_costs = np.empty(len(masses), np.float32)
        self.row_starts = sparse.indptr.astype(np.int64)
        self.row_features = sparse.indices.astype(np.int32, copy=False)
        self.row_values = sparse.data.astype(np.float32, copy=False)
        self.column_starts = by_column.indptr.astype(np.int64)
        self.column_units = by_column.indices.astype(np.int32, copy=False)
        self.units, self.numbers = dense.shape
        self.groups, self.features = cells.shape
        self.all_ones, self.equal_masses = (sparse.data == 1).all(), np.ptp(masses) == 0
        self.cells = cells.ravel()
        self.prices = np.empty(cells.size, [("join", np.float32), ("leave", np.float32)])
        self.ideal = np.empty(self.numbers, np.float32)
        room = np.bincount(folds, masses, self.groups).astype(np.int64) // masses.min()
        self.first_member = np.cumsum(room) - room
        self.members = np.empty(room.sum(), np.int32)
        self.member_count = np.zeros(self.groups, np.int32)
        self.place = np.empty(self.units, np.int64)
        self.moved_at = np.full(self.units, -(2**40), np.int64)
        self.group, self.best_group = folds.astype(np.int32), folds.astype(np.int32)
        self.strays = np.empty(self.units, np.int32)
        self.has_strayed = np.zeros(self.units, np.uint8)
        self.faults = np.empty(cells.size, np.int32)
        self.fault_place = np.full(cells.size, -1, np.int32)
        self.random.state = seed
        self.cost, self.stiffness = sums.smooth_cost, 1
        cdef int64_t at
        cdef Cell *cell
        with nogil:
            for at in range(self.units):
                self.enrol(at)
                self.own_costs[at] = <float>self.own_cost(at)
            for at in range(self.cells.shape[0]):
                cell = &self.cells[at]
                self.cost += cell.square * cell.residual**2 + penalty(cell, cell.residual)
                self.breaches += breach(cell)
                self.refresh(at)
            self.keep_as_best()

    @property
    def best(self):
        return np.array(self.best_group, np.intp)

    def run(self, int64_t work, bint insist=False, double heat=0):
        """Touches about `work` more entries. If insisting, returns once all cells are in range."""
        work += self.work
        with nogil:
            while self.work < work and (self.fault_count or not insist):
                self.step(insist, heat)

    def return_to_best(self):
        cdef int64_t at, unit
        with nogil:
            for at in range(self.stray_count):
                unit = self.strays[at]
                self.withdraw(unit, self.group[unit])
            for at in range(self.stray_count):
                unit = self.strays[at]
                if self.group[unit] != self.best_group[unit]:
                    self.move(unit, self.best_group[unit])
                self.enrol(unit)
            self.keep_as_best()
            self.calm(0)

    def stiffen(self, double stiffness):
        """Goes on from the best split, with another weight for the dense features."""
        self.return_to_best()
        self.cost += (stiffness - self.stiffness) * np.square(self.residuals).sum()
        self.stiffness, self.best_cost = stiffness, self.cost

    cdef inline int64_t below(self, int64_t limit) noexcept nogil:
        return random_below(&self.random, limit)

    cdef void enrol(self, int64_t unit) noexcept nogil:
        cdef int32_t g = self.group[unit]
        self.place[unit] = self.first_member[g] + self.member_count[g]
        self.members[self.place[unit]] = <int32_t>unit
        self.member_count[g] += 1

    cdef void withdraw(self, int64_t unit, int64_t g) noexcept nogil:
        self.member_count[g] -= 1
        cdef int32_t last = self.members[self.first_member[g] + self.member_count[g]]
        self.members[self.place[unit]] = last
        self.place[last] = self.place[unit]

    cdef void keep_as_best(self) noexcept nogil:
        cdef int64_t at
        for at in range(self.stray_count):
            self.best_group[self.strays[at]] = self.group[self.strays[at]]
            self.has_strayed[self.strays[at]] = False
        self.stray_count = 0
        self.best_cost, self.best_breaches = self.cost, self.breaches

    cdef double own_cost(self, int64_t unit) noexcept nogil:
        cdef int64_t at, rung, end = 0
        cdef double total = 0, before = 0
        for at in range(self.rung_starts[unit], self.rung_starts[unit + 1]):
            rung = self.unit_rungs[at]
            if rung >= end:
                before, end = 0, self.ladders[rung].end
            total += 2 * self.reach[rung] * self.rung_rows[at] * (2 * before + self.rung_rows[at])
            before += self.rung_rows[at]
        return total

    cdef inline void refresh(self, int64_t at) noexcept nogil:
        cdef Cell *cell = &self.cells[at]
        cdef bint faulty = cell.residual < cell.low - 0.5 or cell.residual > cell.high + 0.5
        cdef int32_t place = self.fault_place[at]
        self.prices[at].join = <float>price(cell, 1)
        self.prices[at].leave = <float>price(cell, -1)
        if faulty and place < 0:
            self.faults[self.fault_count] = <int32_t>at
            self.fault_place[at] = <int32_t>self.fault_count
            self.fault_count += 1
        elif place >= 0 and not faulty:
            self.fault_count -= 1
            self.faults[place] = self.faults[self.fault_count]
            self.fault_place[self.faults[place]] = place
            self.fault_place[at] = -1

    cdef void calm(self, double kept) noexcept nogil:
        cdef int64_t at
        for at in range(self.cells.shape[0]):
            if self.cells[at].urgency != 1:
                self.cells[at].urgency = <float>(1 + kept * (self.cells[at].urgency - 1))
                self.refresh(at)
        self.bumps = 0
        self.work += self.cells.shape[0]

    cdef inline void add(self, int64_t at, double value) noexcept nogil:
        cdef Cell *cell = &self.cells[at]
        cdef double now = cell.residual
        cdef double square = cell.square * value * (2 * now + value)
        cdef double outside = penalty(cell, now + value) - penalty(cell, now)
        self.cost += square + outside
        self.urgent_change += square + cell.urgency * outside
        self.breaches -= breach(cell)
        cell.residual += value
        self.breaches += breach(cell)
        self.refresh(at)

    cdef void move(self, int64_t unit, int64_t to) noexcept nogil:
        """Updates all but the lists of members."""
        cdef int64_t at, rung, source = self.group[unit]
        cdef double value, change = 0
        for at in range(self.numbers):
            value = self.dense[unit, at]
            change += 2 * value * (self.residuals[to, at] - self.residuals[source, at] + value)
            self.residuals[source, at] -= value
            self.residuals[to, at] += value
        change *= self.stiffness
        for at in range(self.rung_starts[unit], self.rung_starts[unit + 1]):
            rung = self.unit_rungs[at]
            change += shift_rows(&self.pulls[source, 0], &self.pulls[to, 0], &self.reach[0],
                                 self.ladders[rung], rung, self.rung_rows[at])
            self.work += 4 + (self.ladders[rung].end - self.ladders[rung].first) // 2
        self.cost += change
        self.urgent_change += change
        for at in range(self.row_starts[unit], self.row_starts[unit + 1]):
            self.add(source * self.features + self.row_features[at], -self.row_values[at])
            self.add(to * self.features + self.row_features[at], self.row_values[at])
        self.group[unit] = <int32_t>to
        self.work += 2 * self.numbers + 16 * (self.row_starts[unit + 1] - self.row_starts[unit])

    cdef void aim(self, int64_t source, int64_t to) noexcept nogil:
        cdef int64_t f
        for f in range(self.numbers):
            self.ideal[f] = <float>((self.residuals[source, f] - self.residuals[to, f]) / 2)

    cdef inline float appraise(self, int64_t unit, int64_t source, int64_t to) noexcept nogil:
        """The urgent cost of a move, but for a constant. Needs `aim`."""
        cdef int64_t at, f, start = self.row_starts[unit], end = self.row_starts[unit + 1]
        cdef float total = 0
        cdef double pull = 0
        if self.reach.shape[0]:
            for at in range(self.rung_starts[unit], self.rung_starts[unit + 1]):
                f = self.unit_rungs[at]
                pull += self.rung_rows[at] * (self.pulls[to, f] - self.pulls[source, f])
            total = <float>(2 * pull) + self.own_costs[unit]
            self.work += self.rung_starts[unit + 1] - self.rung_starts[unit]
        source *= self.features
        to *= self.features
        if self.numbers:
            total += <float>(2 * self.stiffness) * squared_distance(
                &self.dense[unit, 0], &self.ideal[0], self.numbers)
        self.work += UNIT_WORK + self.numbers // 4 + end - start
        if self.all_ones:
            for at in range(start, end):
                f = self.row_features[at]
                total += self.prices[source + f].leave + self.prices[to + f].join
            return total
        self.work += 4 * (end - start)
        for at in range(start, end):
            f = self.row_features[at]
            total += <float>(price(&self.cells[source + f], -self.row_values[at])
                             + price(&self.cells[to + f], self.row_values[at]))
        return total

    cdef inline bint may_move(self, int64_t unit, int64_t source) noexcept nogil:
        return self.group[unit] == source and self.moved_at[unit] < self.steps

    cdef int64_t best_member(self, int64_t source, int64_t to, int64_t sample,
                             int64_t lightest, int64_t heaviest) noexcept nogil:
        """The best unit to move among a sample of those within a range of mass, or -1."""
        cdef int64_t count = self.member_count[source], at = self.below(count), unit, best = -1
        cdef float cost, least = INFINITY
        self.aim(source, to)
        for _ in range(min(count, 8 * sample)):
            at = at + 1 if at + 1 < count else 0
            unit = self.members[self.first_member[source] + at]
            self.work += 1
            if self.equal_masses or lightest <= self.masses[unit] <= heaviest:
                cost = self.appraise(unit, source, to)
                if cost < least and self.may_move(unit, source):
                    best, least = unit, cost
                sample -= 1
                if sample == 0:
                    break
        return best

    cdef int64_t best_holder(self, int64_t f, int64_t source, int64_t to,
                             int64_t sample) noexcept nogil:
        """The best unit to move among a sample of those that have feature f, or -1."""
        cdef int64_t start = self.column_starts[f], count = self.column_starts[f + 1] - start
        cdef int64_t at = self.below(count), unit, best = -1
        cdef float cost, least = INFINITY
        self.aim(source, to)
        for _ in range(min(count, 32 * sample)):
            at = at + 1 if at + 1 < count else 0
            unit = self.column_units[start + at]
            self.work += 1
            if self.may_move(unit, source):
                cost = self.appraise(unit, source, to)
                if cost < least:
                    best, least = unit, cost
                sample -= 1
                if sample == 0:
                    break
        return best

    cdef int64_t best_lookalike(self, int64_t moved, int64_t source, int64_t to,
                                int64_t best) noexcept nogil:
        """`best`, or a better unit that shares a rare feature with the one just moved."""
        cdef int64_t start = self.row_starts[moved], count = self.row_starts[moved + 1] - start
        cdef int64_t f, rival, unit
        for _ in range(min(count, 2)):
            f = self.row_features[start + self.below(count)]
            for _ in range(3):
                rival = self.row_features[start + self.below(count)]
                if (self.cells[source * self.features + rival].residual > 0
                        and self.holders(rival) < self.holders(f)):
                    f = rival
            unit = self.best_holder(f, source, to, SAMPLE)
            if unit >= 0 and (
                    best < 0 or self.appraise(unit, source, to) < self.appraise(best, source, to)):
                best = unit
        return best

    cdef inline int64_t holders(self, int64_t f) noexcept nogil:
        return self.column_starts[f + 1] - self.column_starts[f]

    cdef inline int64_t other_group(self, int64_t g) noexcept nogil:
        cdef int64_t other = self.below(self.groups - 1)
        return other + (other >= g)

    cdef int64_t partner(self, int64_t g, int64_t f, bint gives) noexcept nogil:
        """Of a few other groups, the one that could best give some of f, or take some."""
        cdef int64_t other, best = -1, start = self.column_starts[f]
        cdef float cost, least = INFINITY
        for _ in range(min(self.groups - 1, 4)):
            other = g
            if gives and self.holders(f):  # among many groups, few hold a rare label
                other = self.group[self.column_units[start + self.below(self.holders(f))]]
            if other == g:
                other = self.other_group(g)
            cost = (self.prices[other * self.features + f].leave if gives
                    else self.prices[other * self.features + f].join)
            if best < 0 or cost < least:
                best, least = other, cost
        return best

    cdef void step(self, bint insist, double heat) noexcept nogil:
        cdef int64_t a, b, f, at = -1, unit = -1
        self.work += STEP_WORK
        self.steps += 1
        if self.fault_count and (insist or self.below(2)):
            at = self.faults[self.below(self.fault_count)]
        elif self.features and (not self.numbers or self.below(4) == 0):
            at = self.below(self.cells.shape[0])
            if fabs(self.cells[at].residual) <= 0.5:
                at = -1
        if at >= 0:
            a, f = at // self.features, at % self.features
            if self.cells[at].residual > self.cells[at].low - 0.5 and (
                    self.cells[at].residual > 0 or self.fault_place[at] >= 0):
                b = self.partner(a, f, False)
            else:
                a, b = self.partner(a, f, True), a
            unit = self.best_holder(f, a, b, 2 * SAMPLE)
        else:
            a = self.below(self.groups)
            b = self.other_group(a)
        if unit < 0:
            unit = self.best_member(a, b, 1 << self.below(5), 0, INT64_MAX)
        if not (unit >= 0 and self.exchange(unit, a, b, insist, heat)) and insist:
            self.cells[at].urgency += 0.2
            self.refresh(at)
            self.bumps += 1
            if self.bumps > self.cells.shape[0] // 3 + 100:
                self.calm(0.7)

    cdef bint tolerates(self, double loss, double heat) noexcept nogil:
        """Steers the tolerance so that the share `heat` of losses passes, whatever their scale."""
        if heat == 0 or loss <= 1e-12 * self.tolerance:
            return heat > 0
        if self.tolerance == 0:
            self.tolerance = heat * loss
        cdef bint passes = loss < self.tolerance * random_uniform(&self.random)
        self.tolerance *= 1 + 0.1 * (heat - passes)
        return passes

    cdef bint exchange(self, int64_t unit, int64_t a, int64_t b, bint insist,
                       double heat) noexcept nogil:
        """Moves a unit from a to b, then others until the sizes are restored. True if kept."""
        cdef int64_t[LONGEST_CHAIN] chain
        cdef int64_t at, source, to, length = 0, owed = 0  # rows that b owes a
        cdef double cost = self.cost, breaches = self.breaches
        cdef bint is_kept = False
        self.urgent_change = 0
        while unit >= 0:
            owed += self.masses[unit] if self.group[unit] == a else -self.masses[unit]
            self.move(unit, a + b - self.group[unit])
            chain[length] = unit
            self.moved_at[unit] = self.steps
            length += 1
            if owed == 0 or length == LONGEST_CHAIN:
                break
            source, to = (b, a) if owed > 0 else (a, b)
            unit = -1
            if self.equal_masses or length > 1 or self.below(2):
                unit = self.best_member(source, to, SAMPLE, llabs(owed), llabs(owed))
            if self.equal_masses:
                unit = self.best_lookalike(chain[0], source, to, unit)
            if unit < 0 and not self.equal_masses:
                unit = self.best_member(source, to, SAMPLE,
                                        0, INT64_MAX if self.below(2) else 2 * llabs(owed))

        if owed == 0 and (self.breaches <= breaches or insist):
            is_kept = (self.breaches < breaches or self.urgent_change < 0
                       or self.tolerates(self.urgent_change, heat))
        if not is_kept:
            for at in range(length):
                self.move(chain[at], a + b - self.group[chain[at]])
            self.cost = cost
            return False
        for at in range(length):
            self.withdraw(chain[at], a + b - self.group[chain[at]])
        for at in range(length):
            unit = chain[at]
            self.enrol(unit)
            self.moved_at[unit] = self.steps + TABU_STEPS
            if not self.has_strayed[unit]:
                self.has_strayed[unit] = True
                self.strays[self.stray_count] = <int32_t>unit
                self.stray_count += 1
        if self.breaches < self.best_breaches or (
                self.breaches == self.best_breaches and self.cost < self.best_cost):
            self.keep_as_best()
        return True
