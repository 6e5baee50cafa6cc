/* Orders a table's rows so that every beginning (the first k rows, for any k) has its share of the
 * table's sums. A beginning's gap is its sum less that share; split/table.h says which sums there
 * are. The stages:
 *   turns.c   for one column of classes, the best order there is, in place of the others;
 *   halves.c  halves the rows again and again, so that the gaps at each cut are near zero;
 *   smooth.c  if no distributions are matched, exchanges near rows to lower the largest gaps.
 * Each works on a whole order, so the search may end at any time. */
#ifndef SPENCER_ORDER_H
#define SPENCER_ORDER_H

#include "split/search.h"

void spencer_order_rows(spencer_job *job, const split_columns *columns, int32_t *order);

typedef struct order_search {
    spencer_job *job;
    const split_table *table; /* its `values` are null, and replaced by the padded ones below */
    int64_t width;            /* the number of scores, rounded up to whole SIMD vectors */
    float *values;            /* rows by width */
    double *means;            /* of the values */
    spencer_random random;
    double effort;
    int32_t *order;
} order_search;

/* Each row must have one feature at most. */
void spencer_take_turns(order_search *search);
void spencer_order_by_halves(order_search *search);
/* Returns the largest gap, or infinity if the job stopped before that was known. */
double spencer_smooth_order(order_search *search, double heat);

static inline const float *values_of(const order_search *search, int64_t row) {
    return search->values + row * search->width;
}

static inline double share_of_feature(const split_table *table, int64_t feature) {
    return table->about[feature].total / (double)table->rows;
}

#endif
