/* The vector type, for NEON: two registers of four floats. */
#include "runtime/cpu.h"
#include "kernels/kernels.h"
#include "kernels/types.h"

#if SPENCER_HAS_NEON
#include "kernels/neon.h"

typedef struct vec {
    float32x4_t low, high;
} vec;

#define EACH_HALF(operation)                                                                       \
    return (vec) { operation(a.low, b.low), operation(a.high, b.high) }

FORCE_INLINE vec vec_set(float value) { return (vec){vdupq_n_f32(value), vdupq_n_f32(value)}; }
FORCE_INLINE vec vec_load(const float *from) { return (vec){vld1q_f32(from), vld1q_f32(from + 4)}; }
FORCE_INLINE void vec_store(float *to, vec a) { vst1q_f32(to, a.low), vst1q_f32(to + 4, a.high); }
FORCE_INLINE vec vec_add(vec a, vec b) { EACH_HALF(vaddq_f32); }
FORCE_INLINE vec vec_sub(vec a, vec b) { EACH_HALF(vsubq_f32); }
FORCE_INLINE vec vec_mul(vec a, vec b) { EACH_HALF(vmulq_f32); }
FORCE_INLINE vec vec_div(vec a, vec b) { EACH_HALF(vdivq_f32); }
FORCE_INLINE vec vec_min(vec a, vec b) { EACH_HALF(lesser_floats); }
FORCE_INLINE vec vec_max(vec a, vec b) { EACH_HALF(greater_floats); }
FORCE_INLINE vec vec_sqrt(vec a) { return (vec){vsqrtq_f32(a.low), vsqrtq_f32(a.high)}; }
FORCE_INLINE vec vec_abs(vec a) { return (vec){vabsq_f32(a.low), vabsq_f32(a.high)}; }

FORCE_INLINE vec vec_if_less(vec a, vec b, vec then, vec otherwise) {
    return (vec){vbslq_f32(vcltq_f32(a.low, b.low), then.low, otherwise.low),
                 vbslq_f32(vcltq_f32(a.high, b.high), then.high, otherwise.high)};
}

FORCE_INLINE float vec_sum(vec a) {
    float32x4_t half = vaddq_f32(a.low, a.high);
    return vpadds_f32(vadd_f32(vget_low_f32(half), vget_high_f32(half)));
}

FORCE_INLINE float32x4_t power_of_two(float32x4_t whole) {
    int32x4_t biased = vaddq_s32(vcvtq_s32_f32(whole), vdupq_n_s32(127));
    return vreinterpretq_f32_s32(vshlq_n_s32(biased, 23));
}

FORCE_INLINE vec vec_power_of_two(vec whole) {
    return (vec){power_of_two(whole.low), power_of_two(whole.high)};
}

FORCE_INLINE vec vec_of_words(int16x8_t words) {
    return (vec){low_floats(words), high_floats(words)};
}

FORCE_INLINE vec vec_load_int8(const int8_t *from) { return vec_of_words(vmovl_s8(vld1_s8(from))); }
FORCE_INLINE vec vec_load_int16(const int16_t *from) { return vec_of_words(vld1q_s16(from)); }

FORCE_INLINE float32x4_t load_two_pairs(const float *pairs, const int32_t *rows) {
    return vcombine_f32(vld1_f32(pairs + 2 * (int64_t)rows[0]),
                        vld1_f32(pairs + 2 * (int64_t)rows[1]));
}

FORCE_INLINE void vec_gather_pairs(const float *pairs, const int32_t *rows, vec *firsts,
                                   vec *seconds) {
    float32x4x2_t low = vuzpq_f32(load_two_pairs(pairs, rows), load_two_pairs(pairs, rows + 2));
    float32x4x2_t high =
        vuzpq_f32(load_two_pairs(pairs, rows + 4), load_two_pairs(pairs, rows + 6));
    *firsts = (vec){low.val[0], high.val[0]};
    *seconds = (vec){low.val[1], high.val[1]};
}

static const uint8_t BIT_OF_LANE[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};

FORCE_INLINE uint32_t match_32_bytes(const uint8_t *bytes, uint8_t value) {
    const uint8x16_t wanted = vdupq_n_u8(value), bit = vld1q_u8(BIT_OF_LANE);
    uint8x16_t bits = vpaddq_u8(vandq_u8(vceqq_u8(vld1q_u8(bytes), wanted), bit),
                                vandq_u8(vceqq_u8(vld1q_u8(bytes + 16), wanted), bit));
    bits = vpaddq_u8(bits, bits);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(bits, bits)), 0);
}

FORCE_INLINE uint16x4_t match_4_doubles(const double *values, float64x2_t wanted) {
    return vmovn_u32(vmovn_high_u64(vmovn_u64(vceqq_f64(vld1q_f64(values), wanted)),
                                    vceqq_f64(vld1q_f64(values + 2), wanted)));
}

FORCE_INLINE uint8_t match_8_doubles(const double *values, double value) {
    const float64x2_t wanted = vdupq_n_f64(value);
    uint16x8_t equal =
        vcombine_u16(match_4_doubles(values, wanted), match_4_doubles(values + 4, wanted));
    return vaddv_u8(vand_u8(vmovn_u16(equal), vld1_u8(BIT_OF_LANE)));
}

FORCE_INLINE void vec_store_bytes(uint8_t *to, vec a) {
    vst1_u8(to, vmovn_u16(vmovn_high_u32(vmovn_u32(vcvtq_u32_f32(a.low)), vcvtq_u32_f32(a.high))));
}

/* Sixteen lines' sums, which stay within 16 bits for 128 groups. */
typedef struct line_sums {
    uint16x8_t first, last;
} line_sums;

FORCE_INLINE line_sums add_picked(line_sums sums, const uint8_t *lines, const uint8_t *table) {
    uint8x16_t bytes = vld1q_u8(lines);
    uint8x16_t low = vqtbl1q_u8(vld1q_u8(table), vandq_u8(bytes, vdupq_n_u8(15)));
    uint8x16_t high = vqtbl1q_u8(vld1q_u8(table + 16), vshrq_n_u8(bytes, 4));
    return (line_sums){vaddq_u16(sums.first, vaddl_u8(vget_low_u8(low), vget_low_u8(high))),
                       vaddq_u16(sums.last, vaddl_high_u8(low, high))};
}

FORCE_INLINE void add_to_totals(line_sums sums, int64_t *totals) {
    uint16_t lanes[16];
    vst1q_u16(lanes, sums.first), vst1q_u16(lanes + 8, sums.last);
    for (int k = 0; k < 16; k++) totals[k] += lanes[k];
}

FORCE_INLINE void look_up_tile(const uint8_t *tile, const uint8_t *tables, int64_t groups,
                               int64_t *totals) {
    enum { GROUPS_PER_LANE = 128 };
    memset(totals, 0, TILE * sizeof *totals);
    for (int64_t first = 0; first < groups; first += GROUPS_PER_LANE) {
        line_sums upper = {vdupq_n_u16(0), vdupq_n_u16(0)}, lower = upper;
        for (int64_t k = first, last = LESSER(first + GROUPS_PER_LANE, groups); k < last; k++) {
            upper = add_picked(upper, tile + TILE * k, tables + 32 * k);
            lower = add_picked(lower, tile + TILE * k + 16, tables + 32 * k);
        }
        add_to_totals(upper, totals);
        add_to_totals(lower, totals + 16);
    }
}

static void look_up(const uint8_t *tiles, int count, const uint8_t *tables, int64_t groups,
                    int64_t *totals) {
    for (int t = 0; t < count; t++)
        look_up_tile(tiles + t * groups * TILE, tables, groups, totals + t * TILE);
}

/* No factor is -128, so two products add up within 16 bits. */
FORCE_INLINE int16x8_t low_products(int8x16_t a, int8x16_t x, int8x16_t b, int8x16_t y) {
    return vmlal_s8(vmull_s8(vget_low_s8(a), vget_low_s8(x)), vget_low_s8(b), vget_low_s8(y));
}

FORCE_INLINE int16x8_t high_products(int8x16_t a, int8x16_t x, int8x16_t b, int8x16_t y) {
    return vmlal_high_s8(vmull_high_s8(a, x), b, y);
}

FORCE_INLINE void add_words(int32_t *sums, int16x8_t a, int16x8_t b) {
    vst1q_s32(sums, vaddq_s32(vld1q_s32(sums), vaddl_s16(vget_low_s16(a), vget_low_s16(b))));
    vst1q_s32(sums + 4, vaddq_s32(vld1q_s32(sums + 4), vaddl_high_s16(a, b)));
}

static void add_byte_columns(const int8_t *entries, int64_t stride, int rows, int columns,
                             const int8_t *x, int64_t *totals) {
    int32_t sums[BYTE_BAND] = {0};
    for (int j = 0; j < columns; j += 4, entries += 4 * stride) {
        int8x16_t times[4], column[4];
        for (int q = 0; q < 4; q++) times[q] = vdupq_n_s8(x[j + q]);
        for (int i = 0; i < rows; i += 16) {
            for (int q = 0; q < 4; q++) column[q] = vld1q_s8(entries + q * stride + i);
            add_words(sums + i, low_products(column[0], times[0], column[1], times[1]),
                      low_products(column[2], times[2], column[3], times[3]));
            add_words(sums + i + 8, high_products(column[0], times[0], column[1], times[1]),
                      high_products(column[2], times[2], column[3], times[3]));
        }
    }
    for (int i = 0; i < rows; i++) totals[i] += sums[i];
}

static void dot_byte_columns(const int8_t *entries, int64_t stride, int rows, const int8_t *g,
                             int64_t *totals) {
    int32x4_t sums[4];
    for (int q = 0; q < 4; q++) sums[q] = vdupq_n_s32(0);
    for (int i = 0; i < rows; i += 16) {
        const int8x16_t inputs = vld1q_s8(g + i);
        for (int q = 0; q < 4; q++) {
            int8x16_t column = vld1q_s8(entries + q * stride + i);
            int16x8_t pairs = vmull_s8(vget_low_s8(column), vget_low_s8(inputs));
            sums[q] = vpadalq_s16(sums[q], vmlal_high_s8(pairs, column, inputs));
        }
    }
    for (int q = 0; q < 4; q++) totals[q] += vaddlvq_s32(sums[q]);
}

#include "kernels/kernels_table.h"

const spencer_kernels *spencer_neon_kernels(void) { return &KERNELS; }
#endif
