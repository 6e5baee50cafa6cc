"""Cuts delimited UTF-8 text into records and cells, without an object for each cell.

The text must end with a line end, which spares most loops a test for the end of the buffer.
"""

from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t
from libc.string cimport memcmp, memcpy

import numpy as np

include "_reals.pxi"

cdef enum:  # what is kept of each record
    START
    FIRST_CELL
    LINE
    LAST_LINE
    WIDTH
    USED  # the cells up to the last that holds anything
    FIELDS

cdef enum:
    EXACT_DIGITS = 15
    SIGNAL_MASK = 0xFFF


class Malformed(ValueError):
    """Its arguments are the cause and the line."""


cdef inline Cursor after_line_end(Cursor p, Cursor end) noexcept:
    return p + 1 + (p[0] == c'\r' and p + 1 < end and p[1] == c'\n')


cdef inline bint is_empty(Cursor p, Cursor stop) noexcept:
    """Nothing but quotes and blanks, the no-break, wide and invisible ones included."""
    cdef int code
    while p < stop:
        if p[0] <= c' ' or p[0] == c'"':
            p += 1
        elif p[0] == 0xC2 and p[1] == 0xA0:
            p += 2
        elif 0xE0 <= p[0] <= 0xEF and stop - p >= 3:
            code = (p[0] & 15) << 12 | (p[1] & 63) << 6 | (p[2] & 63)
            if not (0x2000 <= code <= 0x200B or code in (0x202F, 0x3000, 0xFEFF)):
                return False
            p += 3
        else:
            return False
    return True


cdef inline Cursor closing_quote(Cursor p, Cursor end, int64_t *lines) noexcept:
    """Of the cell that opens at p, or NULL. Counts the line ends on the way."""
    p += 1
    while p < end:
        if p[0] == c'"':
            if p[1] != c'"':
                return p
            p += 2
        elif is_line_end(p[0]):
            lines[0] += 1
            p = after_line_end(p, end)
        else:
            p += 1
    return NULL


cdef str unquoted(bytes cell):
    cdef bytes bare = cell.lstrip(b" ")
    cdef Cursor start = bare, close
    cdef int64_t lines = 0
    close = closing_quote(start, start + len(bare), &lines) if start[0] == c'"' else NULL
    if close != NULL:
        cell = bare[1 : close - start].replace(b'""', b'"') + bare[close - start + 1 :]
    return cell.decode("utf-8")


cdef inline double plain_number(Cursor p, Cursor stop, int mark, bint *is_whole) except? -1:
    """NaN for all that needs thought, which includes 007 and integers that a double may round."""
    cdef double value = 0
    cdef Cursor first, digit
    while p < stop and p[0] <= c' ':
        p += 1
    while p < stop and (stop - 1)[0] <= c' ':
        stop -= 1
    if stop - p > 2 and p[0] == (stop - 1)[0] == c'"':
        p, stop = p + 1, stop - 1
    if p == stop or after_real(p, mark, False, &value) != stop:
        return NAN
    first = digit = p + (p[0] == c'-' or p[0] == c'+')
    while digit < stop and is_digit(digit[0]):
        digit += 1
    if digit < stop:
        is_whole[0] = False
    elif digit - first > EXACT_DIGITS or (first[0] == c'0' and digit - first > 2):
        return NAN
    return value


cdef class Records:
    cdef const unsigned char[::1] text
    cdef bytes delimiter
    cdef Cursor mark
    cdef Py_ssize_t mark_size
    cdef bint by_blanks
    cdef int64_t[:, ::1] fields
    cdef uint32_t[::1] ends  # of each cell, from the start of its record

    def __init__(self, text, str delimiter, ignored, Py_ssize_t most_records, int64_t most_cells):
        self.text, self.delimiter = text, delimiter.encode()
        self.mark, self.by_blanks = self.delimiter, delimiter == " "
        self.mark_size = 0 if self.by_blanks else len(self.delimiter)
        if self.text.shape[0] == 0 or not is_line_end(self.text[self.text.shape[0] - 1]):
            raise ValueError("the text must end with a line end")
        self.fields, self.ends = np.empty((128, FIELDS), np.int64), np.empty(1024, np.uint32)
        self.scan(np.array([*sorted(ignored), 0], np.int64), most_records, most_cells)

    cdef scan(self, const int64_t[::1] ignored, Py_ssize_t most_records, int64_t most_cells):
        cdef Cursor text = &self.text[0], end = text + self.text.shape[0], p = text, start, cell
        cdef int64_t line = 1, first_line, count = 0, cells = 0, width, used, skip = 0
        while p < end and count < most_records and (cells < most_cells or count < 8):
            if not line & SIGNAL_MASK:
                PyErr_CheckSignals()
            while 0 < ignored[skip] < line:
                skip += 1
            start, first_line, width, used = p, line, 0, 0
            while ignored[skip] == line == first_line and not is_line_end(p[0]):
                p += 1
            while p == start or width:
                cell, p = p, self.cell_end(p, end, &line)
                if p - start > UINT32_MAX:
                    raise Malformed("the line is longer than 4 GB", first_line)
                if cells + width == self.ends.shape[0]:
                    self.ends = doubled(self.ends)
                self.ends[cells + width] = <uint32_t>(p - start)
                width += 1
                used = used if is_empty(cell, p) else width
                if self.ends_record(p):
                    break
                p += self.mark_size
            while not is_line_end(p[0]):
                p += 1
            if used:
                if count == self.fields.shape[0]:
                    self.fields = doubled(self.fields)
                self.fields[count, START], self.fields[count, FIRST_CELL] = start - text, cells
                self.fields[count, LINE], self.fields[count, LAST_LINE] = first_line, line
                self.fields[count, WIDTH], self.fields[count, USED] = width, used
                count, cells = count + 1, cells + width
            p, line = after_line_end(p, end), line + 1
        self.fields = np.asarray(self.fields)[:count]

    cdef inline bint ends_record(self, Cursor p) noexcept:
        while self.by_blanks and (p[0] == c' ' or p[0] == c'\t'):
            p += 1
        return is_line_end(p[0])

    cdef inline bint ends_cell(self, Cursor p, Cursor end) noexcept:
        if p[0] != self.mark[0]:
            return is_line_end(p[0]) or (self.by_blanks and p[0] == c'\t')
        return self.mark_size < 2 or (
            end - p > self.mark_size and memcmp(p, self.mark, self.mark_size) == 0
        )

    cdef inline Cursor cell_end(self, Cursor p, Cursor end, int64_t *line) except NULL:
        cdef int64_t breaks = 0
        cdef Cursor close
        while p[0] == c' ' or (self.by_blanks and p[0] == c'\t'):
            p += 1
        if p[0] == c'"':
            close = closing_quote(p, end, &breaks)
            # Text may follow a closing quote, but not so that a stray one swallows other rows.
            if close != NULL and (not breaks or self.mark_size and self.ends_cell(close + 1, end)):
                p, line[0] = close + 1, line[0] + breaks
            elif not self.by_blanks:
                raise Malformed("a quote opens a cell and is not closed at its end", line[0])
        while not self.ends_cell(p, end):
            p += 1
        return p

    cdef inline Cursor span(self, Py_ssize_t row, Py_ssize_t column, Cursor *stop) noexcept:
        """A cell beyond the end of its record is empty."""
        cdef Cursor start = &self.text[self.fields[row, START]]
        cdef int64_t at = self.fields[row, FIRST_CELL] + column
        stop[0] = start
        if column < self.fields[row, WIDTH]:
            stop[0] = start + self.ends[at]
            start += self.ends[at - 1] + self.mark_size if column else 0
        while self.by_blanks and start < stop[0] and start[0] <= c' ':
            start += 1
        return start

    cdef inline bytes typed(self, Py_ssize_t row, Py_ssize_t column):
        cdef Cursor stop = NULL, start = self.span(row, column, &stop)
        return PyBytes_FromStringAndSize(<const char *>start, stop - start)

    def __len__(self):
        return self.fields.shape[0]

    @property
    def layout(self):
        return np.asarray(self.fields)[:, LINE:].T

    def cells(self, Py_ssize_t row):
        return [unquoted(self.typed(row, column)) for column in range(self.fields[row, WIDTH])]

    def texts(self, const Py_ssize_t[::1] rows, Py_ssize_t column):
        cdef Py_ssize_t[::1] codes = np.empty(rows.shape[0], np.intp)
        cdef Py_ssize_t at
        cdef dict seen = {}
        for at in range(rows.shape[0]):
            cell = self.typed(rows[at], column)
            code = seen.get(cell)
            if code is None:
                code = seen[cell] = len(seen)
            codes[at] = code
        return np.asarray(codes), [unquoted(cell) for cell in seen]

    def numbers(
        self, Py_ssize_t first, const Py_ssize_t[::1] columns, bytes marks, double[:, :] values
    ):
        cdef bint[::1] is_whole = np.ones(columns.shape[0], np.intc)
        cdef Cursor mark = marks, start, stop = NULL
        cdef Py_ssize_t row, k
        for row in range(values.shape[0]):
            if not row & SIGNAL_MASK:
                PyErr_CheckSignals()
            for k in range(columns.shape[0]):
                start = self.span(first + row, columns[k], &stop)
                values[row, k] = plain_number(start, stop, mark[k], &is_whole[k])
        return np.asarray(is_whole) != 0


cdef doubled(view):
    """Only the pages that are filled take memory."""
    old = np.asarray(view)
    new = np.empty((2 * len(old), *old.shape[1:]), old.dtype)
    new[: len(old)] = old
    return new


def with_endings(const unsigned char[::1] text, const int64_t[::1] lines, list endings):
    cdef bytes result = PyBytes_FromStringAndSize(NULL, text.shape[0] + sum(map(len, endings)))
    cdef char *out = PyBytes_AsString(result)
    cdef Cursor p = &text[0], end = p + text.shape[0], copied = p, stop
    cdef int64_t line = 1
    cdef Py_ssize_t at
    cdef bytes ending
    for at in range(len(endings)):
        while True:
            while p < end and not is_line_end(p[0]):
                p += 1
            if line >= lines[at] or p == end:
                break
            p, line = after_line_end(p, end), line + 1
        stop, ending = p, endings[at]
        while stop > copied and (stop - 1)[0] == 0x1A:  # how DOS ended a file
            stop -= 1
        memcpy(out, copied, stop - copied)
        memcpy(out + (stop - copied), <const char *>ending, len(ending))
        out += stop - copied + len(ending)
        copied = stop
    memcpy(out, copied, end - copied)
    return result
