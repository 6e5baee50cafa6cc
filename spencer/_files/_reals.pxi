# Reads decimal numbers to the nearest double. Both tokenizers include it, so that it is inlined.

from libc.math cimport isfinite
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

ctypedef const unsigned char *Cursor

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


cdef inline bint is_line_end(unsigned char c) noexcept nogil:
    return c == c'\n' or c == c'\r'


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
    cdef bytes text = (<const char *>start)[: stop - start]
    return float(text.lower().replace(b"d", b"e").replace(b",", b"."))


cdef inline Cursor after_real(Cursor p, int mark, bint fortran, double *out) except? NULL nogil:
    """The end of the number that starts at p, or NULL. `mark` is its decimal mark."""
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
    if p[0] == mark:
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
            if again[0] != mark:
                digits = 10 * digits + (again[0] - 48)
                count -= 1
            again += 1
        q += count
        cut = count > 0
    if (p[0] | 32) == c'e' or (fortran and (p[0] | 32) == c'd'):  # Fortran writes 1.5D+03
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
    return p
