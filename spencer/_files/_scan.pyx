"""Strict tokenizers for lines of numbers.

They stop at the first line they do not understand and return its offset; the caller finds the
words. The text must end with a line end, which spares every loop a test for the end of the buffer.
"""

from libc.math cimport fabs, floor
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

include "_reals.pxi"

ctypedef fused Value:
    int64_t
    double


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == c' ' or c == c'\t'


cdef inline Cursor skip_blanks(Cursor p) noexcept nogil:
    while is_blank(p[0]):
        p += 1
    return p


cdef inline Cursor after_token(Cursor p) noexcept nogil:
    """The start of the next token or the line end; NULL if the token goes on at p."""
    if is_blank(p[0]):
        return skip_blanks(p + 1)
    return p if is_line_end(p[0]) else NULL


cdef inline Cursor next_content(Cursor p, Cursor end) noexcept nogil:
    """Passes empty lines and comments."""
    while p < end:
        if p[0] == c'%' or p[0] == c'#':
            while not is_line_end(p[0]):
                p += 1
        elif not (is_blank(p[0]) or is_line_end(p[0])):
            break
        p += 1
    return p


cdef inline Cursor parse_real(Cursor p, double *out) except? NULL nogil:
    p = after_real(p, c'.', True, out)
    return NULL if p == NULL else after_token(p)


cdef inline Cursor parse_natural(Cursor p, int64_t *out) noexcept nogil:
    cdef Cursor start = p
    cdef uint64_t value = 0
    while is_digit(p[0]):
        value = 10 * value + (p[0] - 48)
        p += 1
    if p == start or p - start > MAX_DIGITS or value > <uint64_t>INT64_MAX:
        return NULL
    out[0] = <int64_t>value
    return after_token(p)


cdef inline Cursor parse_integer(Cursor p, int64_t *out) except? NULL nogil:
    cdef double real = 0
    cdef bint negative = p[0] == c'-'
    cdef Cursor after = parse_natural(p + negative, out)
    if after != NULL:
        out[0] *= 1 - 2 * negative
        return after
    after = parse_real(p, &real)  # +3, 3.0 and 3e2 are integers too
    if after == NULL or real != floor(real) or fabs(real) >= 9007199254740992.0:
        return NULL
    out[0] = <int64_t>real
    return after


cdef inline Cursor parse_index(Cursor p, int64_t size, int32_t *out) noexcept nogil:
    cdef int64_t index = 0
    p = parse_natural(p, &index)
    if index < 1 or index > size:
        return NULL
    out[0] = <int32_t>(index - 1)
    return p


cdef Cursor first_byte(const unsigned char[::1] text) except NULL:
    if text.shape[0] == 0 or not is_line_end(text[text.shape[0] - 1]):
        raise ValueError("the text must end with a line end")
    return &text[0]


def count_lines(const unsigned char[::1] text):
    cdef Cursor p = first_byte(text)
    cdef Py_ssize_t lines = 1, left = text.shape[0] - 1, i, block
    cdef unsigned char found  # a sum of bytes turns into vector code
    with nogil:
        while left:
            block, found = min(left, 240), 0
            for i in range(block):
                found += (p[i] == c'\n') | ((p[i] == c'\r') & (p[i + 1] != c'\n'))
            lines += found
            left -= block
            p += block
    return lines


def scan_entries(
    const unsigned char[::1] text,
    int32_t height,
    int32_t width,
    int32_t[::1] rows,
    int32_t[::1] columns,
    Value[::1] values,
    bint pattern,
):
    cdef Cursor start = first_byte(text), end = start + text.shape[0], p = start, line
    cdef bint indexed = rows.shape[0] > 0
    cdef Py_ssize_t count = 0, room = values.shape[0]
    if indexed:
        room = min(room, rows.shape[0], columns.shape[0])
    with nogil:
        while True:
            line = p = next_content(p, end)
            if p == end or count == room:
                break
            if indexed:
                p = parse_index(p, height, &rows[count])
                if p != NULL:
                    p = parse_index(p, width, &columns[count])
                if p == NULL:
                    break
            if pattern:
                values[count] = 1
            elif Value is double:
                p = parse_real(p, &values[count])
            else:
                p = parse_integer(p, &values[count])
            if p == NULL or not is_line_end(p[0]):
                break
            p += 1
            count += 1
    return count, line - start


def scan_lists(const unsigned char[::1] text, int64_t[::1] values, int64_t[::1] ends):
    cdef Cursor start = first_byte(text), end = start + text.shape[0], p = start, line
    cdef Py_ssize_t lists = 0, count = 0
    with nogil:
        while True:
            line = p = next_content(p, end)
            if p == end or lists == ends.shape[0]:
                break
            while p != NULL and not is_line_end(p[0]) and count < values.shape[0]:
                p = parse_natural(p, &values[count])
                count += 1
            if p == NULL or not is_line_end(p[0]):
                break
            ends[lists] = count
            lists += 1
    return lists, line - start
