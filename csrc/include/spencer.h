/* spencer: give each column of a matrix a sign so that every row sum stays near zero.
 *
 * Such signs x are a coloring of the matrix A, and max|A x| is their discrepancy.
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

/* The release that this header belongs to. */
#define SPENCER_VERSION "0.2.0"

#if defined(_WIN32) && defined(SPENCER_BUILDING_SHARED)
/* Marks the functions that the shared library exports. Callers need not define anything. */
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

/* What a call returns. spencer_status_message describes each in words. */
typedef enum spencer_status {
    SPENCER_OK = 0,         /* The call succeeded. */
    SPENCER_ERROR_NULL = 1, /* A required pointer is null. */
    /* A struct was not made by its function, or sets a field that this library does not know. */
    SPENCER_ERROR_STRUCT_SIZE = 2,
    SPENCER_ERROR_SHAPE = 3,      /* A dimension is negative, or it or a stride is too large. */
    SPENCER_ERROR_TYPE = 4,       /* A layout or type is unknown, or an array is misaligned. */
    SPENCER_ERROR_OFFSETS = 5,    /* Sparse offsets do not rise from 0 to `entries`. */
    SPENCER_ERROR_INDEX = 6,      /* A sparse index or a stratum is out of range. */
    SPENCER_ERROR_DUPLICATE = 7,  /* Two sparse entries are in one place. */
    SPENCER_ERROR_NOT_FINITE = 8, /* A value is NaN or infinite. */
    SPENCER_ERROR_SETTINGS = 9,   /* A setting is out of range, or does not apply to this call. */
    SPENCER_ERROR_METHOD = 10,    /* The method does not take a matrix of this shape. */
    SPENCER_ERROR_MEMORY = 11,    /* There is not enough memory. */
    SPENCER_ERROR_ABANDONED = 12, /* The progress callback returned a negative number. */
    SPENCER_ERROR_CHANCE = 13,    /* A chance is NaN, or outside 0 to 1. */
    SPENCER_ERROR_SIZES = 14      /* A group is empty, or the sizes do not add up to the rows. */
} spencer_status;

/* How the entries of a matrix are stored. */
typedef enum spencer_layout {
    SPENCER_DENSE = 1, /* Every entry is stored. */
    SPENCER_CSR = 2,   /* Compressed sparse rows: the entries are listed row by row. */
    SPENCER_CSC = 3    /* Compressed sparse columns: they are listed column by column. */
} spencer_layout;

/* The C type of an array's elements. */
typedef enum spencer_type {
    SPENCER_INT8 = 1,    /* `int8_t` */
    SPENCER_UINT8 = 2,   /* `uint8_t` */
    SPENCER_INT16 = 3,   /* `int16_t` */
    SPENCER_UINT16 = 4,  /* `uint16_t` */
    SPENCER_INT32 = 5,   /* `int32_t` */
    SPENCER_UINT32 = 6,  /* `uint32_t` */
    SPENCER_INT64 = 7,   /* `int64_t` */
    SPENCER_UINT64 = 8,  /* `uint64_t` */
    SPENCER_FLOAT32 = 9, /* `float` */
    SPENCER_FLOAT64 = 10 /* `double` */
} spencer_type;

/* How to search for a coloring. The manual's page on methods describes each way in full. */
typedef enum spencer_method {
    /* Chooses among the others by the matrix. This is the default. */
    SPENCER_METHOD_AUTO = 0,
    /* Lets each sign be any number from -1 to 1, and slowly pushes it to one end. */
    SPENCER_METHOD_RELAX = 1,
    /* Flips one sign at a time, to help a row whose sum is too large. */
    SPENCER_METHOD_REPAIR = 2,
    /* Flips several signs at once. It takes at most SPENCER_MAX_MULTIFLIP_ROWS rows. */
    SPENCER_METHOD_MULTIFLIP = 3,
    /* Karmarkar and Karp's differencing. It takes one row. */
    SPENCER_METHOD_DIFFERENCING = 4,
    /* Searches all colorings. It takes at most SPENCER_MAX_EXHAUSTIVE_COLUMNS columns. */
    SPENCER_METHOD_EXHAUSTIVE = 5,
    /* Message passing, for dense matrices. Where it does not apply, Relax runs in its place. */
    SPENCER_METHOD_MESSAGES = 6,
    /* Pairs columns that nearly cancel, or the edges of a graph. Where it does not apply, Relax runs in its place. */
    SPENCER_METHOD_PAIRING = 7,
    /* Clause learning, as in a SAT solver, for rows with few entries. */
    SPENCER_METHOD_LEARNING = 8,
    /* Lattice reduction. It takes at most SPENCER_MAX_MULTIFLIP_ROWS rows. */
    SPENCER_METHOD_LATTICE = 9
} spencer_method;

/* Why a search ended. None of these is an error: each comes with a full result. */
typedef enum spencer_outcome {
    SPENCER_OUTCOME_FINISHED = 0,   /* It did the work that `effort` allows. */
    SPENCER_OUTCOME_OPTIMAL = 1,    /* The result meets the lower bound, so none is better. */
    SPENCER_OUTCOME_TIME_LIMIT = 2, /* The time limit was reached. */
    SPENCER_OUTCOME_STOPPED = 3     /* The progress callback asked it to stop. */
} spencer_outcome;

/* The matrix A, as a view of the caller's arrays, which are only read. Make one with
 * spencer_dense_matrix or spencer_sparse_matrix. */
typedef struct spencer_matrix {
    size_t struct_size;    /* Set by the function that makes the struct. */
    int32_t layout;        /* A spencer_layout. */
    int32_t value_type;    /* The spencer_type of `values`. */
    int64_t rows, columns; /* The shape, each from 0 to SPENCER_MAX_DIMENSION. */
    const void *values;    /* The entries, which must be finite. */
    /* If dense, entry (i, j) is `values[i * row_stride + j * column_stride]`. A stride may be
     * negative or zero. */
    int64_t row_stride, column_stride;
    int64_t entries; /* If sparse, the length of `values` and of `indices`. */
    /* If sparse, row (CSR) or column (CSC) k holds the entries from `offsets[k]` to
     * `offsets[k + 1] - 1`, and `indices` has the column (CSR) or row (CSC) of each. Indices count
     * from 0 and may be unsorted, but none may repeat within a row or column. */
    const void *offsets, *indices;
    int64_t index_type; /* Of `offsets` and `indices`: SPENCER_INT32 or SPENCER_INT64. */
} spencer_matrix;

/* A function that hears how a search is going. It is called many times a second, on the calling
 * thread, with the settings' `progress_context`, the share of the work that is done, and the lowest
 * discrepancy so far (infinity before the first).
 *
 * Return 0 to go on, a positive number to stop with the best result so far, or a negative one to
 * abandon the call at once. */
typedef int (*spencer_progress)(void *context, double fraction, double discrepancy);

/* The options of a search. Make them with spencer_default_settings. */
typedef struct spencer_settings {
    size_t struct_size; /* Set by the function that makes the struct. */
    int32_t method;     /* A spencer_method. The default is SPENCER_METHOD_AUTO. */
    /* The most threads to use, which never changes the result. The default, 0, means one for each
     * available core, within `OMP_NUM_THREADS` and a container's CPU quota. */
    int32_t threads;
    /* One seed gives one result, unless the search is cut short. The default is 0. */
    uint64_t seed;
    /* Scales the work. The default is 1. `INFINITY` searches until the time limit, the callback or
     * a proof ends it, and is refused without either of the first two. */
    double effort;
    /* Seconds after which the best result so far is returned. The default is `INFINITY`. */
    double time_limit;
    /* One number for each row, to make max|A x - target| small. The default, null, means zeros. */
    const double *target;
    spencer_progress progress; /* The function to report to, or null. */
    void *progress_context;    /* Passed to `progress` as it is. */
    /* Null, or where spencer_color lists rows that by themselves force the lower bound, in rising
     * order. */
    int64_t *bottleneck;
    /* The length of that array. One place for each row of the matrix is always enough. */
    int64_t bottleneck_room;
} spencer_settings;

/* What a call found out. Make one with spencer_empty_info, for the call to fill in. */
typedef struct spencer_info {
    size_t struct_size;   /* Set by the function that makes the struct. */
    double discrepancy;   /* max|A x - target|, recomputed from the caller's arrays. */
    double lower_bound;   /* No coloring has a smaller discrepancy. */
    double largest_entry; /* The largest magnitude of an entry of A. */
    double seconds;       /* How long the call took. */
    int32_t method;       /* The spencer_method that the coloring came from. */
    int32_t outcome;      /* The spencer_outcome that says why the search ended. */
    /* After an error: where the fault lies, or -1. Faulty offsets or indices name only their row
     * (CSR) or column (CSC). Otherwise a row alone names an entry of `target`. */
    int64_t error_row, error_column;
    /* How many rows force the lower bound, even if the settings' `bottleneck` is too short. */
    int64_t bottleneck_rows;
} spencer_info;

/* What spencer_round is to round, and how. Make one with spencer_rounding_of. */
typedef struct spencer_rounding {
    size_t struct_size;    /* Set by the function that makes the struct. */
    const double *chances; /* p: a number from 0 to 1 for each column. */
    /* Null, or for each column a number from 0 to `columns - 1`. Columns with the same number are a
     * stratum. The total of z in each stratum, and over all, is the floor or the ceiling of p's. */
    const int64_t *strata;
    /* If not zero, each z[j] is 1 with the chance p[j], however the search ends, and the total of z
     * is the floor or the ceiling of p's. */
    int64_t unbiased;
    /* With `unbiased`: the share of the columns, from 0 to 1, that are rounded at random and not by
     * the search. The default is 0. */
    double randomness;
} spencer_rounding;

/* The groups that spencer_split is to make, and what the columns of its matrix are. Make one with
 * spencer_splitting_into. */
typedef struct spencer_splitting {
    size_t struct_size; /* Set by the function that makes the struct. */
    int64_t groups;     /* How many groups there are, from 1 to the rows of the matrix. */
    /* The rows of each group, at least 1 and together those of the matrix. Null for equal groups,
     * of which the first ones may have one row more. */
    const int64_t *sizes;
    /* Not zero for each column whose values are classes, such as codes for sites, and not amounts.
     * Null if all columns hold amounts. */
    const uint8_t *is_class;
} spencer_splitting;

/* Returns the version of the linked library, to compare with SPENCER_VERSION. */
SPENCER_API const char *spencer_version(void);

/* Returns a sentence that describes any status. The caller must not free it. */
SPENCER_API const char *spencer_status_message(spencer_status status);

/* Fills the first `struct_size` bytes of `settings` with the defaults. This is for bindings to
 * other languages; C callers use spencer_default_settings. Returns SPENCER_OK or an error. */
SPENCER_API spencer_status spencer_init_settings(spencer_settings *settings, size_t struct_size);

/* Finds a coloring x that makes max|A x - target| small, and writes +1 or -1 for each column to
 * `signs`. `settings` may be null for the defaults, and `info` if it is not wanted.
 *
 * Returns SPENCER_OK, also if the time limit or the callback stopped the search, or an error. */
SPENCER_API spencer_status spencer_color(const spencer_matrix *matrix,
                                         const spencer_settings *settings, int8_t *signs,
                                         spencer_info *info);

/* Rounds the chances p, and writes 0 or 1 for each column to `z`, so that z is near p and
 * max|A (z - p)| is small. That is the discrepancy in `info`, whose lower bound is 0.
 *
 * The settings must have no target, and an infinite effort needs a time limit. `settings` and
 * `info` may be null.
 *
 * Returns SPENCER_OK or an error. A column alone in `info` names a faulty chance or stratum. */
SPENCER_API spencer_status spencer_round(const spencer_matrix *matrix,
                                         const spencer_rounding *rounding,
                                         const spencer_settings *settings, int8_t *z,
                                         spencer_info *info);

/* Splits the rows into groups that look alike, and writes each row's group, counted from 0, to
 * `groups`. The sizes are exact, and each group gets its share of every class and of the
 * distribution of every other column. A sparse matrix is copied to a dense one.
 *
 * The settings must have no target, and their method is ignored. `settings` and `info` may be null.
 *
 * The discrepancy in `info` is the most by which a group is off its share of a class, in rows, or
 * of a column's sum, in standard deviations and with extreme values capped.
 *
 * Returns SPENCER_OK or an error. */
SPENCER_API spencer_status spencer_split(const spencer_matrix *matrix,
                                         const spencer_splitting *splitting,
                                         const spencer_settings *settings, int32_t *groups,
                                         spencer_info *info);

/* The online walk, which gives each vector of a stream its sign before the next is known, so that
 * their signed sum stays small. Its fields are private; make one with spencer_walk_create. */
typedef struct spencer_walk spencer_walk;

/* Makes a walk for vectors of `rows` numbers, and stores it in `*walk`. Free it with
 * spencer_walk_free. Returns SPENCER_OK, or an error, after which `*walk` is null. */
SPENCER_API spencer_status spencer_walk_create(int64_t rows, uint64_t seed, spencer_walk **walk);

/* Writes +1 or -1 to `sign` for the next vector, and adds the vector to the sums with that sign.
 * Returns SPENCER_OK, or an error, which leaves the walk as it was. */
SPENCER_API spencer_status spencer_walk_step(spencer_walk *walk, const double *vector,
                                             int8_t *sign);

/* As spencer_walk_step, for a vector that has `values[k]` in row `indices[k]`, for each k below
 * `entries`, and zeros elsewhere. No index may repeat. */
SPENCER_API spencer_status spencer_walk_step_sparse(spencer_walk *walk, int64_t entries,
                                                    const int64_t *indices, const double *values,
                                                    int8_t *sign);

/* Copies the signed sum of the vectors so far, one number for each row, to `sums`. Returns
 * SPENCER_OK, or an error if a pointer is null. */
SPENCER_API spencer_status spencer_walk_sums(const spencer_walk *walk, double *sums);

/* Frees a walk. Null is allowed. */
SPENCER_API void spencer_walk_free(spencer_walk *walk);

/* These are inline so that struct_size is the one that the caller was compiled with. */

/* Returns the default settings, whose fields the caller may then change. */
static inline spencer_settings spencer_default_settings(void) {
    spencer_settings settings;
    spencer_init_settings(&settings, sizeof settings);
    return settings;
}

/* Returns a spencer_info for a call to fill in. */
static inline spencer_info spencer_empty_info(void) {
    spencer_info info;
    memset(&info, 0, sizeof info);
    info.struct_size = sizeof info;
    info.error_row = info.error_column = -1;
    return info;
}

/* Returns a rounding of these chances, one for each column, with no other option set. */
static inline spencer_rounding spencer_rounding_of(const double *chances) {
    spencer_rounding rounding;
    memset(&rounding, 0, sizeof rounding);
    rounding.struct_size = sizeof rounding;
    rounding.chances = chances;
    return rounding;
}

/* Returns a splitting into so many equal groups, in which no column holds classes. */
static inline spencer_splitting spencer_splitting_into(int64_t groups) {
    spencer_splitting splitting;
    memset(&splitting, 0, sizeof splitting);
    splitting.struct_size = sizeof splitting;
    splitting.groups = groups;
    return splitting;
}

/* Returns a view of a dense matrix that is stored row by row. Change its strides for any other
 * order. The values are not copied. */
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

/* Returns a view of a sparse matrix, whose layout is SPENCER_CSR or SPENCER_CSC. The arguments are
 * the fields of spencer_matrix. The arrays are not copied. */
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
