/* Quick, rough products with a dense store whose rows have had their means taken out. Columns can
 * be fixed at a sign, and products then cost only as much as the loose ones that are left. */
#ifndef SPENCER_CENTERED_H
#define SPENCER_CENTERED_H

#include "engines/messages/bit_products.h"
#include "engines/messages/byte_products.h"

/* Of the rows' standard deviations, or the roots of the columns' spreads. Empty lines do not count.
 * The evenness is 1 if all are alike, and about a half for a standard log-normal. */
typedef struct line_sizes {
    double typical, widest, evenness;
} line_sizes;

/* Entry (i, j), less means[i], is taken to have the variance variances[i] * spreads[j]. Vectors are
 * padded with zeros to a multiple of eight. */
typedef struct centered_matrix {
    spencer_job *job;
    const spencer_store *store;
    float *means, *variances, *spreads;
    float *weights; /* one over the variance, or 0 for a constant row */
    double freedom; /* the sum of the spreads */
    line_sizes row_sizes, column_sizes;
    /* Columns per row, and at least 1. Of uneven columns, only the large ones count. */
    double wideness;
    /* If the rows lean one way, the signs must add up to `total`, which makes dropping the means
     * harmless. Otherwise the means are taken as zero. */
    bool leaning;
    double total;

    /* Vectors over columns have an entry for each loose one, which is the store's origin[k]. */
    int64_t loose;
    int32_t *origin;
    /* In the store's order: of the fixed columns, and of the others when last checked. */
    float *signs;
    double fixed_total;

    /* The entry is about offsets[i] + steps[i] * sizes[k] * a sign or a byte. */
    bit_tiles by_row, by_column;
    byte_matrix bytes;
    float *offsets, *steps, *sizes;
    float *fixed_sums; /* what the fixed columns add to a product with the signs or bytes */
    float *checked, *checked_state; /* the signs of the last check on the store, and their sums */
    float *scratch, *new_sums;
} centered_matrix;

/* The result is unusable if the job has failed. */
centered_matrix spencer_center(spencer_job *job, const spencer_store *store);
/* Makes every column loose again. */
void spencer_loosen_centered(centered_matrix *self);
/* Fixes the loose columns that have a sign other than zero. Of those that are left, number k was
 * number sources[k], which is never less. */
void spencer_fix_centered(centered_matrix *self, const float *signs, int32_t *sources);

/* What row i of the centered matrix should sum to. */
static inline double centered_target(const centered_matrix *self, int64_t row) {
    return self->store->target[row] - self->means[row] * self->total;
}

/* The row sums, with the fixed columns; and the same less their targets. */
void spencer_centered_product(const centered_matrix *self, const float *x, float *sums);
void spencer_centered_sums(const centered_matrix *self, const float *x, float *sums);
/* The transpose times g. */
void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls);
/* Gives the loose columns these signs in `self->signs`, and returns the discrepancy on the store
 * itself. Later sums are corrected by the error that they would have had here. Overwrites `sums`.
 */
double spencer_check_centered(centered_matrix *self, const float *signs, float *sums);

#endif
