/* SplitMix64 (Steele, Lea and Flood): one word of state, and any seed is a good one. */
#ifndef SPENCER_RANDOM_H
#define SPENCER_RANDOM_H

#include <math.h>
#include <stdint.h>

typedef struct spencer_random {
    uint64_t state;
} spencer_random;

static inline uint64_t random_mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return z ^ (z >> 31);
}

static inline uint64_t random_bits(spencer_random *random) {
    return random_mix(random->state += 0x9e3779b97f4a7c15u);
}

/* In [0, 1). */
static inline double random_uniform(spencer_random *random) {
    return (double)(int64_t)(random_bits(random) >> 11) * 0x1p-53;
}

/* Nearly exponential, with a mean near 1. The logarithm is drawn straight between powers of two,
 * since the last bit of the library's may differ between systems. */
static inline double random_exponential(spencer_random *random) {
    int exponent;
    double fraction = frexp(1 - random_uniform(random), &exponent);
    return 0.6931471805599453 * (2 - 2 * fraction - exponent);
}

/* In [0, limit), for limit < 2^32. */
static inline int64_t random_below(spencer_random *random, int64_t limit) {
    return (int64_t)(((random_bits(random) >> 32) * (uint64_t)limit) >> 32);
}

static inline int8_t random_sign(spencer_random *random) {
    return (int8_t)((int)(random_bits(random) >> 63) * 2 - 1);
}

/* Fills `order` with 0 to count - 1 in random order. */
static inline void random_permutation(spencer_random *random, int32_t *order, int64_t count) {
    for (int64_t k = 0; k < count; k++) {
        int64_t other = random_below(random, k + 1);
        order[k] = (int32_t)k;
        order[k] = order[other];
        order[other] = (int32_t)k;
    }
}

#endif
