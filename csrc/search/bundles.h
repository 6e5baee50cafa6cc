/* Bundles: sets of columns whose signs are tied together, so that each acts as one column. */
#ifndef SPENCER_BUNDLES_H
#define SPENCER_BUNDLES_H

#include "search/engine.h"

/* A bundle is a list of the store's columns, and goes by the number of the first. */
typedef struct spencer_bundles {
    spencer_search *search;
    int32_t *next;  /* in the list, or -1 */
    int8_t *signs;  /* per column */
    int32_t *heads; /* the bundles that are still free to turn */
    int64_t count;
    float *state;  /* zero between uses */
    int32_t *rows; /* with `values`, the entries of the last bundle read */
    float *values;
} spencer_bundles;

/* Each column alone, with its sign in the best coloring. */
spencer_bundles spencer_open_bundles(spencer_search *search);
/* The squared length of bundle `first` plus `sign` times bundle `second`, which may be -1 for none.
 */
double spencer_bundles_square(spencer_bundles *self, int32_t first, int32_t second, float sign);
void spencer_turn_bundle(spencer_bundles *self, int32_t head);
/* Searches the matrix that has a column for each bundle in `heads`, and offers the result. With
 * `others_fixed`, they must make up for the target and for the columns that are not free. This is
 * the last use of `self`. */
void spencer_search_bundles(spencer_bundles *self, bool others_fixed, engine_run run, double effort,
                            spencer_method method);

#endif
