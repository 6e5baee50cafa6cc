"""Calls spencer_color on NumPy buffers, without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t, uintptr_t

import numpy as np


cdef extern from "spencer.h" nogil:
    ctypedef enum spencer_status:
        SPENCER_ERROR_MEMORY
    enum:
        SPENCER_DENSE, SPENCER_CSR, SPENCER_CSC
    ctypedef struct spencer_matrix:
        size_t struct_size
        int32_t layout, value_type
        int64_t rows, columns, row_stride, column_stride, entries, index_type
        const void *values
        const void *offsets
        const void *indices
    ctypedef struct spencer_settings:
        int32_t method, threads
        uint64_t seed
        double effort, time_limit
        const double *target
        int (*progress)(void *, double, double) noexcept nogil
        void *progress_context
    ctypedef struct spencer_info:
        double discrepancy, lower_bound, largest_entry
        int32_t method, outcome
    spencer_settings spencer_default_settings()
    spencer_info spencer_empty_info()
    spencer_status spencer_color(spencer_matrix *, spencer_settings *, int8_t *, spencer_info *)
    const char *spencer_status_message(spencer_status)


# In the order of spencer_type.
_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")


cdef int type_of(array) except -1:
    return 1 + _TYPES.index(array.dtype.str[1:])


cdef void *address(array) except? NULL:
    return <void *><uintptr_t>array.ctypes.data if array.size else NULL


cdef spencer_matrix view_of(entries) except *:
    cdef spencer_matrix view
    view.struct_size = sizeof(view)
    view.rows, view.columns = entries.shape
    view.value_type = type_of(entries)
    view.row_stride = view.column_stride = view.entries = view.index_type = 0
    view.offsets = view.indices = NULL
    if isinstance(entries, np.ndarray):
        view.layout = SPENCER_DENSE
        view.values = address(entries)
        view.row_stride = entries.strides[0] // entries.itemsize
        view.column_stride = entries.strides[1] // entries.itemsize
    else:
        view.layout = SPENCER_CSR if entries.format == "csr" else SPENCER_CSC
        view.values = address(entries.data)
        view.entries = entries.nnz
        view.index_type = type_of(entries.indices)
        view.offsets = address(entries.indptr)
        view.indices = address(entries.indices)
    return view


cdef int report(void *context, double fraction, double discrepancy) noexcept with gil:
    call = <list>context
    try:
        PyErr_CheckSignals()
        return 1 if call[0](fraction, discrepancy) else 0
    except BaseException as error:
        call.append(error)
        return -1


def color(entries, target, int method, double effort, double time_limit, uint64_t seed,
          int threads, progress):
    cdef spencer_matrix view = view_of(entries)
    cdef spencer_settings settings = spencer_default_settings()
    cdef spencer_info info = spencer_empty_info()
    cdef spencer_status status
    signs = np.empty(view.columns, np.int8)
    cdef int8_t *out = <int8_t *>address(signs)
    call = [progress]  # an exception that the callback raises is appended
    settings.method = method
    settings.threads = threads
    settings.seed = seed
    settings.effort = effort
    settings.time_limit = time_limit
    settings.progress = report
    settings.progress_context = <void *>call
    if target is not None:
        settings.target = <const double *>address(target)
    with nogil:
        status = spencer_color(&view, &settings, out, &info)
    if len(call) > 1:
        raise call.pop()
    if status:
        kind = MemoryError if status == SPENCER_ERROR_MEMORY else ValueError
        raise kind(spencer_status_message(status).decode())
    return (signs.astype(np.int64), info.discrepancy, info.lower_bound, info.largest_entry,
            info.method, info.outcome)
