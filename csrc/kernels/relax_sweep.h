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
    float least_move; /* that is worth a write to the sums, unless it reaches an end */
    float end;        /* 1. As a constant, it would be compiled to branches. */
    /* After the sweep: log weight <- memory * log weight + gain * sum^2 */
    float *log_weights, memory, gain;
} relax_sweep;

typedef struct relax_kernels {
    /* In a sparse store, the columns must lie within one level. */
    void (*sweep_columns)(const relax_sweep *sweep, int64_t begin, int64_t end);
    void (*reweigh_blocks)(const relax_sweep *sweep, int64_t begin, int64_t end);
} relax_kernels;

#endif
