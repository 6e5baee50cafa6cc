/* A dense store, taken apart as
 *
 *     row means + common factors + outliers + rest.
 *
 * Only the rest is multiplied entry by entry, and it is meant to look like independent noise. A
 * column is loose until it is fixed at a sign. */
#ifndef SPENCER_MESSAGE_PARTS_H
#define SPENCER_MESSAGE_PARTS_H

#include "engines/messages/bit_products.h"
#include "engines/messages/byte_products.h"
#include "engines/messages/lines.h"

/* Of the rows' standard deviations, or the roots of the columns' spreads. Empty lines do not count.
 * The evenness is 1 if all are alike, and about a half for a standard log-normal. */
typedef struct line_sizes {
    double typical, widest, evenness;
} line_sizes;

/* Factor k adds loadings[k][i] * scores[k][j] to entry (i, j). Its scores have a mean square of 1.
 */
typedef struct common_factors {
    float_lines loadings, scores;
} common_factors;

/* An entry too large for its row's bytes. A column has room for a few, largest first, and any more
 * are clipped. */
enum { MOST_OUTLIERS = 7 };
typedef struct column_outliers {
    int32_t count, rows[MOST_OUTLIERS];
    float values[MOST_OUTLIERS];
} column_outliers;

/* Entry (i, j) of the rest is taken to have the variance variances[i] * spreads[j]. Vectors are
 * padded with zeros to a multiple of PANEL_STEP. */
typedef struct centered_matrix {
    spencer_job *job;
    const spencer_store *store;
    float *means, *variances, *spreads;
    float *weights; /* of a row's squares in a column's spread; 0 for a constant row */
    double freedom; /* the sum of the spreads */
    line_sizes row_sizes, column_sizes;
    /* Columns per row, and at least 1. Of uneven columns, only the large ones count. */
    double wideness;
    /* If the rows lean one way, the signs must add up to `total`, which makes dropping the means
     * harmless. Otherwise the means are taken as zero. */
    bool leaning;
    double total;
    common_factors factors;
    /* The store's target is what the means give for `total`, plus what the factors give for their
     * targets, plus a target for each row of the rest. */
    float factor_targets[MOST_LINES], *targets;
    column_outliers *outliers; /* for each of the store's columns, or null if there are none */
    float *outlier_squares;    /* for each row, the sum over its outliers */

    /* Vectors over columns have an entry for each loose one, which is the store's origin[k]. */
    int64_t loose;
    int32_t *origin;
    float_lines loose_scores, squared_scores;
    /* In the store's order: of the fixed columns, and of the others when last checked. */
    float *signs;
    double fixed_total;

    /* An entry of the rest is about offsets[i] + steps[i] * sizes[k] * a sign or a byte. */
    bool in_bits;
    bit_tiles by_row, by_column;
    byte_matrix bytes;
    float *offsets, *steps, *sizes;
    float *fixed_sums; /* what the fixed columns add to a product with the signs or bytes */
    float fixed_factor_sums[MOST_LINES];
    float *checked, *checked_state; /* the signs of the last check on the store, and their sums */
    float *scratch, *new_sums;
} centered_matrix;

/* With no factors and no outliers. */
static inline bool is_plain(const centered_matrix *self) {
    return !self->factors.scores.count && !self->outliers;
}

/* The standard deviation of the rest, where it is largest. */
static inline double widest_entry(const centered_matrix *self) {
    return self->row_sizes.widest * self->column_sizes.widest;
}

/* In vectorized entries, with every column loose. */
static inline double round_cost(const centered_matrix *self) {
    return pass_cost(self->store) / (self->in_bits ? 2 : 1);
}

#endif
