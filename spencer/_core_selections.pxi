# The calls that thin and order rows. csrc/thin/ and csrc/order/ describe them.

cdef extern from "selections.h" nogil:
    ctypedef struct point_cloud:
        const float *points
        int64_t rows, dimensions
        bint is_gaussian

    spencer_status spencer_thin_call(
        const point_cloud *, int64_t, const spencer_settings *, int32_t *)
    spencer_status spencer_order_call(const split_columns *, const spencer_settings *, int32_t *)


def thin(points, is_gaussian, int64_t count, effort, time_limit, seed, threads, progress):
    call, kept = [progress], []
    cdef spencer_settings settings = settings_of(
        SPENCER_METHOD_AUTO, effort, time_limit, seed, threads, call)
    cdef point_cloud cloud
    cloud.points = <const float *>keep(kept, points, np.float32)
    cloud.rows, cloud.dimensions = points.shape
    cloud.is_gaussian = is_gaussian
    chosen = np.empty(count, np.int32)
    cdef int32_t *out = <int32_t *>keep(kept, chosen, np.int32)
    cdef spencer_status status
    with nogil:
        status = spencer_thin_call(&cloud, count, &settings, out)
    check(status, call)
    return chosen


def order(encoded, effort, time_limit, seed, threads, progress):
    call, kept = [progress], []
    cdef spencer_settings settings = settings_of(
        SPENCER_METHOD_AUTO, effort, time_limit, seed, threads, call)
    cdef split_columns columns = columns_of(kept, encoded)
    rows = np.empty(columns.rows, np.int32)
    cdef int32_t *out = <int32_t *>keep(kept, rows, np.int32)
    cdef spencer_status status
    with nogil:
        status = spencer_order_call(&columns, &settings, out)
    check(status, call)
    return rows
