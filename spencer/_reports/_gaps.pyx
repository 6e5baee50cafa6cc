"""How far groups are apart, in time linear in the entries.

A run is a list of rows in order of their values: run r is rows[starts[r]:starts[r + 1]].
"""

from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport int32_t, int64_t

import numpy as np


def group_means(const double[:, ::1] scores, const int32_t[::1] folds, int64_t groups,
                const double[:, ::1] centers=None):
    """Columns by groups: the means of the scores that are not NaN, or of their squared distances
    from `centers`. NaN where a group has none.
    """
    result = np.zeros((scores.shape[0], groups))
    cdef double[:, ::1] means = result
    cdef const int64_t[::1] sizes = np.bincount(folds, minlength=groups).astype(np.int64)
    cdef int64_t[::1] absent = np.zeros(groups, np.int64)
    cdef int64_t column, row, g
    cdef double score
    cdef bint is_plain = centers is None
    with nogil:
        for column in range(scores.shape[0]):
            for row in range(scores.shape[1]):
                g, score = folds[row], scores[column, row]
                if isnan(score):
                    absent[g] += 1
                elif is_plain:
                    means[column, g] += score
                else:
                    score -= centers[column, g]
                    means[column, g] += score * score
            for g in range(groups):
                means[column, g] = (
                    means[column, g] / (sizes[g] - absent[g]) if absent[g] < sizes[g] else NAN)
                absent[g] = 0
    return result


def sparse_ranges(const int64_t[::1] starts, const int32_t[::1] rows, const double[::1] values,
                  const int32_t[::1] folds, const int64_t[::1] sizes):
    """For each column of a CSC matrix: the highest mean of a group less the lowest."""
    result = np.zeros(starts.shape[0] - 1)
    cdef double[::1] ranges = result, sums = np.zeros(sizes.shape[0])
    cdef int64_t[::1] met = np.empty(sizes.shape[0], np.int64)
    cdef int64_t[::1] met_in = np.full(sizes.shape[0], -1, np.int64)
    cdef int64_t column, at, g, count
    cdef double low, high
    with nogil:
        for column in range(ranges.shape[0]):
            count = 0
            for at in range(starts[column], starts[column + 1]):
                g = folds[rows[at]]
                if met_in[g] != column:
                    met_in[g], met[count], sums[g] = column, g, 0
                    count += 1
                sums[g] += values[at]
            low = 0 if count < sizes.shape[0] else INFINITY
            high = -low
            for at in range(count):
                low = min(low, sums[met[at]] / sizes[met[at]])
                high = max(high, sums[met[at]] / sizes[met[at]])
            ranges[column] = high - low
    return result


def largest_distances(const int64_t[::1] starts, const int32_t[::1] rows,
                      const unsigned char[::1] ends_tie, const int32_t[::1] folds,
                      const int64_t[::1] sizes, bint are_whole):
    """For each run, the largest Kolmogorov–Smirnov distance between a group and the other rows.

    Rows with equal values are a tie, and `ends_tie` marks the last row of each. With `are_whole`,
    rows that a run lacks are ignored, as missing values are. Otherwise they count as lying beyond
    its end, as the zeros of a sparse column do.
    """
    result = np.zeros(starts.shape[0] - 1)
    cdef int64_t groups = sizes.shape[0]
    cdef double[::1] distances = result, per_own = np.empty(groups), per_rest = np.empty(groups)
    cdef const int64_t[::1] largest_first = np.argsort(-np.asarray(sizes)).astype(np.int64)
    cdef int64_t[::1] seen = np.array(sizes)
    cdef int64_t[::1] met = np.empty(groups, np.int64)  # the groups that a run has reached
    cdef int64_t count, run, first, end, tie, tie_end, at, g
    cdef double most
    with nogil:
        take_sizes(seen, folds.shape[0], per_own, per_rest)
        for run in range(distances.shape[0]):
            first, end = starts[run], starts[run + 1]
            if are_whole:
                for at in range(first, end):
                    seen[folds[rows[at]]] += 1
                take_sizes(seen, end - first, per_own, per_rest)
            most, tie, count = 0, first, 0
            # A group's gap can peak only just before or just after a tie that has one of its rows.
            while tie < end:
                tie_end = tie + 1
                while not ends_tie[tie_end - 1]:
                    tie_end += 1
                for at in range(tie, tie_end):
                    g = folds[rows[at]]
                    if not seen[g]:
                        met[count], count = g, count + 1
                    most = max(most, -gap(seen[g], tie - first, per_own[g], per_rest[g]))
                    seen[g] += 1
                    most = max(most, gap(seen[g], tie_end - first, per_own[g], per_rest[g]))
                tie = tie_end
            for at in range(count):
                g = met[at]
                most = max(most, fabs(gap(seen[g], end - first, per_own[g], per_rest[g])))
            for at in range(0 if are_whole else groups):
                if not seen[largest_first[at]]:
                    most = max(most, (end - first) * per_rest[largest_first[at]])
                    break
            for at in range(count):
                seen[met[at]] = 0
            distances[run] = most
    return result


cdef inline void take_sizes(int64_t[::1] sizes, int64_t total, double[::1] per_own,
                            double[::1] per_rest) noexcept nogil:
    """Sets 1 / rows for each group and for the rows outside it, and then zeroes `sizes`. Both are 0
    for a group that has no rows or all of them.
    """
    cdef int64_t g
    for g in range(sizes.shape[0]):
        per_own[g] = 1.0 / sizes[g] if 0 < sizes[g] < total else 0
        per_rest[g] = 1.0 / (total - sizes[g]) if 0 < sizes[g] < total else 0
        sizes[g] = 0


cdef inline double gap(int64_t own, int64_t both, double per_own, double per_rest) noexcept nogil:
    return own * per_own - (both - own) * per_rest
