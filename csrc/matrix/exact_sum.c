#include "matrix/exact_sum.h"

/* Multiplies by a sign, and carries, so that only the last limb can be negative or long. */
static void carry(exact_sum sum, int sign) {
    int64_t carried = 0;
    for (int k = 0; k < sum.count; k++) {
        int64_t value = sign * sum.limbs[k] + carried;
        sum.limbs[k] = k + 1 < sum.count ? value & LIMB_MASK : value;
        carried = (value - sum.limbs[k]) / (1 << LIMB_BITS);
    }
}

double spencer_take_total(exact_sum sum, int power, rounding_way way) {
    carry(sum, 1);
    int top = sum.count - 1, sign = sum.limbs[top] < 0 ? -1 : 1;
    if (sign < 0) carry(sum, -1);
    while (top >= 0 && !sum.limbs[top]) top--;
    if (top < 0) return 0;
    int bottom = sum.bottom + power;
    int last = GREATER(last_bit((double)sum.limbs[top]) + top * LIMB_BITS + bottom, LEAST_POWER);
    int64_t digits = 0;
    bool has_more = false;
    for (int k = top; k >= 0; k--) {
        int shift = GREATER(bottom + k * LIMB_BITS - last, -62);
        int64_t limb = sum.limbs[k];
        digits += shift >= 0 ? limb << shift : limb >> -shift;
        has_more |= shift < 0 && limb >> -shift << -shift != limb;
        sum.limbs[k] = 0;
    }
    return sign * ldexp((double)(digits + (has_more && way == AWAY_FROM_ZERO)), last);
}
