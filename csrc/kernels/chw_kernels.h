/* The inner loops of the Clarkson-Hazan-Woodruff iteration and its sum tree. Each works on the
 * positions `begin` to `end` - 1, one independently of another, so every version gives the same
 * bits, and a vector version can leave its tail to the portable one. */
#ifndef SPENCER_CHW_KERNELS_H
#define SPENCER_CHW_KERNELS_H

#include <stdint.h>

#include "runtime/cpu.h"

/* How many lines (rows or columns of a dense matrix) are read side by side. */
#define CHW_GROUP 8
/* Above -1/2, the factor 1 + u + u^2 rises with u. */
#define CHW_CLIP 0.5f
/* No share of the weights falls below this, so a row that was long slack can come back. */
#define CHW_FLOOR 1e-9

typedef struct chw_point {
    float *x;            /* becomes clip(x - drift - step * scale * row_sum, +-1) */
    float *row_sum;      /* the sampled rows; cleared */
    double *total;       /* gains the new x */
    float *offset;       /* scale * (x + lead * (x - old x) - anchor) */
    double *offset_size; /* |offset| */
    const float *drift, *scale, *anchor;
    float step, lead;
} chw_point;

/* With t = pull + step * column_sum, a row's two weights gain u = +-t - shift, clipped. */
typedef struct chw_weights {
    double *above, *below; /* each is multiplied by norm * (1 + u + u^2) */
    float *column_sum;     /* the sampled columns; cleared */
    const float *pull;
    float step, shift;
    double norm;
} chw_weights;

typedef struct chw_kernels {
    /* out += the sum of factors[k] * lines[k]. Factors are -1, 0 or 1. */
    void (*add_signed)(int64_t begin, int64_t end, const int8_t *const *lines,
                       const int16_t *factors, float *out);
    /* The same for any factors; with `squared`, of the squares of the entries. */
    void (*add_scaled)(int64_t begin, int64_t end, const int8_t *const *lines, const float *factors,
                       int squared, float *out);
    void (*move_point)(int64_t begin, int64_t end, const chw_point *point);
    void (*move_weights)(int64_t begin, int64_t end, const chw_weights *weights);
    /* One level of the sum tree. */
    void (*add_pairs)(int64_t begin, int64_t end, const double *left, const double *right,
                      double *out);
} chw_kernels;

static inline float chw_clip(float value, float limit) {
    value = value < limit ? value : limit;
    return value > -limit ? value : -limit;
}

/* The row player maximizes, so the linear term has a plus sign; the paper prints a minus. */
static inline float chw_factor(float gain) {
    float u = chw_clip(gain, CHW_CLIP);
    return (1 + u) + u * u;
}

extern const chw_kernels spencer_chw_portable;
#if SPENCER_HAS_AVX2
extern const chw_kernels spencer_chw_avx2;
#elif SPENCER_HAS_NEON
extern const chw_kernels spencer_chw_neon;
#endif

const chw_kernels *spencer_chw_kernels(void);

#endif
