/* spencer: give each column of a matrix a sign so that every row sum stays near zero.
 *
 * The library keeps no global state and never prints, exits or aborts. Calls that share no
 * output may run at the same time. Each struct starts with its own size, so that later releases
 * can append fields: always start from the function that makes it.
 */
#ifndef SPENCER_H
#define SPENCER_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SPENCER_VERSION "0.2.0"

#if defined(_WIN32) && defined(SPENCER_BUILDING_SHARED)
#define SPENCER_API __declspec(dllexport)
#elif defined(SPENCER_BUILDING_SHARED)
#define SPENCER_API __attribute__((visibility("default")))
#else
#define SPENCER_API
#endif

/* The most rows, and the most columns, that a matrix may have. */
#define SPENCER_MAX_DIMENSION 1000000000
/* The most columns that SPENCER_METHOD_EXHAUSTIVE takes. */
#define SPENCER_MAX_EXHAUSTIVE_COLUMNS 40
/* The most rows that SPENCER_METHOD_MULTIFLIP and SPENCER_METHOD_LATTICE take. */
#define SPENCER_MAX_MULTIFLIP_ROWS 64
/* A coloring is called optimal if it is within this share of the lower bound. Where all entries and
 * targets are whole numbers, it must equal the bound. A discrepancy beyond 2^53 is rounded up. */
#define SPENCER_OPTIMAL_TOLERANCE 1e-9

#ifdef __cplusplus
extern "C" {
#endif

typedef enum spencer_status {
    SPENCER_OK = 0,
    SPENCER_ERROR_NULL = 1,        /* a required pointer is null */
    SPENCER_ERROR_STRUCT_SIZE = 2, /* not made by its function, or sets a later field */
    SPENCER_ERROR_SHAPE = 3,       /* a negative or too large dimension or stride */
    SPENCER_ERROR_TYPE = 4,        /* an unknown layout or type, or a misaligned array */
    SPENCER_ERROR_OFFSETS = 5,     /* sparse offsets that do not rise from 0 to `entries` */
    SPENCER_ERROR_INDEX = 6,       /* a sparse index out of range */
    SPENCER_ERROR_DUPLICATE = 7,   /* two sparse entries in one place */
    SPENCER_ERROR_NOT_FINITE = 8,  /* NaN or infinity */
    SPENCER_ERROR_SETTINGS = 9,    /* a setting out of range */
    SPENCER_ERROR_METHOD = 10,     /* the method does not take a matrix of this shape */
    SPENCER_ERROR_MEMORY = 11,
    SPENCER_ERROR_ABANDONED = 12, /* the progress callback returned a negative number */
    SPENCER_ERROR_CHANCE = 13,    /* a chance that is NaN or outside 0 to 1 */
    SPENCER_ERROR_SIZES = 14      /* groups that are empty, or do not add up to the rows */
} spencer_status;

typedef enum spencer_layout { SPENCER_DENSE = 1, SPENCER_CSR = 2, SPENCER_CSC = 3 } spencer_layout;

typedef enum spencer_type {
    SPENCER_INT8 = 1,
    SPENCER_UINT8 = 2,
    SPENCER_INT16 = 3,
    SPENCER_UINT16 = 4,
    SPENCER_INT32 = 5,
    SPENCER_UINT32 = 6,
    SPENCER_INT64 = 7,
    SPENCER_UINT64 = 8,
    SPENCER_FLOAT32 = 9,
    SPENCER_FLOAT64 = 10
} spencer_type;

typedef enum spencer_method {
    SPENCER_METHOD_AUTO = 0,
    SPENCER_METHOD_RELAX = 1,
    SPENCER_METHOD_REPAIR = 2,
    SPENCER_METHOD_MULTIFLIP = 3,
    SPENCER_METHOD_DIFFERENCING = 4,
    SPENCER_METHOD_EXHAUSTIVE = 5,
    /* Where one of these two does not apply, Relax runs in its place. */
    SPENCER_METHOD_MESSAGES = 6,
    SPENCER_METHOD_PAIRING = 7,
    SPENCER_METHOD_LEARNING = 8,
    SPENCER_METHOD_LATTICE = 9
} spencer_method;

/* Why a search ended. None of these is an error: each comes with a full coloring. */
typedef enum spencer_outcome {
    SPENCER_OUTCOME_FINISHED = 0, /* the budget that `effort` sets was spent */
    SPENCER_OUTCOME_OPTIMAL = 1,
    SPENCER_OUTCOME_TIME_LIMIT = 2,
    SPENCER_OUTCOME_STOPPED = 3 /* by the progress callback */
} spencer_outcome;

/* A view of the caller's arrays, which are only read. */
typedef struct spencer_matrix {
    size_t struct_size;
    int32_t layout;     /* a spencer_layout */
    int32_t value_type; /* a spencer_type */
    int64_t rows, columns;
    const void *values;
    /* Dense: entry (i, j) is values[i * row_stride + j * column_stride]. Any sign. */
    int64_t row_stride, column_stride;
    /* Sparse: row (CSR) or column (CSC) k holds entries offsets[k] to offsets[k + 1] - 1. Indices
     * count from 0 and may be unsorted, but none may repeat within a row or column. */
    int64_t entries;
    const void *offsets, *indices;
    int64_t index_type; /* of both arrays: SPENCER_INT32 or SPENCER_INT64 */
} spencer_matrix;

/* Called many times a second, on the calling thread, with the share of the budget spent and the
 * lowest discrepancy so far (infinity before the first). Return 0 to go on, a positive number to
 * stop with the best coloring so far, or a negative one to abandon the call at once. */
typedef int (*spencer_progress)(void *context, double fraction, double discrepancy);

typedef struct spencer_settings {
    size_t struct_size;
    int32_t method; /* a spencer_method */
    /* The most to use, which never changes the result. 0: one per available core, within
     * OMP_NUM_THREADS and a container's CPU quota. */
    int32_t threads;
    uint64_t seed;
    /* Scales the work budget; default 1. INFINITY searches until the time limit, the callback or a
     * proof ends it, and is refused without either of the first two. */
    double effort;
    double time_limit;    /* seconds; default infinity */
    const double *target; /* one per row: minimize max|A x - target|; default null, for zeros */
    spencer_progress progress;
    void *progress_context;
    /* Null, or where spencer_color lists rows that by themselves force the lower bound, in rising
     * order. It writes no more than `bottleneck_room` of them; the matrix's rows always suffice. */
    int64_t *bottleneck;
    int64_t bottleneck_room;
} spencer_settings;

typedef struct spencer_info {
    size_t struct_size;
    double discrepancy;   /* max|A x - target|, recomputed from the caller's arrays */
    double lower_bound;   /* no coloring has a smaller discrepancy */
    double largest_entry; /* max|a| */
    double seconds;
    int32_t method;  /* the spencer_method that the coloring came from */
    int32_t outcome; /* a spencer_outcome */
    /* After an error: where the fault lies, or -1. Faulty offsets or indices name only their row
     * (CSR) or column (CSC). Otherwise a row alone names an entry of `target`. */
    int64_t error_row, error_column;
    int64_t bottleneck_rows; /* how many there are, whether or not there was room for them */
} spencer_info;

/* What spencer_round rounds. Both arrays have an entry for each column. */
typedef struct spencer_rounding {
    size_t struct_size;
    const double *chances; /* p, from 0 to 1 */
    /* Numbers from 0 to columns - 1, or null. The total of z in each stratum, and over all, is the
     * floor or the ceiling of p's. */
    const int64_t *strata;
    /* If not zero, each z[j] is 1 with the chance p[j], however the search ends, and the total of z
     * is the floor or the ceiling of p's. */
    int64_t unbiased;
    /* With `unbiased`: the share of the columns, from 0 to 1, that are left to chance. */
    double randomness;
} spencer_rounding;

/* The groups that spencer_split makes, and what the columns of its matrix are. */
typedef struct spencer_splitting {
    size_t struct_size;
    int64_t groups;
    /* The rows of each group, at least 1 and together those of the matrix. Null for equal groups,
     * of which the first may have one row more. */
    const int64_t *sizes;
    /* Not zero for each column whose values are classes. Null if all columns hold numbers. */
    const uint8_t *is_class;
} spencer_splitting;

/* The version of the linked library, to compare with SPENCER_VERSION. */
SPENCER_API const char *spencer_version(void);

/* A sentence that describes any status. */
SPENCER_API const char *spencer_status_message(spencer_status status);

/* Fills the first `struct_size` bytes with the defaults. C callers use spencer_default_settings. */
SPENCER_API spencer_status spencer_init_settings(spencer_settings *settings, size_t struct_size);

/* Writes +1 or -1 for each column to `signs`. `settings` and `info` may be null. */
SPENCER_API spencer_status spencer_color(const spencer_matrix *matrix,
                                         const spencer_settings *settings, int8_t *signs,
                                         spencer_info *info);

/* Writes 0 or 1 for each column to `z`, so that z is near p and max|A (z - p)| is small. That is
 * the discrepancy in `info`, whose lower bound is 0. The settings must have no target, and an
 * infinite effort needs a time limit. A column alone in `info` names a faulty chance or stratum. */
SPENCER_API spencer_status spencer_round(const spencer_matrix *matrix,
                                         const spencer_rounding *rounding,
                                         const spencer_settings *settings, int8_t *z,
                                         spencer_info *info);

/* Writes a group, counted from 0, for each row to `groups`. The sizes are exact, and each group
 * gets its share of every class and of the distribution of every column of numbers. A sparse matrix
 * is expanded. The settings must have no target, and their method is ignored. The discrepancy in
 * `info` is the largest gap between a group's count of a class, or its sum of a column in standard
 * deviations with the tails clipped, and its share of that. */
SPENCER_API spencer_status spencer_split(const spencer_matrix *matrix,
                                         const spencer_splitting *splitting,
                                         const spencer_settings *settings, int32_t *groups,
                                         spencer_info *info);

/* The online walk: each vector gets its sign before the next is known. A step that fails leaves
 * the walk as it was. */
typedef struct spencer_walk spencer_walk;

SPENCER_API spencer_status spencer_walk_create(int64_t rows, uint64_t seed, spencer_walk **walk);
SPENCER_API spencer_status spencer_walk_step(spencer_walk *walk, const double *vector,
                                             int8_t *sign);
/* The vector has values[k] in row indices[k]. No index may repeat. */
SPENCER_API spencer_status spencer_walk_step_sparse(spencer_walk *walk, int64_t entries,
                                                    const int64_t *indices, const double *values,
                                                    int8_t *sign);
/* Copies the signed sum of the vectors so far, one number per row, to `sums`. */
SPENCER_API spencer_status spencer_walk_sums(const spencer_walk *walk, double *sums);
SPENCER_API void spencer_walk_free(spencer_walk *walk);

/* These are inline so that struct_size is the one that the caller was compiled with. */

static inline spencer_settings spencer_default_settings(void) {
    spencer_settings settings;
    spencer_init_settings(&settings, sizeof settings);
    return settings;
}

static inline spencer_info spencer_empty_info(void) {
    spencer_info info;
    memset(&info, 0, sizeof info);
    info.struct_size = sizeof info;
    info.error_row = info.error_column = -1;
    return info;
}

static inline spencer_rounding spencer_rounding_of(const double *chances) {
    spencer_rounding rounding;
    memset(&rounding, 0, sizeof rounding);
    rounding.struct_size = sizeof rounding;
    rounding.chances = chances;
    return rounding;
}

static inline spencer_splitting spencer_splitting_into(int64_t groups) {
    spencer_splitting splitting;
    memset(&splitting, 0, sizeof splitting);
    splitting.struct_size = sizeof splitting;
    splitting.groups = groups;
    return splitting;
}

/* A row-major matrix. Change the strides for any other order. */
static inline spencer_matrix spencer_dense_matrix(int64_t rows, int64_t columns,
                                                  spencer_type value_type, const void *values) {
    spencer_matrix matrix;
    memset(&matrix, 0, sizeof matrix);
    matrix.struct_size = sizeof matrix;
    matrix.layout = SPENCER_DENSE;
    matrix.value_type = value_type;
    matrix.rows = rows;
    matrix.columns = columns;
    matrix.values = values;
    matrix.row_stride = columns;
    matrix.column_stride = 1;
    return matrix;
}

static inline spencer_matrix spencer_sparse_matrix(spencer_layout layout, int64_t rows,
                                                   int64_t columns, int64_t entries,
                                                   spencer_type index_type, const void *offsets,
                                                   const void *indices, spencer_type value_type,
                                                   const void *values) {
    spencer_matrix matrix = spencer_dense_matrix(rows, columns, value_type, values);
    matrix.layout = layout;
    matrix.entries = entries;
    matrix.index_type = index_type;
    matrix.offsets = offsets;
    matrix.indices = indices;
    return matrix;
}

#ifdef __cplusplus
}
#endif
#endif
