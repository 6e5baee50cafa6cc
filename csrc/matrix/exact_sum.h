/* A sum of doubles that loses nothing: one long integer, in limbs with room for their carries. */
#ifndef SPENCER_EXACT_SUM_H
#define SPENCER_EXACT_SUM_H

#include "runtime/common.h"

/* A limb takes 2^33 terms before it could overflow. Every double is a multiple of 2^LEAST_POWER. */
enum { LIMB_BITS = 30, LIMB_MASK = (1 << LIMB_BITS) - 1, LEAST_POWER = -1074, MOST_LIMBS = 73 };

/* Limb k counts units of 2^(bottom + k * LIMB_BITS). The limbs start as zeros. */
typedef struct exact_sum {
    int64_t *limbs;
    int count, bottom;
} exact_sum;

/* The power of two that is the last bit of a double other than zero. */
static inline int last_bit(double value) { return GREATER(ilogb(value) - 52, LEAST_POWER); }

/* A sum, as yet without limbs, for terms that are zero or have sizes between these two. */
static inline exact_sum exact_sum_for(double smallest, double largest) {
    int bottom = last_bit(smallest);
    return (exact_sum){NULL, (last_bit(largest) - bottom) / LIMB_BITS + 4, bottom};
}

static inline void exact_add(exact_sum sum, double term) {
    if (term == 0) return;
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    int exponent = (int)(bits >> 52 & 0x7ff);
    uint64_t digits = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52;
    unsigned place = (unsigned)(GREATER(exponent, 1) - 1 + LEAST_POWER - sum.bottom);
    unsigned shift = place % LIMB_BITS;
    int64_t *limbs = sum.limbs + place / LIMB_BITS, sign = 1 - 2 * (int64_t)(bits >> 63);
    uint64_t upper = digits >> (LIMB_BITS - shift);
    limbs[0] += sign * (int64_t)(digits << shift & LIMB_MASK);
    limbs[1] += sign * (int64_t)(upper & LIMB_MASK);
    limbs[2] += sign * (int64_t)(upper >> LIMB_BITS);
}

typedef enum rounding_way { TOWARD_ZERO, AWAY_FROM_ZERO } rounding_way;

/* Returns the total times 2^power, and leaves the limbs at zero. */
double spencer_take_total(exact_sum sum, int power, rounding_way way);

#endif
