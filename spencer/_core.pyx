"""Calls the C core on NumPy buffers, without the GIL."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int8_t, int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from spencer.c_api cimport *

import numpy as np
import scipy.sparse as sp


cdef extern from "round.h" nogil:
    ctypedef spencer_status (*spencer_colorer)(
        const spencer_matrix *, const spencer_settings *, int8_t *, spencer_info *, void *) noexcept
    spencer_status spencer_round_with(
        spencer_colorer, void *, const spencer_matrix *, const spencer_rounding *,
        const spencer_settings *, int8_t *, spencer_info *)


cdef extern from "measure.h" nogil:
    spencer_status spencer_row_sums(
        const spencer_matrix *, const spencer_settings *, const int8_t *, const double *, double *)


cdef extern from "runtime/job.h" nogil:
    ctypedef struct spencer_job:
        pass
    void spencer_job_open(spencer_job *, const spencer_settings *, const void *)
    int spencer_settle_threads(spencer_job *)


VERSION = spencer_version().decode()
# The methods that limit a matrix's shape: the axis (0 for rows), and its greatest length.
SHAPE_LIMITS = {
    "differencing": (0, 1),
    "multiflip": (0, SPENCER_MAX_MULTIFLIP_ROWS),
    "lattice": (0, SPENCER_MAX_MULTIFLIP_ROWS),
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


cdef spencer_settings settings_of(int method, double effort, double time_limit, uint64_t seed,
                                  int threads, list call):
    cdef spencer_settings settings = spencer_default_settings()
    settings.method = method
    settings.threads = threads
    settings.seed = seed
    settings.effort = effort
    settings.time_limit = time_limit
    settings.progress = report
    settings.progress_context = <void *>call
    return settings


cdef check(spencer_status status, list call):
    if len(call) > 1:
        raise call.pop()
    if status:
        kind = MemoryError if status == SPENCER_ERROR_MEMORY else ValueError
        raise kind(spencer_status_message(status).decode())


def color(entries, target, method, effort, time_limit, seed, threads, progress):
    call = [progress]  # an exception that the callback raises is appended
    cdef spencer_matrix view = view_of(entries)
    cdef spencer_settings settings = settings_of(method, effort, time_limit, seed, threads, call)
    cdef spencer_info info = spencer_empty_info()
    cdef spencer_status status
    signs = np.empty(view.columns, np.int8)
    cdef int8_t *out = <int8_t *>address(signs)
    bottleneck = np.empty(view.rows, np.int64)
    settings.bottleneck, settings.bottleneck_room = <int64_t *>address(bottleneck), view.rows
    if target is not None:
        settings.target = <const double *>address(target)
    with nogil:
        status = spencer_color(&view, &settings, out, &info)
    check(status, call)
    return (signs.astype(np.int64), info.discrepancy, info.lower_bound, info.largest_entry,
            info.method, info.outcome, bottleneck[:info.bottleneck_rows].copy())


def default_threads():
    cdef spencer_settings settings = spencer_default_settings()
    cdef spencer_job job
    spencer_job_open(&job, &settings, NULL)
    return spencer_settle_threads(&job)


def row_sums(entries, x, target):
    """`x` holds signs as int8, or doubles from -1 to 1."""
    call = [lambda *_: False]  # so that Ctrl-C is seen
    cdef spencer_matrix view = view_of(entries)
    cdef spencer_settings settings = settings_of(SPENCER_METHOD_AUTO, 1, np.inf, 0, 1, call)
    cdef spencer_status status
    cdef const int8_t *signs = NULL
    cdef const double *less = NULL
    if x.dtype == np.int8:
        signs = <const int8_t *>address(x)
    else:
        x = -x
        less = <const double *>address(x)
    if target is not None:
        settings.target = <const double *>address(target)
    sums = np.zeros(view.rows)
    cdef double *out = <double *>address(sums)
    with nogil:
        status = spencer_row_sums(&view, &settings, signs, less, out)
    check(status, call)
    return sums


cdef copy_of(const void *data, int64_t count, dtype):
    array = np.empty(count, dtype)
    if count:
        memcpy(address(array), data, array.nbytes)
    return array


cdef entries_of(const spencer_matrix *view):
    """A copy of a matrix that the rounding made: CSC with 64-bit indices, or dense by columns."""
    dtype, shape = _TYPES[view.value_type - 1], (view.rows, view.columns)
    if view.layout == SPENCER_DENSE:
        return copy_of(view.values, view.rows * view.columns, dtype).reshape(shape, order="F")
    return sp.csc_array((copy_of(view.values, view.entries, dtype),
                         copy_of(view.indices, view.entries, np.int64),
                         copy_of(view.offsets, view.columns + 1, np.int64)), shape=shape)


cdef spencer_status color_in_python(const spencer_matrix *view, const spencer_settings *settings,
                                    int8_t *signs, spencer_info *info,
                                    void *context) noexcept with gil:
    colorer, call = <tuple>context
    try:
        target = copy_of(settings.target, view.rows, np.float64) if settings.target else None
        x, info.discrepancy = colorer(entries_of(view), target, settings.effort,
                                      settings.time_limit, settings.seed)
        x = x.astype(np.int8)
        memcpy(signs, address(x), view.columns)
        return SPENCER_OK
    except BaseException as error:
        call.append(error)
        return SPENCER_ERROR_ABANDONED


def round(entries, chances, strata, unbiased, randomness, method, effort, time_limit, seed, threads,
          progress):
    """`method` is an engine's number, or a function that colors."""
    call = [progress]
    context = (method, call)
    cdef spencer_colorer colorer = NULL
    if callable(method):
        colorer, method = color_in_python, SPENCER_METHOD_AUTO
    cdef spencer_matrix view = view_of(entries)
    cdef spencer_settings settings = settings_of(method, effort, time_limit, seed, threads, call)
    cdef spencer_rounding rounding = spencer_rounding_of(<const double *>address(chances))
    cdef spencer_status status
    z = np.empty(view.columns, np.int8)
    cdef int8_t *out = <int8_t *>address(z)
    rounding.unbiased, rounding.randomness = unbiased, randomness
    if strata is not None:
        rounding.strata = <const int64_t *>address(strata)
    with nogil:
        status = spencer_round_with(colorer, <void *>context, &view, &rounding, &settings, out,
                                    NULL)
    check(status, call)
    return z.astype(np.int64)


include "_core_splits.pxi"
include "_core_selections.pxi"
