/* The caller's matrix, read in place. Only this layer knows its types and strides. */
#ifndef SPENCER_SOURCE_H
#define SPENCER_SOURCE_H

#include "kernels/kernels.h"
#include "kernels/types.h"
#include "runtime/job.h"

/* A line is a row or a column, whichever lies together in memory. */
typedef struct spencer_source {
    spencer_matrix view;
    bool by_rows, sparse, unsorted;
    int64_t lines, length, line_stride, step;
    int64_t stored; /* entries, zeros included */
    /* A power of two that every value is multiplied by when read, so that sums neither overflow
     * nor underflow. "Source units" are the caller's times this. */
    double factor;
    const double *row_factors; /* a further factor for each row, or null */
    const double *target;      /* in source units, or null */
    /* In the caller's units, since scaling down can round the smallest numbers: the target, and the
     * least and the greatest magnitude, zeros aside, among it and the entries. */
    const double *given_target;
    double smallest, largest;
} spencer_source;

/* The same source, for reading entries as the caller gave them. */
static inline spencer_source unscaled(const spencer_source *source) {
    spencer_source copy = *source;
    copy.factor = 1, copy.target = source->given_target;
    return copy;
}

/* True if scaling down may have rounded a number, by up to half of the least double. */
static inline bool has_underflowed(const spencer_source *source) {
    return source->factor < 1 && source->smallest < 0x1p-1022 / source->factor;
}

/* Consecutive entries of one line. */
typedef struct spencer_piece {
    int64_t line, first;
    int count;
    const double *values;     /* null if `bytes` is given */
    const uint8_t *bytes;     /* the raw entries of a dense one-byte matrix, for VISIT_BYTES */
    const int32_t *positions; /* null if they are first, first + 1, ... */
} spencer_piece;

static inline int64_t piece_position(const spencer_piece *piece, int k) {
    return piece->positions ? piece->positions[k] : piece->first + k;
}

/* Where the caller keeps the kth stored entry of a line. */
static inline const void *entry_address(const spencer_source *source, int64_t line, int64_t k) {
    const spencer_matrix *view = &source->view;
    int64_t at = source->sparse ? index_at(view, view->offsets, line) + k
                                : line * source->line_stride + k * source->step;
    return (const char *)view->values + at * (int64_t)type_size(view->value_type);
}

enum { TILE_LINES = 32, TILE_PIECE = 1024 };
enum {
    VISIT_IN_ORDER = 1, /* on the calling thread alone */
    VISIT_BYTES = 2,
    VISIT_TILES = 4,        /* a dense source's pieces in tiles of that size, for transposing */
    VISIT_UNTIL_STOPPED = 8 /* with VISIT_IN_ORDER: ends early if the job stops */
};

typedef void (*spencer_visitor)(void *context, const spencer_piece *piece, int worker);

/* Checks the view's shape, types and indices. */
void spencer_source_open(spencer_job *job, const spencer_matrix *view, spencer_source *source);
/* Shows every piece to the visitor; those of one line in order, and on one thread. */
void spencer_visit(spencer_job *job, const spencer_source *source, int flags,
                   spencer_visitor visitor, void *context);
/* The same for the lines whose entry in `wanted` is not zero, or all if that is null. */
void spencer_visit_lines(spencer_job *job, const spencer_source *source, const uint8_t *wanted,
                         int flags, spencer_visitor visitor, void *context);
/* Writes a row's entries to `out`, which must hold zeros. */
void spencer_read_row(spencer_job *job, const spencer_source *source, int64_t row, double *out);
/* A copy of a small matrix, column after column. */
double *spencer_read_columns(spencer_job *job, const spencer_source *source);

spencer_survey spencer_take_survey(spencer_job *job, const spencer_source *source);
/* Refuses NaN and infinity, sets the factor and the target, and surveys in source units. */
spencer_survey spencer_admit(spencer_job *job, spencer_source *source, const double *target);
/* A number of which every entry is a multiple by at most `limit`, up to rounding, or 0. */
double spencer_find_unit(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, double limit);

/* The caller's number of each row and column that is left; both null if none was dropped. */
typedef struct kept_lines {
    const int32_t *rows, *columns;
} kept_lines;

/* Replaces an admitted source that is mostly empty rows and columns by a copy without them. */
kept_lines spencer_squeeze(spencer_job *job, spencer_source *source, spencer_survey *survey,
                           bool keeps_columns);

/* True if a row sum might reach 2^53, beyond which doubles do not hold every whole number. */
bool spencer_is_vast(const spencer_source *source, const spencer_survey *survey);
/* Writes A x - target to `sums`, with compensated summation, and returns the largest magnitude. */
double spencer_source_sums(spencer_job *job, const spencer_source *source, const int8_t *signs,
                           double *sums);
/* The same for A (signs - less) - target, in the caller's units, more slowly but exactly, and then
 * rounded away from zero. Either vector may be null, and both lie from -1 to 1. The source has no
 * row factors. */
double spencer_callers_sums(spencer_job *job, const spencer_source *source, const int8_t *signs,
                            const double *less, double *sums);

/* True if what spencer_source_sums returned may be off by more than 2^-36 of itself. */
bool spencer_is_doubtful(const spencer_source *source, double largest);

#endif
