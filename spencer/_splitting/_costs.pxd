# What a split costs. A cell is one group's sum of one sparse feature.

from libc.stdint cimport int32_t, int64_t


cdef struct Cell:
    double residual
    double low, high  # the residual's range
    float square  # the weight of the squared residual
    float below, above  # the weights of the squared distance from the range
    float urgency  # multiplies those two
    float empty  # below this residual the group lacks the feature,
    float rank  # which is a breach of this size


cdef struct Prices:  # what one row more, or one less, would add to a cell's urgent cost
    float join, leave


# One set of a ladder. A group's pull on a rung is the weighted sum of its residuals in that set
# and all larger ones, so that a row's move is priced by one look-up and not by one for each cut.
cdef struct Rung:
    int32_t first, end  # the rungs of the same ladder


cdef inline double breach(const Cell *cell) noexcept nogil:
    return cell.rank if cell.residual < cell.empty else 0


cdef inline double penalty(const Cell *cell, double residual) noexcept nogil:
    cdef double under = max(cell.low - residual, 0.0), over = max(residual - cell.high, 0.0)
    return (cell.below * (under * under + 2 * max(under - 1, 0.0))
            + cell.above * (over * over + 2 * max(over - 1, 0.0)))


cdef inline double price(const Cell *cell, double change) noexcept nogil:
    cdef double now = cell.residual
    return (cell.square * change * (2 * now + change)
            + cell.urgency * (penalty(cell, now + change) - penalty(cell, now)))


cdef inline double shift_rows(double *source, double *to, const double *reach, Rung ladder,
                              int64_t rung, double rows) noexcept nogil:
    """Moves rows on a rung between two groups' pulls, and returns the change in cost.

    reach[r] is the weight of all the sets that hold rung r. It falls along a ladder.
    """
    cdef double own = reach[rung], shared
    cdef double change = 2 * rows * (to[rung] - source[rung] + rows * own)
    cdef int64_t r
    for r in range(ladder.first, ladder.end):
        shared = rows * min(own, reach[r])
        source[r] -= shared
        to[r] += shared
    return change


cdef inline float squared_distance(const float *x, const float *y, int64_t length) noexcept nogil:
    # Separate sums let the compiler use vectors without reordering any addition.
    cdef float[8] sums
    cdef float gap, total = 0
    cdef int64_t f = 0, lane
    if length >= 8:
        for lane in range(8):
            sums[lane] = 0
        while f + 8 <= length:
            for lane in range(8):
                gap = x[f + lane] - y[f + lane]
                sums[lane] += gap * gap
            f += 8
        for lane in range(8):
            total += sums[lane]
    while f < length:
        gap = x[f] - y[f]
        total += gap * gap
        f += 1
    return total
