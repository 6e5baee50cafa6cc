/* Finds columns that nearly cancel, and ties them into bundles. */
#ifndef SPENCER_TIES_H
#define SPENCER_TIES_H

#include "search/bundles.h"

/* Short random images of the columns. Each is made once, when it is first needed. */
typedef struct column_sketches {
    float *multipliers, *values;
    double *squares; /* of the columns themselves, or 0 if not yet known */
    int32_t *order;  /* random; the first `count` have been sketched */
    int64_t count;
    int64_t step; /* see sketch_column */
} column_sketches;

column_sketches spencer_open_sketches(spencer_search *search);
/* Ties columns that nearly cancel, and returns the share of the squared entries that is left. With
 * `keep_signs`, only columns that cancel in the best coloring are tied, and the rest are not free.
 */
double spencer_pair_columns(spencer_bundles *self, column_sketches *sketches, bool keep_signs);

#endif
