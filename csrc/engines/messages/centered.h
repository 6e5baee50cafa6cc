/* Takes a dense store apart, and gives quick, rough products with its parts. Columns can be fixed
 * at a sign, and products then cost only as much as the loose ones that are left. */
#ifndef SPENCER_CENTERED_H
#define SPENCER_CENTERED_H

#include "engines/messages/parts.h"

/* Takes out the means and the outliers. The result is unusable if the job has failed. */
centered_matrix spencer_center(spencer_job *job, const spencer_store *store);
/* Takes these out as well, and makes every column loose. */
void spencer_take_out_factors(centered_matrix *self, common_factors factors);
/* Makes every column loose again. */
void spencer_loosen_centered(centered_matrix *self);
/* Fixes the loose columns that have a sign other than zero. Of those that are left, number k was
 * number sources[k], which is never less. */
void spencer_fix_centered(centered_matrix *self, const float *signs, int32_t *sources);

/* The row sums of the rest, with the fixed columns; and its transpose times g. */
void spencer_centered_product(const centered_matrix *self, const float *x, float *sums);
void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls);
/* The row sums of the rest and the outliers, less their targets. */
void spencer_centered_sums(const centered_matrix *self, const float *x, float *sums);
/* For each factor, the signed sum of its scores, less its target. */
void spencer_factor_sums(const centered_matrix *self, const float *x, float *sums);
/* Gives the loose columns these signs in `self->signs`, and returns the discrepancy on the store
 * itself. Later sums are corrected by the error that they would have had here. Overwrites `sums`.
 */
double spencer_check_centered(centered_matrix *self, const float *signs, float *sums);

#endif
