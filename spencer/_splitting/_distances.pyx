"""Kolmogorov–Smirnov distances of all groups from the rest, in time linear in the entries."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

import numpy as np


def largest_distances(
    const int64_t[::1] starts,
    const int32_t[::1] rows,
    const unsigned char[::1] ends_tie,
    const int32_t[::1] folds,
    const int64_t[::1] sizes,
):
    """For each run of `rows`: the most that a group and the rest differ in the share of their
    rows that lie in a prefix of it. Prefixes end where `ends_tie` is set, as it is at a run's end.
    """
    result = np.zeros(starts.shape[0] - 1)
    total = np.sum(sizes)
    rest = total - np.asarray(sizes)
    is_parted = (np.asarray(sizes) > 0) & (rest > 0)
    cdef double[::1] distances = result
    cdef const double[::1] per_own = is_parted / np.maximum(sizes, 1)
    cdef const double[::1] per_rest = is_parted / np.maximum(rest, 1)
    cdef const int64_t[::1] largest_first = np.argsort(-np.asarray(per_rest)).astype(np.int64)
    cdef int64_t[::1] seen = np.zeros(sizes.shape[0], np.int64)
    cdef int64_t[::1] met = np.empty(sizes.shape[0], np.int64)  # the groups that a run has reached
    cdef int64_t count, run, first, end, tie, tie_end, at, g
    cdef double most
    with nogil:
        for run in range(distances.shape[0]):
            first, end = starts[run], starts[run + 1]
            most, tie, count = 0, first, 0
            # A group's gap turns only at its own rows: just before their tie, and just after it.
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
            for at in range(sizes.shape[0]):
                if not seen[largest_first[at]]:
                    most = max(most, (end - first) * per_rest[largest_first[at]])
                    break
            for at in range(count):
                seen[met[at]] = 0
            distances[run] = most
    return result


cdef inline double gap(int64_t own, int64_t both, double per_own, double per_rest) noexcept nogil:
    return own * per_own - (both - own) * per_rest
