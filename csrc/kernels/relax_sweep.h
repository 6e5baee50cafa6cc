/* What Relax asks of the kernels; see relax.c. */
#ifndef SPENCER_RELAX_SWEEP_H
#define SPENCER_RELAX_SWEEP_H

#include "kernels/layout.h"

typedef struct relax_sweep {
    const spencer_store *store;
    const int32_t *order; /* of the columns, or null for the store's own */
    float *x, *state;
    uint8_t *rest; /* per column: sweeps for which it is still left alone */
    float kappa, gamma, step, floor, rest_per_push, longest_rest;
} relax_sweep;

typedef struct relax_kernels {
    /* In a sparse store, the columns must lie within one level. */
    void (*sweep_columns)(const relax_sweep *sweep, int64_t begin, int64_t end);
    /* log weight <- memory * log weight + gain * sum^2 */
    void (*reweigh)(const spencer_store *store, float *state, float *log_weights, float memory,
                    float gain);
} relax_kernels;

#endif
