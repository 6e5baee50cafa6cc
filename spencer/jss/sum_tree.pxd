cimport cython


@cython.final
cdef class SumTree:
    cdef Py_ssize_t size
    # The weights, up to one common factor. After writing to them, call rebuild.
    cdef double *leaves

    cdef double total(self) noexcept nogil
    cdef void rebuild(self) noexcept nogil
    # The paper's Mult. The factor is finite and not negative.
    cdef void mult(self, Py_ssize_t leaf, double factor) noexcept nogil
    # The paper's Sample, given a uniform number in [0, 1). The total must be positive.
    cdef Py_ssize_t draw(self, double uniform) noexcept nogil
    # Several draws, faster than one by one. Overwrites the uniform numbers.
    cdef void draw_many(self, Py_ssize_t count, double *uniforms, Py_ssize_t *drawn) noexcept nogil

    # The rest is private.
    cdef void _rescale(self, int exponent) noexcept nogil
    cdef void _draw_rising(
        self, Py_ssize_t count, double *uniforms, Py_ssize_t *drawn
    ) noexcept nogil
    cdef void _descend(
        self, int top, Py_ssize_t count, double *masses, Py_ssize_t *drawn
    ) noexcept nogil
    cdef object _storage
    cdef const void *_kernels
    cdef int _depth
    cdef double *_levels[64]
    cdef Py_ssize_t _widths[64]
