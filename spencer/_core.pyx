"""Calls spencer_color on NumPy buffers, without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int8_t, uint64_t, uintptr_t

from spencer.c_api cimport *

import numpy as np

# For the methods that have one: the axis, and its greatest length.
SHAPE_LIMITS = {
    "differencing": (0, 1),
    "multiflip": (0, SPENCER_MAX_MULTIFLIP_ROWS),
    "exhaustive": (1, SPENCER_MAX_EXHAUSTIVE_COLUMNS),
}
# In the order of spencer_type.
_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")


cdef spencer_type type_of(array) except *:
    return <spencer_type><int>(1 + _TYPES.index(array.dtype.str[1:]))


cdef void *address(array) except? NULL:
    return <void *><uintptr_t>array.ctypes.data if array.size else NULL


cdef spencer_matrix view_of(entries) except *:
    cdef spencer_matrix view
    m, n = entries.shape
    if not isinstance(entries, np.ndarray):
        return spencer_sparse_matrix(
            SPENCER_CSR if entries.format == "csr" else SPENCER_CSC, m, n, entries.nnz,
            type_of(entries.indices), address(entries.indptr), address(entries.indices),
            type_of(entries), address(entries.data))
    view = spencer_dense_matrix(m, n, type_of(entries), address(entries))
    view.row_stride = entries.strides[0] // entries.itemsize
    view.column_stride = entries.strides[1] // entries.itemsize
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
