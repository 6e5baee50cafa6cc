# The library's internal headers, which are not installed: no other .pxd may cimport this one.

from libc.stdint cimport int8_t, int16_t, int64_t, uint64_t


cdef extern from "runtime/common.h" nogil:
    void PREFETCH(const void *address)


cdef extern from "runtime/random.h" nogil:
    ctypedef struct spencer_random:
        uint64_t state

    double random_uniform(spencer_random *random)


cdef extern from "kernels/chw_kernels.h" nogil:
    enum: CHW_GROUP

    ctypedef struct chw_point:
        float *x
        float *row_sum
        double *total
        float *offset
        double *offset_size
        const float *drift
        const float *scale
        const float *anchor
        float step, lead

    ctypedef struct chw_weights:
        double *above
        double *below
        float *column_sum
        const float *pull
        float step, shift
        double norm

    ctypedef struct chw_kernels:
        void (*add_signed)(
            int64_t, int64_t, const int8_t **, const int16_t *, float *) noexcept nogil
        void (*add_scaled)(
            int64_t, int64_t, const int8_t **, const float *, int, float *) noexcept nogil
        void (*move_point)(int64_t, int64_t, const chw_point *) noexcept nogil
        void (*move_weights)(int64_t, int64_t, const chw_weights *) noexcept nogil
        void (*add_pairs)(int64_t, int64_t, const double *, const double *, double *) noexcept nogil

    float chw_factor(float gain)
    const chw_kernels *spencer_chw_kernels()
