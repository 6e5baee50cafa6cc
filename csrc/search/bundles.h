/* Bundles: sets of columns whose signs are tied together, so that each acts as one column. */
#ifndef SPENCER_BUNDLES_H
#define SPENCER_BUNDLES_H

#include "search/search.h"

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
/* Reads bundle `first` plus `sign` times bundle `second`, which may be -1 for none. Returns the
 * number of entries other than zero. */
int64_t spencer_read_bundles(spencer_bundles *self, int32_t first, int32_t second, float sign);
void spencer_turn_bundle(spencer_bundles *self, int32_t head);
/* A matrix with a column for each bundle in `heads`, in store units. */
spencer_matrix spencer_bundle_matrix(spencer_bundles *self);
/* What those bundles should sum to: the target, less the columns that are not free. */
double *spencer_bundle_target(spencer_bundles *self);
/* Offers the coloring in which bundle b is multiplied by turns[b]. The last use of `self`. */
void spencer_offer_bundles(spencer_bundles *self, const int8_t *turns, spencer_method method);

/* Ties columns that nearly cancel, and returns the share of the squared entries that is left. With
 * `keep_signs`, only columns that cancel in the best coloring are tied, and the rest are not free.
 */
double spencer_pair_columns(spencer_bundles *self, bool keep_signs);
/* True if a few columns, drawn at random, have others that nearly cancel them. A `strictness` below
 * 1 asks for nearer ones. */
bool spencer_has_close_columns(spencer_bundles *self, double strictness);

#endif
