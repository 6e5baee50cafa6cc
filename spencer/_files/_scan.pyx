"""Strict tokenizers for lines of numbers.

They stop at the first line they do not understand and return its offset; the caller finds the
words. The text must end with a line end, which spares every loop a test for the end of the buffer.
"""

from libc.math cimport fabs, floor, isfinite
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

ctypedef const unsigned char *Cursor

ctypedef fused Value:
    int64_t
    double

cdef enum:
    MAX_POWER = 290  # 19 digits times 10**±MAX_POWER hardly leave the normal doubles
    MAX_DIGITS = 19  # what 64 bits hold

# 10**q is a little above POWER_BITS[q + MAX_POWER] * 2**POWER_SHIFT[q + MAX_POWER].
cdef uint64_t POWER_BITS[2 * MAX_POWER + 1]
cdef int POWER_SHIFT[2 * MAX_POWER + 1]


cdef fill_powers():
    cdef object ten = 10, one = 1, margin = 1100
    for q in range(-MAX_POWER, MAX_POWER + 1):
        power = pow(ten, abs(q))
        scaled = power << margin if q >= 0 else (one << margin) // power
        extra = scaled.bit_length() - 64
        POWER_BITS[q + MAX_POWER] = scaled >> extra
        POWER_SHIFT[q + MAX_POWER] = extra - margin


fill_powers()


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return <unsigned char>(c - 48) < 10


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == c' ' or c == c'\t'


cdef inline bint is_line_end(unsigned char c) noexcept nogil:
    return c == c'\n' or c == c'\r'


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


cdef inline uint64_t high_product(uint64_t a, uint64_t b) noexcept nogil:
    cdef uint64_t low = 0xFFFFFFFFU
    cdef uint64_t first = (a >> 32) * (b & low) + ((a & low) * (b & low) >> 32)
    cdef uint64_t second = (a & low) * (b >> 32) + (first & low)
    return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32)


cdef inline bint round_to_double(uint64_t digits, int64_t q, bint cut, double *out) noexcept nogil:
    """The double nearest to digits * 10**q, unless 64 bits cannot tell which that is.

    The product below is short of the true one by less than 2 units, or 18 if digits were `cut`.
    """
    cdef double rough = <double><int64_t>(digits >> 1 | 1)
    cdef uint64_t bits, product, rest, half
    cdef int shift, dropped
    if q < -MAX_POWER or q >= MAX_POWER:
        return False
    memcpy(&bits, &rough, 8)  # its exponent counts the leading zeros, or one too few
    shift = max(1085 - <int>(bits >> 52), 0)
    shift += 1 - <int>(digits << shift >> 63)
    product = high_product(digits << shift, POWER_BITS[q + MAX_POWER])
    dropped = 10 + <int>(product >> 63)
    half = <uint64_t>1 << (dropped - 1)
    rest = product & (2 * half - 1)
    if half - rest < (18U if cut else 2U):
        return False
    # The leading bit of the mantissa, and a carry out of it, add to the exponent.
    bits = <uint64_t>(1074 + 64 + dropped - shift + POWER_SHIFT[q + MAX_POWER]) << 52
    bits += (product >> dropped) + (rest > half)
    memcpy(out, &bits, 8)
    return True


cdef double python_float(Cursor start, Cursor stop) except? -1 with gil:
    return float((<const char *>start)[: stop - start].lower().replace(b"d", b"e"))


cdef inline Cursor parse_real(Cursor p, double *out) except? NULL nogil:
    cdef bint negative = p[0] == c'-', cut = False, downward
    cdef uint64_t digits = 0
    cdef int64_t q = 0, exponent = 0, count
    cdef Cursor start, point, again
    p += negative or p[0] == c'+'
    start = p
    while is_digit(p[0]):
        digits = 10 * digits + (p[0] - 48)
        p += 1
    count = p - start
    if p[0] == c'.':
        p += 1
        point = p
        while is_digit(p[0]):
            digits = 10 * digits + (p[0] - 48)
            p += 1
        q = point - p
        count -= q
    if count == 0:
        return NULL
    if count > MAX_DIGITS:
        digits, again = 0, start
        while count and digits < 1000000000000000000ULL:
            if again[0] != c'.':
                digits = 10 * digits + (again[0] - 48)
                count -= 1
            again += 1
        q += count
        cut = count > 0
    if (p[0] | 32) == c'e' or (p[0] | 32) == c'd':  # Fortran writes 1.5D+03
        downward = p[1] == c'-'
        p += 1 + (downward or p[1] == c'+')
        if not is_digit(p[0]):
            return NULL
        while is_digit(p[0]):
            exponent = min(10 * exponent + (p[0] - 48), INT64_MAX // 16)
            p += 1
        q += -exponent if downward else exponent
    if digits == 0:
        out[0] = 0
    elif not round_to_double(digits, q, cut, out):
        out[0] = python_float(start, p)
        if not isfinite(out[0]):
            return NULL
    out[0] *= 1 - 2 * negative
    return after_token(p)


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
