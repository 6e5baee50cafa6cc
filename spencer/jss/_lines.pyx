"""The *lines* of a matrix of bytes, which are its rows or its columns, one after another."""

cimport cython
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from spencer.jss._kernels cimport CHW_GROUP, PREFETCH, chw_kernels, spencer_chw_kernels

ctypedef fused index_t:
    int32_t
    int64_t

ctypedef fused bits_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


@cython.final
cdef class Lines:
    """`count` lines of `length`: dense, or compressed with `offsets` and valid `indices`."""

    def __cinit__(
        self,
        Py_ssize_t count,
        Py_ssize_t length,
        const int8_t[::1] values not None,
        const int64_t[::1] offsets=None,
        const int32_t[::1] indices=None,
    ):
        self.count, self.length, self.entries = count, length, values.shape[0]
        self.is_sparse = offsets is not None
        layout = (offsets.base, indices.base) if self.is_sparse else ()
        self.arrays = (values.base, *layout)
        if self.is_sparse:
            self.offsets = &offsets[0]
        if self.entries:
            self.values = &values[0]
            self.indices = &indices[0] if self.is_sparse else NULL
        self.kernels = spencer_chw_kernels()

    cdef void add_signed(
        self, Py_ssize_t count, const Py_ssize_t *which, const int8_t *signs, float *out
    ) noexcept nogil:
        cdef const int8_t *group[CHW_GROUP]
        cdef int16_t factors[CHW_GROUP]
        cdef Py_ssize_t k, slot
        cdef int64_t ahead
        if self.is_sparse:
            for k in range(count):
                # Drawn lines lie anywhere, so their places and then entries are fetched ahead.
                PREFETCH(self.offsets + which[min(k + 16, count - 1)])
                ahead = self.offsets[which[min(k + 8, count - 1)]]
                PREFETCH(self.values + ahead)
                PREFETCH(self.indices + ahead)
                PREFETCH(self.indices + min(ahead + 16, self.entries))
                _scatter(self, which[k], signs[k], out)
            return
        k = 0
        while k < count:
            for slot in range(CHW_GROUP):
                group[slot] = self.values + which[min(k, count - 1)] * self.length
                factors[slot] = signs[k] if k < count else 0
                k += 1
            (<const chw_kernels *>self.kernels).add_signed(0, self.length, group, factors, out)

    def add_scaled(
        self,
        Py_ssize_t begin,
        Py_ssize_t end,
        const float[::1] factors not None,
        bint squared,
        float[::1] out not None,
    ):
        """Adds factors[k] times dense line k, or its squares, for k from `begin` up to `end`."""
        cdef const chw_kernels *kernels = <const chw_kernels *>self.kernels
        cdef const int8_t *group[CHW_GROUP]
        cdef float chosen[CHW_GROUP]
        cdef Py_ssize_t k, slot, filled = 0
        if self.entries == 0:
            return
        with nogil:
            for k in range(begin, end):
                if factors[k] != 0:
                    group[filled], chosen[filled] = self.values + k * self.length, factors[k]
                    filled += 1
                if filled == CHW_GROUP or (filled and k == end - 1):
                    for slot in range(filled, CHW_GROUP):
                        group[slot], chosen[slot] = self.values, 0
                    kernels.add_scaled(0, self.length, group, chosen, squared, &out[0])
                    filled = 0

    def add_sparse(
        self,
        Py_ssize_t begin,
        Py_ssize_t end,
        const double[::1] meanings not None,
        const double[::1] factors not None,
        double[::1] out not None,
    ):
        """Adds factors[k] times sparse line k to `out`. The byte b counts as meanings[128 + b]."""
        cdef const double *meaning = &meanings[128]
        cdef Py_ssize_t k
        cdef int64_t at
        cdef double factor
        with nogil:
            for k in range(begin, end):
                factor = factors[k]
                for at in range(self.offsets[k], self.offsets[k + 1]):
                    out[self.indices[at]] += factor * meaning[self.values[at]]

    def dot(
        self,
        Py_ssize_t begin,
        Py_ssize_t end,
        const double[::1] meanings not None,
        const double[::1] y not None,
        double[::1] out not None,
    ):
        """Writes ⟨line k, y⟩ to out[k]. The byte b counts as meanings[128 + b]."""
        cdef const double *meaning = &meanings[128]
        cdef Py_ssize_t k
        cdef int64_t at
        cdef double total
        with nogil:
            for k in range(begin, end):
                total = 0
                if self.is_sparse:
                    for at in range(self.offsets[k], self.offsets[k + 1]):
                        total += meaning[self.values[at]] * y[self.indices[at]]
                else:
                    for at in range(self.length):
                        total += meaning[self.values[k * self.length + at]] * y[at]
                out[k] = total

    def copy_sparse(
        self,
        const int64_t[::1] chosen not None,
        const int32_t[::1] places not None,
        int64_t[::1] offsets not None,
        int32_t[::1] indices not None,
        int8_t[::1] values not None,
    ):
        """Copies the chosen lines to offsets[0] and on, and writes the offsets that follow.

        Index i becomes places[i], and the entry is left out if that is negative. `indices` and
        `values` need room for every entry of these lines.
        """
        # A store of a byte might change any field of self, which would then be read again.
        cdef const int8_t *old_values = self.values
        cdef const int32_t *old_indices = self.indices
        cdef Py_ssize_t k
        cdef int64_t at, filled = offsets[0]
        cdef int32_t place
        with nogil:
            for k in range(chosen.shape[0]):
                for at in range(self.offsets[chosen[k]], self.offsets[chosen[k] + 1]):
                    place = places[old_indices[at]]
                    indices[filled], values[filled] = place, old_values[at]
                    filled += place >= 0
                offsets[k + 1] = filled


cdef inline void _scatter(Lines lines, Py_ssize_t line, int sign, float *out) noexcept nogil:
    cdef const int8_t *values = lines.values
    cdef const int32_t *indices = lines.indices
    cdef int64_t at
    for at in range(lines.offsets[line], lines.offsets[line + 1]):
        out[indices[at]] += sign * values[at]


def transpose_dense(const int8_t[:, ::1] source, int8_t[:, :] out):
    """Writes source.T to `out`, whose rows are contiguous, in tiles that stay in the cache."""
    cdef int8_t tile[4096]
    cdef int8_t shuffled[4096]
    cdef Py_ssize_t top, left, k, height, width
    with nogil:
        memset(tile, 0, sizeof(tile))
        for top in range(0, source.shape[0], 64):
            height = min(64, source.shape[0] - top)
            for left in range(0, source.shape[1], 64):
                width = min(64, source.shape[1] - left)
                for k in range(height):
                    _copy_line(tile + 64 * k, &source[top + k, left], width)
                # Six perfect shuffles swap a 64 × 64 tile's indices, and compile to vector code.
                for _ in range(3):
                    _shuffle(shuffled, tile)
                    _shuffle(tile, shuffled)
                for k in range(width):
                    _copy_line(&out[left + k, top], tile + 64 * k, height)


cdef inline void _shuffle(int8_t *out, const int8_t *tile) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(2048):
        out[2 * k], out[2 * k + 1] = tile[k], tile[2048 + k]


cdef inline void _copy_line(int8_t *out, const int8_t *line, Py_ssize_t size) noexcept nogil:
    if size == 64:
        memcpy(out, line, 64)  # a known size needs no call
    else:
        memcpy(out, line, size)


def count_indices(const index_t[::1] indices, int64_t[::1] counts):
    cdef Py_ssize_t at
    with nogil:
        for at in range(indices.shape[0]):
            counts[indices[at]] += 1


def gather_sparse(
    const int64_t[::1] starts,
    const index_t[::1] indices,
    const bits_t[::1] values,
    const int64_t[::1] out_offsets,
    int64_t[::1] out_indices,
    bits_t[::1] out_values,
):
    """Copies the lines that begin at `starts`, so that they begin at `out_offsets`."""
    cdef Py_ssize_t k, count = starts.shape[0]
    cdef int64_t at, shift, ahead
    with nogil:
        for k in range(count):
            ahead = starts[min(k + 8, count - 1)]
            if ahead + 8 < values.shape[0]:
                PREFETCH(&indices[ahead])
                PREFETCH(&values[ahead])
                PREFETCH(&values[ahead + 8])
            shift = starts[k] - out_offsets[k]
            for at in range(out_offsets[k], out_offsets[k + 1]):
                out_indices[at], out_values[at] = indices[at + shift], values[at + shift]


def transpose_sparse(
    Py_ssize_t begin,
    Py_ssize_t end,
    const int64_t[::1] offsets,
    const index_t[::1] indices,
    const bits_t[::1] values,
    int64_t[::1] cursors,
    int32_t[::1] out_indices,
    bits_t[::1] out_values,
):
    """Deals the entries of the lines from `begin` up to `end` out to the crossing lines."""
    cdef Py_ssize_t line
    cdef int64_t at, place, last = offsets[end] - 1
    with nogil:
        for line in range(begin, end):
            for at in range(offsets[line], offsets[line + 1]):
                # Entries go all over the output, so a later one's place is fetched ahead.
                place = cursors[indices[min(at + 24, last)]]
                PREFETCH(&out_indices[place])
                PREFETCH(&out_values[place])
                place = cursors[indices[at]]
                cursors[indices[at]] = place + 1
                out_indices[place], out_values[place] = <int32_t>line, values[at]
