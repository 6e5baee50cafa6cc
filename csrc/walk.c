#include "walk.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

/* The sign is certain once |<sums, v>| reaches this share of |v|^2. Less is greedier; at zero a
 * sequence that is fixed in advance can drive the sums to the square root of its length. */
#define SOFTNESS 0.25

typedef struct overlap {
    double along, square, reach; /* <sums, v>, <v, v>, and a bound on every new |sum| */
} overlap;

static inline overlap measure(const double *sums, int64_t entries, const int64_t *indices,
                              const double *values, double unit) {
    overlap found = {0, 0, 0};
    for (int64_t k = 0; k < entries; k++) {
        double sum = sums[indices ? indices[k] : k], value = values[k] * unit;
        double reach = fabs(sum) + 2 * fabs(values[k]);
        found.along += sum * value;
        found.square += value * value;
        found.reach = reach > found.reach ? reach : found.reach;
    }
    return found;
}

/* A power of two that brings the vector near 1, where its square neither overflows nor vanishes. */
static double unit_for(int64_t entries, const double *values) {
    double largest = 0;
    for (int64_t k = 0; k < entries; k++)
        if (fabs(values[k]) > largest) largest = fabs(values[k]);
    int exponent = 0;
    if (isfinite(largest)) frexp(largest, &exponent);
    return ldexp(1, exponent < -1000 ? 1000 : -exponent);
}

spencer_status spencer_walk_round(spencer_walk *walk, int64_t entries, const int64_t *indices,
                                  const double *values, double fraction, int8_t *sign) {
    double *sums = walk->sums, unit = 1;
    overlap found = measure(sums, entries, indices, values, unit);
    if (!(found.square > 1e-200 && found.square < 1e200 && isfinite(found.along))) {
        unit = unit_for(entries, values);
        found = measure(sums, entries, indices, values, unit);
    }
    if (!isfinite(found.square) || found.reach > DBL_MAX) return SPENCER_ERROR_NOT_FINITE;

    /* The mean of the sign. Beyond +-1, the comparison below clips it. */
    double lean = (fraction - found.along / found.square * unit) / SOFTNESS;
    if (isnan(lean)) lean = fraction;
    *sign = 2 * random_uniform(&walk->random) - 1 < lean ? 1 : -1;

    double move = *sign - fraction;
    if (indices) {
        for (int64_t k = 0; k < entries; k++) sums[indices[k]] += move * values[k];
    } else {
        for (int64_t k = 0; k < entries; k++) sums[k] += move * values[k];
    }
    return SPENCER_OK;
}

static spencer_status check_indices(spencer_walk *walk, int64_t entries, const int64_t *indices) {
    bool rising = true;
    for (int64_t k = 0; k < entries; k++) {
        if (indices[k] < 0 || indices[k] >= walk->rows) return SPENCER_ERROR_INDEX;
        if (k > 0 && indices[k] <= indices[k - 1]) rising = false;
    }
    if (rising) return SPENCER_OK;
    int64_t marked = 0;
    while (marked < entries && !walk->seen[indices[marked]]) walk->seen[indices[marked++]] = 1;
    for (int64_t k = 0; k < marked; k++) walk->seen[indices[k]] = 0;
    return marked == entries ? SPENCER_OK : SPENCER_ERROR_DUPLICATE;
}

spencer_status spencer_walk_create(int64_t rows, uint64_t seed, spencer_walk **walk) {
    if (!walk) return SPENCER_ERROR_NULL;
    *walk = NULL;
    if (rows < 0 || rows > SPENCER_MAX_DIMENSION) return SPENCER_ERROR_SHAPE;
    spencer_walk *made = calloc(1, sizeof *made);
    if (!made) return SPENCER_ERROR_MEMORY;
    made->rows = rows;
    made->random.state = random_mix(seed);
    made->sums = calloc((size_t)rows + 1, sizeof *made->sums);
    made->seen = calloc((size_t)rows + 1, sizeof *made->seen);
    if (!made->sums || !made->seen) {
        spencer_walk_free(made);
        return SPENCER_ERROR_MEMORY;
    }
    *walk = made;
    return SPENCER_OK;
}

spencer_status spencer_walk_step(spencer_walk *walk, const double *vector, int8_t *sign) {
    if (!walk || !sign || (!vector && walk->rows > 0)) return SPENCER_ERROR_NULL;
    return spencer_walk_round(walk, walk->rows, NULL, vector, 0, sign);
}

spencer_status spencer_walk_step_sparse(spencer_walk *walk, int64_t entries, const int64_t *indices,
                                        const double *values, int8_t *sign) {
    if (!walk || !sign || (entries > 0 && (!indices || !values))) return SPENCER_ERROR_NULL;
    if (entries < 0) return SPENCER_ERROR_SHAPE;
    spencer_status status = check_indices(walk, entries, indices);
    if (status != SPENCER_OK) return status;
    return spencer_walk_round(walk, entries, indices, values, 0, sign);
}

spencer_status spencer_walk_sums(const spencer_walk *walk, double *sums) {
    if (!walk || (!sums && walk->rows > 0)) return SPENCER_ERROR_NULL;
    if (walk->rows > 0) memcpy(sums, walk->sums, (size_t)walk->rows * sizeof *sums);
    return SPENCER_OK;
}

void spencer_walk_free(spencer_walk *walk) {
    if (!walk) return;
    free(walk->sums);
    free(walk->seen);
    free(walk);
}
