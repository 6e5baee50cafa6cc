/* Quick, rough products with a dense store whose rows have had their means taken out. */
#ifndef SPENCER_CENTERED_H
#define SPENCER_CENTERED_H

#include "engines/messages/bit_products.h"
#include "engines/messages/byte_products.h"

/* Entry (i, j), less means[i], is taken to have the variance variances[i] * spreads[j]. Vectors are
 * padded with zeros to a multiple of eight. */
typedef struct centered_matrix {
    spencer_job *job;
    const spencer_store *store;
    float *means, *variances, *spreads;
    float largest_spread;
    double freedom; /* the sum of the spreads */
    double widest;  /* the largest standard deviation of an entry */
    /* If the rows lean one way, the signs must add up to `total`, which makes dropping the means
     * harmless. Otherwise the means are taken as zero. */
    bool leaning;
    double total;

    /* The entry is about offsets[i] + steps[i] * a sign or a byte. */
    bit_tiles by_row, by_column;
    byte_matrix bytes;
    float *offsets, *steps, *corrections, *scratch;
} centered_matrix;

centered_matrix spencer_center(spencer_job *job, const spencer_store *store);
/* Comes before any product. */
void spencer_pack_centered(centered_matrix *self);

/* What row i of the centered matrix should sum to. */
static inline double centered_target(const centered_matrix *self, int64_t row) {
    return self->store->target[row] - self->means[row] * self->total;
}

/* The row sums less their targets. */
void spencer_centered_sums(const centered_matrix *self, const float *x, float *sums);
/* The transpose times g. */
void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls);
/* The discrepancy of signs on the store itself. Later sums are corrected by the error that they
 * would have had here. Overwrites `sums`. */
double spencer_check_centered(const centered_matrix *self, const float *signs, float *sums);

#endif
