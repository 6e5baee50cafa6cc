#include "kernels/chw_kernels.h"

#include <math.h>

static void add_signed(int64_t begin, int64_t end, const int8_t *const *lines,
                       const int16_t *factors, float *restrict out) {
    for (int64_t i = begin; i < end; i++) {
        int16_t sum = 0;
        for (int k = 0; k < CHW_GROUP; k++) sum = (int16_t)(sum + factors[k] * lines[k][i]);
        out[i] += sum;
    }
}

static void add_scaled(int64_t begin, int64_t end, const int8_t *const *lines, const float *factors,
                       int squared, float *restrict out) {
    for (int64_t i = begin; i < end; i++) {
        float sum = 0;
        for (int k = 0; k < CHW_GROUP; k++)
            sum += factors[k] * (float)(squared ? lines[k][i] * lines[k][i] : lines[k][i]);
        out[i] += sum;
    }
}

static void move_point(int64_t begin, int64_t end, const chw_point *point) {
    const chw_point p = *point;
    for (int64_t j = begin; j < end; j++) {
        float old = p.x[j];
        float x = chw_clip((old - p.drift[j]) - p.step * p.scale[j] * p.row_sum[j], 1);
        float offset = p.scale[j] * ((x - p.anchor[j]) + p.lead * (x - old));
        p.x[j] = x;
        p.row_sum[j] = 0;
        p.total[j] += x;
        p.offset[j] = offset;
        p.offset_size[j] = fabsf(offset);
    }
}

static inline double grown(double weight, double norm, float gain) {
    weight = weight * norm * chw_factor(gain);
    return weight > CHW_FLOOR ? weight : CHW_FLOOR;
}

static void move_weights(int64_t begin, int64_t end, const chw_weights *weights) {
    const chw_weights w = *weights;
    for (int64_t i = begin; i < end; i++) {
        float t = w.pull[i] + w.step * w.column_sum[i];
        w.column_sum[i] = 0;
        w.above[i] = grown(w.above[i], w.norm, -w.shift + t);
        w.below[i] = grown(w.below[i], w.norm, -w.shift - t);
    }
}

static void add_pairs(int64_t begin, int64_t end, const double *left, const double *right,
                      double *restrict out) {
    for (int64_t i = begin; i < end; i++) out[i] = left[i] + right[i];
}

const chw_kernels spencer_chw_portable = {add_signed, add_scaled, move_point, move_weights,
                                          add_pairs};

const chw_kernels *spencer_chw_kernels(void) {
#if SPENCER_HAS_AVX2
    if (spencer_use_vectors()) return &spencer_chw_avx2;
#elif SPENCER_HAS_NEON
    if (spencer_use_vectors()) return &spencer_chw_neon;
#endif
    return &spencer_chw_portable;
}
