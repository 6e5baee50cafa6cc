/* The self-balancing walk of Alweiss, Liu and Sawhney, for the online interface and the paper's
 * Sparse-Coloring alike. */
#ifndef SPENCER_WALK_H
#define SPENCER_WALK_H

#include "runtime/random.h"
#include "spencer.h"

/* `random` and `sums` are the whole state. */
struct spencer_walk {
    int64_t rows;
    spencer_random random;
    double *sums;
    unsigned char *seen; /* finds repeated indices; all zero between steps */
};

/* Rounds `fraction`, in [-1, 1], to a sign, and adds (sign - fraction) * vector to the sums.
 * Null `indices` mean a dense vector; others must be distinct and in range. */
spencer_status spencer_walk_round(spencer_walk *walk, int64_t entries, const int64_t *indices,
                                  const double *values, double fraction, int8_t *sign);

#endif
