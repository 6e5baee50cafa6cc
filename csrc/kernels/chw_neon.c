#include "kernels/chw_kernels.h"

#if SPENCER_HAS_NEON
#include "kernels/neon.h"

FORCE_INLINE void add_to(float *out, float32x4_t low, float32x4_t high) {
    vst1q_f32(out, vaddq_f32(vld1q_f32(out), low));
    vst1q_f32(out + 4, vaddq_f32(vld1q_f32(out + 4), high));
}

/* A limit is neither NaN nor zero, so these instructions agree with chw_clip. */
FORCE_INLINE float32x4_t clipped(float32x4_t value, float limit) {
    return vmaxnmq_f32(vminnmq_f32(value, vdupq_n_f32(limit)), vdupq_n_f32(-limit));
}

FORCE_INLINE float64x2_t low_half(float32x4_t v) { return vcvt_f64_f32(vget_low_f32(v)); }
FORCE_INLINE float64x2_t high_half(float32x4_t v) { return vcvt_high_f64_f32(v); }

static void add_signed(int64_t begin, int64_t end, const int8_t *const *lines,
                       const int16_t *factors, float *out) {
    const int8_t *line[CHW_GROUP];
    int8x16_t factor[CHW_GROUP];
    for (int k = 0; k < CHW_GROUP; k++)
        line[k] = lines[k], factor[k] = vdupq_n_s8((int8_t)factors[k]);
    for (; begin + 16 <= end; begin += 16) {
        int16x8_t low = vdupq_n_s16(0), high = low;
        for (int k = 0; k < CHW_GROUP; k++) {
            int8x16_t entries = vld1q_s8(line[k] + begin);
            low = vmlal_s8(low, vget_low_s8(entries), vget_low_s8(factor[k]));
            high = vmlal_high_s8(high, entries, factor[k]);
        }
        add_to(out + begin, low_floats(low), high_floats(low));
        add_to(out + begin + 8, low_floats(high), high_floats(high));
    }
    spencer_chw_portable.add_signed(begin, end, lines, factors, out);
}

static void add_scaled(int64_t begin, int64_t end, const int8_t *const *lines, const float *factors,
                       int squared, float *out) {
    const int8_t *line[CHW_GROUP];
    float factor[CHW_GROUP];
    memcpy(line, lines, sizeof line);
    memcpy(factor, factors, sizeof factor);
    for (; begin + 8 <= end; begin += 8) {
        float32x4_t low = vdupq_n_f32(0), high = low;
        for (int k = 0; k < CHW_GROUP; k++) {
            int8x8_t bytes = vld1_s8(line[k] + begin);
            int16x8_t entries = squared ? vmull_s8(bytes, bytes) : vmovl_s8(bytes);
            low = vaddq_f32(low, vmulq_n_f32(low_floats(entries), factor[k]));
            high = vaddq_f32(high, vmulq_n_f32(high_floats(entries), factor[k]));
        }
        add_to(out + begin, low, high);
    }
    spencer_chw_portable.add_scaled(begin, end, lines, factors, squared, out);
}

static void move_point(int64_t j, int64_t end, const chw_point *point) {
    const chw_point p = *point;
    for (; j + 4 <= end; j += 4) {
        float32x4_t old = vld1q_f32(p.x + j), scale = vld1q_f32(p.scale + j);
        float32x4_t push = vmulq_f32(vmulq_n_f32(scale, p.step), vld1q_f32(p.row_sum + j));
        float32x4_t x = clipped(vsubq_f32(vsubq_f32(old, vld1q_f32(p.drift + j)), push), 1);
        float32x4_t moved = vsubq_f32(x, vld1q_f32(p.anchor + j));
        float32x4_t ahead = vmulq_n_f32(vsubq_f32(x, old), p.lead);
        float32x4_t offset = vmulq_f32(scale, vaddq_f32(moved, ahead));
        double *total = p.total + j;
        vst1q_f32(p.x + j, x);
        vst1q_f32(p.row_sum + j, vdupq_n_f32(0));
        vst1q_f64(total, vaddq_f64(vld1q_f64(total), low_half(x)));
        vst1q_f64(total + 2, vaddq_f64(vld1q_f64(total + 2), high_half(x)));
        vst1q_f32(p.offset + j, offset);
        vst1q_f64(p.offset_size + j, low_half(vabsq_f32(offset)));
        vst1q_f64(p.offset_size + j + 2, high_half(vabsq_f32(offset)));
    }
    spencer_chw_portable.move_point(j, end, point);
}

FORCE_INLINE void grow_two(double *weights, double norm, float64x2_t factor) {
    float64x2_t grown = vmulq_f64(vmulq_n_f64(vld1q_f64(weights), norm), factor);
    vst1q_f64(weights, vmaxnmq_f64(grown, vdupq_n_f64(CHW_FLOOR)));
}

FORCE_INLINE void grow(double *weights, double norm, float32x4_t gain) {
    float32x4_t u = clipped(gain, CHW_CLIP);
    float32x4_t factor = vaddq_f32(vaddq_f32(vdupq_n_f32(1), u), vmulq_f32(u, u));
    grow_two(weights, norm, low_half(factor));
    grow_two(weights + 2, norm, high_half(factor));
}

static void move_weights(int64_t i, int64_t end, const chw_weights *weights) {
    const chw_weights w = *weights;
    const float32x4_t start = vdupq_n_f32(-w.shift);
    for (; i + 4 <= end; i += 4) {
        float32x4_t sampled = vmulq_n_f32(vld1q_f32(w.column_sum + i), w.step);
        float32x4_t t = vaddq_f32(vld1q_f32(w.pull + i), sampled);
        vst1q_f32(w.column_sum + i, vdupq_n_f32(0));
        grow(w.above + i, w.norm, vaddq_f32(start, t));
        grow(w.below + i, w.norm, vsubq_f32(start, t));
    }
    spencer_chw_portable.move_weights(i, end, weights);
}

static void add_pairs(int64_t i, int64_t end, const double *left, const double *right,
                      double *out) {
    for (; i + 4 <= end; i += 4) {
        float64x2_t low = vaddq_f64(vld1q_f64(left + i), vld1q_f64(right + i));
        float64x2_t high = vaddq_f64(vld1q_f64(left + i + 2), vld1q_f64(right + i + 2));
        vst1q_f64(out + i, low), vst1q_f64(out + i + 2, high);
    }
    spencer_chw_portable.add_pairs(i, end, left, right, out);
}

const chw_kernels spencer_chw_neon = {add_signed, add_scaled, move_point, move_weights, add_pairs};
#endif
