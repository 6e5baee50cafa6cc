#include "kernels/chw_kernels.h"

#if SPENCER_HAS_AVX2
#include <immintrin.h>

SPENCER_BEGIN_AVX2

static inline void add_to(float *out, __m256 sum) {
    _mm256_storeu_ps(out, _mm256_add_ps(_mm256_loadu_ps(out), sum));
}

static inline __m256 widened(__m128i shorts) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(shorts));
}

static inline __m256 clipped(__m256 value, float limit) {
    return _mm256_max_ps(_mm256_min_ps(value, _mm256_set1_ps(limit)), _mm256_set1_ps(-limit));
}

static inline __m256d low_half(__m256 v) { return _mm256_cvtps_pd(_mm256_castps256_ps128(v)); }
static inline __m256d high_half(__m256 v) { return _mm256_cvtps_pd(_mm256_extractf128_ps(v, 1)); }

/* Two lines at a time: their bytes are interleaved, and one multiply-add sums each pair. */
static void add_signed(int64_t begin, int64_t end, const int8_t *const *lines,
                       const int16_t *factors, float *out) {
    const int8_t *line[CHW_GROUP];
    __m256i factor[CHW_GROUP];
    const __m256i ones = _mm256_set1_epi8(1);
    for (int k = 0; k < CHW_GROUP; k++) {
        line[k] = lines[k];
        factor[k] = _mm256_set1_epi8((char)factors[k]);
    }
    for (; begin + 32 <= end; begin += 32) {
        __m256i low = _mm256_setzero_si256(), high = low;
        for (int k = 0; k < CHW_GROUP; k += 2) {
            __m256i a = _mm256_loadu_si256((const __m256i *)(line[k] + begin));
            __m256i b = _mm256_loadu_si256((const __m256i *)(line[k + 1] + begin));
            a = _mm256_sign_epi8(a, factor[k]), b = _mm256_sign_epi8(b, factor[k + 1]);
            low = _mm256_add_epi16(low, _mm256_maddubs_epi16(ones, _mm256_unpacklo_epi8(a, b)));
            high = _mm256_add_epi16(high, _mm256_maddubs_epi16(ones, _mm256_unpackhi_epi8(a, b)));
        }
        add_to(out + begin, widened(_mm256_castsi256_si128(low)));
        add_to(out + begin + 8, widened(_mm256_castsi256_si128(high)));
        add_to(out + begin + 16, widened(_mm256_extracti128_si256(low, 1)));
        add_to(out + begin + 24, widened(_mm256_extracti128_si256(high, 1)));
    }
    spencer_chw_portable.add_signed(begin, end, lines, factors, out);
}

static void add_scaled(int64_t begin, int64_t end, const int8_t *const *lines, const float *factors,
                       int squared, float *out) {
    const int8_t *line[CHW_GROUP];
    __m256 factor[CHW_GROUP];
    for (int k = 0; k < CHW_GROUP; k++) {
        line[k] = lines[k];
        factor[k] = _mm256_set1_ps(factors[k]);
    }
    for (; begin + 8 <= end; begin += 8) {
        __m256 sum = _mm256_setzero_ps();
        for (int k = 0; k < CHW_GROUP; k++) {
            __m128i bytes = _mm_loadl_epi64((const __m128i *)(line[k] + begin));
            __m256 a = _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(bytes));
            sum = _mm256_add_ps(sum, _mm256_mul_ps(factor[k], squared ? _mm256_mul_ps(a, a) : a));
        }
        add_to(out + begin, sum);
    }
    spencer_chw_portable.add_scaled(begin, end, lines, factors, squared, out);
}

static void move_point(int64_t j, int64_t end, const chw_point *point) {
    const chw_point p = *point;
    const __m256 step = _mm256_set1_ps(p.step), lead = _mm256_set1_ps(p.lead);
    for (; j + 8 <= end; j += 8) {
        __m256 old = _mm256_loadu_ps(p.x + j), scale = _mm256_loadu_ps(p.scale + j);
        __m256 push = _mm256_mul_ps(_mm256_mul_ps(step, scale), _mm256_loadu_ps(p.row_sum + j));
        __m256 drifted = _mm256_sub_ps(old, _mm256_loadu_ps(p.drift + j));
        __m256 x = clipped(_mm256_sub_ps(drifted, push), 1);
        __m256 moved = _mm256_sub_ps(x, _mm256_loadu_ps(p.anchor + j));
        __m256 ahead = _mm256_mul_ps(lead, _mm256_sub_ps(x, old));
        __m256 offset = _mm256_mul_ps(scale, _mm256_add_ps(moved, ahead));
        __m256 size = _mm256_andnot_ps(_mm256_set1_ps(-0.0f), offset);
        double *total = p.total + j;
        _mm256_storeu_ps(p.x + j, x);
        _mm256_storeu_ps(p.row_sum + j, _mm256_setzero_ps());
        _mm256_storeu_pd(total, _mm256_add_pd(_mm256_loadu_pd(total), low_half(x)));
        _mm256_storeu_pd(total + 4, _mm256_add_pd(_mm256_loadu_pd(total + 4), high_half(x)));
        _mm256_storeu_ps(p.offset + j, offset);
        _mm256_storeu_pd(p.offset_size + j, low_half(size));
        _mm256_storeu_pd(p.offset_size + j + 4, high_half(size));
    }
    spencer_chw_portable.move_point(j, end, point);
}

static inline void grow_four(double *weights, __m256d norm, __m256d factor) {
    __m256d grown = _mm256_mul_pd(_mm256_mul_pd(_mm256_loadu_pd(weights), norm), factor);
    _mm256_storeu_pd(weights, _mm256_max_pd(grown, _mm256_set1_pd(CHW_FLOOR)));
}

static inline void grow(double *weights, __m256d norm, __m256 gain) {
    __m256 u = clipped(gain, CHW_CLIP);
    __m256 factor = _mm256_add_ps(_mm256_add_ps(_mm256_set1_ps(1), u), _mm256_mul_ps(u, u));
    grow_four(weights, norm, low_half(factor));
    grow_four(weights + 4, norm, high_half(factor));
}

static void move_weights(int64_t i, int64_t end, const chw_weights *weights) {
    const chw_weights w = *weights;
    const __m256 step = _mm256_set1_ps(w.step), start = _mm256_set1_ps(-w.shift);
    const __m256d norm = _mm256_set1_pd(w.norm);
    for (; i + 8 <= end; i += 8) {
        __m256 sampled = _mm256_mul_ps(step, _mm256_loadu_ps(w.column_sum + i));
        __m256 t = _mm256_add_ps(_mm256_loadu_ps(w.pull + i), sampled);
        _mm256_storeu_ps(w.column_sum + i, _mm256_setzero_ps());
        grow(w.above + i, norm, _mm256_add_ps(start, t));
        grow(w.below + i, norm, _mm256_sub_ps(start, t));
    }
    spencer_chw_portable.move_weights(i, end, weights);
}

static void add_pairs(int64_t i, int64_t end, const double *left, const double *right,
                      double *out) {
    for (; i + 4 <= end; i += 4) {
        __m256d sum = _mm256_add_pd(_mm256_loadu_pd(left + i), _mm256_loadu_pd(right + i));
        _mm256_storeu_pd(out + i, sum);
    }
    spencer_chw_portable.add_pairs(i, end, left, right, out);
}

SPENCER_END_AVX2

const chw_kernels spencer_chw_avx2 = {add_signed, add_scaled, move_point, move_weights, add_pairs};
#endif
