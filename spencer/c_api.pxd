# spencer.h, for Cython. Compile with spencer.get_include(), and link the library "spencer" from
# spencer.get_library_dir().

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint64_t


cdef extern from "spencer.h" nogil:
    const char *SPENCER_VERSION
    const double SPENCER_OPTIMAL_TOLERANCE
    enum:
        SPENCER_MAX_DIMENSION
        SPENCER_MAX_EXHAUSTIVE_COLUMNS
        SPENCER_MAX_MULTIFLIP_ROWS

    ctypedef enum spencer_status:
        SPENCER_OK
        SPENCER_ERROR_NULL
        SPENCER_ERROR_STRUCT_SIZE
        SPENCER_ERROR_SHAPE
        SPENCER_ERROR_TYPE
        SPENCER_ERROR_OFFSETS
        SPENCER_ERROR_INDEX
        SPENCER_ERROR_DUPLICATE
        SPENCER_ERROR_NOT_FINITE
        SPENCER_ERROR_SETTINGS
        SPENCER_ERROR_METHOD
        SPENCER_ERROR_MEMORY
        SPENCER_ERROR_ABANDONED
        SPENCER_ERROR_CHANCE
        SPENCER_ERROR_SIZES

    ctypedef enum spencer_layout:
        SPENCER_DENSE
        SPENCER_CSR
        SPENCER_CSC

    ctypedef enum spencer_type:
        SPENCER_INT8
        SPENCER_UINT8
        SPENCER_INT16
        SPENCER_UINT16
        SPENCER_INT32
        SPENCER_UINT32
        SPENCER_INT64
        SPENCER_UINT64
        SPENCER_FLOAT32
        SPENCER_FLOAT64

    ctypedef enum spencer_method:
        SPENCER_METHOD_AUTO
        SPENCER_METHOD_RELAX
        SPENCER_METHOD_REPAIR
        SPENCER_METHOD_MULTIFLIP
        SPENCER_METHOD_DIFFERENCING
        SPENCER_METHOD_EXHAUSTIVE
        SPENCER_METHOD_MESSAGES
        SPENCER_METHOD_PAIRING
        SPENCER_METHOD_LEARNING
        SPENCER_METHOD_LATTICE

    ctypedef enum spencer_outcome:
        SPENCER_OUTCOME_FINISHED
        SPENCER_OUTCOME_OPTIMAL
        SPENCER_OUTCOME_TIME_LIMIT
        SPENCER_OUTCOME_STOPPED

    ctypedef struct spencer_matrix:
        size_t struct_size
        int32_t layout, value_type
        int64_t rows, columns, row_stride, column_stride, entries, index_type
        const void *values
        const void *offsets
        const void *indices

    ctypedef int (*spencer_progress)(void *context, double fraction, double discrepancy) noexcept

    ctypedef struct spencer_settings:
        size_t struct_size
        int32_t method, threads
        uint64_t seed
        double effort, time_limit
        const double *target
        spencer_progress progress
        void *progress_context
        int64_t *bottleneck
        int64_t bottleneck_room

    ctypedef struct spencer_info:
        size_t struct_size
        double discrepancy, lower_bound, largest_entry, seconds
        int32_t method, outcome
        int64_t error_row, error_column, bottleneck_rows

    ctypedef struct spencer_rounding:
        size_t struct_size
        const double *chances
        const int64_t *strata
        int64_t unbiased
        double randomness

    ctypedef struct spencer_splitting:
        size_t struct_size
        int64_t groups
        const int64_t *sizes
        const uint8_t *is_class

    ctypedef struct spencer_walk:
        pass

    const char *spencer_version()
    const char *spencer_status_message(spencer_status status)
    spencer_settings spencer_default_settings()
    spencer_info spencer_empty_info()
    spencer_matrix spencer_dense_matrix(
        int64_t rows, int64_t columns, spencer_type value_type, const void *values)
    spencer_matrix spencer_sparse_matrix(
        spencer_layout layout, int64_t rows, int64_t columns, int64_t entries,
        spencer_type index_type, const void *offsets, const void *indices,
        spencer_type value_type, const void *values)
    spencer_status spencer_color(
        const spencer_matrix *matrix, const spencer_settings *settings, int8_t *signs,
        spencer_info *info)
    spencer_rounding spencer_rounding_of(const double *chances)
    spencer_status spencer_round(
        const spencer_matrix *matrix, const spencer_rounding *rounding,
        const spencer_settings *settings, int8_t *z, spencer_info *info)

    spencer_splitting spencer_splitting_into(int64_t groups)
    spencer_status spencer_split(
        const spencer_matrix *matrix, const spencer_splitting *splitting,
        const spencer_settings *settings, int32_t *groups, spencer_info *info)

    spencer_status spencer_walk_create(int64_t rows, uint64_t seed, spencer_walk **walk)
    spencer_status spencer_walk_step(spencer_walk *walk, const double *vector, int8_t *sign)
    spencer_status spencer_walk_step_sparse(
        spencer_walk *walk, int64_t entries, const int64_t *indices, const double *values,
        int8_t *sign)
    spencer_status spencer_walk_sums(const spencer_walk *walk, double *sums)
    void spencer_walk_free(spencer_walk *walk)
