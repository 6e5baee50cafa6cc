/* The engines' working copy of the matrix: by columns, in the narrowest type that holds it. The
 * form depends on the values alone, not on how the caller stored them. */
#ifndef SPENCER_STORE_H
#define SPENCER_STORE_H

#include "runtime/random.h"
#include "matrix/source.h"

/* In vectorized entries. A matrix whose pass costs less than SMALL_PASS gets extra passes and
 * starts. */
static inline double pass_cost(const spencer_store *store) {
    return store->column_cost * (double)store->columns;
}
#define SMALL_PASS 3e6

/* The sum of all squared entries, in store units. */
static inline double total_squares(const spencer_store *store) {
    double squares = 0;
    for (int64_t i = 0; i < store->rows; i++) squares += store->profiles[i].squares;
    return squares;
}

/* The matrix must have an entry other than zero. The store is unusable if the job has stopped. */
void spencer_store_build(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, spencer_random *random,
                         spencer_store *store);
void spencer_store_dense(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, spencer_store *store);
void spencer_store_sparse(spencer_job *job, const spencer_source *source,
                          const spencer_survey *survey, spencer_random *random,
                          spencer_store *store);

/* Sets the sums in `state` to A x - target, and returns the largest magnitude. */
double spencer_store_sums(spencer_job *job, const spencer_store *store, const float *x,
                          float *state);

#endif
