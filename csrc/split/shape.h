/* The shape of a column of numbers: where it is cut into bins, and how its values become scores. It
 * is fitted once, from a sample, and then encodes any rows.
 *
 * A value's offset is its signed distance from the median, halved so that it cannot overflow.
 * Offsets are capped at a limit, the clip, so that no outlier outweighs all other rows. The score
 * is the capped offset over a typical one. What the cap cut off, the tail, is a second score. */
#ifndef SPENCER_SHAPE_H
#define SPENCER_SHAPE_H

#include "runtime/job.h"

enum { MOST_BINS = 256, SAMPLED_ROWS = 8192 };

/* Row r has values[r * stride]. NaN stands for a missing value. */
typedef struct number_column {
    const double *values;
    int64_t stride;
} number_column;

typedef struct column_extent {
    double low, high; /* of the finite values; low > high if there are none */
    double finite;    /* how many there are */
} column_extent;

typedef struct shape_aim {
    int64_t columns;       /* of numbers, in the whole table */
    double rows, smallest; /* the rows of the table, and of its smallest group */
    int32_t bins;          /* from spencer_bins_for, or 0 to match means alone */
} shape_aim;

/* A cut is the border between two bins. Each has a weight, and a bin's height is the total weight
 * of the cuts below it, so two rows differ by the difference of their heights. */
typedef struct column_shape {
    double base, clip; /* the median, and the clip, which is 0 for a constant column */
    double tail_span;  /* what a tail is divided by, or 0 if no value is beyond the clip */
    double typical;    /* the typical offset, as a share of the clip */
    double mean, mean_square, square_deviation; /* of the scores, and of their squares */
    double cuts[MOST_BINS];                     /* the largest value of each bin */
    float heights[MOST_BINS];                   /* of each bin */
} column_shape;

/* Finds the columns' extents, and copies min(rows, SAMPLED_ROWS) rows of each to `samples`. */
void spencer_survey_columns(spencer_job *job, const number_column *columns, int64_t count,
                            int64_t rows, column_extent *extents, double *samples);
int32_t spencer_bins_for(double largest_group);
/* The sample must be sorted. Values in it that are not finite are skipped. */
void spencer_fit_shape(const double *sample, int64_t count, column_extent extent,
                       const shape_aim *aim, column_shape *shape);

static inline double offset_of(const column_shape *shape, double value) {
    return value / 2 - shape->base / 2;
}

static inline double score_of(const column_shape *shape, double value) {
    return clamp(offset_of(shape, value) / shape->clip, -1, 1) / shape->typical;
}

#endif
