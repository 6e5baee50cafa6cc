/* The vector type, for AVX2. */
#include "cpu.h"
#include "kernels.h"
#include "source_types.h"

#if SPENCER_HAS_AVX2
#include <immintrin.h>

SPENCER_BEGIN_AVX2

typedef __m256 vec;

FORCE_INLINE vec vec_set(float value) { return _mm256_set1_ps(value); }
FORCE_INLINE vec vec_load(const float *from) { return _mm256_loadu_ps(from); }
FORCE_INLINE void vec_store(float *to, vec a) { _mm256_storeu_ps(to, a); }
FORCE_INLINE vec vec_add(vec a, vec b) { return _mm256_add_ps(a, b); }
FORCE_INLINE vec vec_sub(vec a, vec b) { return _mm256_sub_ps(a, b); }
FORCE_INLINE vec vec_mul(vec a, vec b) { return _mm256_mul_ps(a, b); }
FORCE_INLINE vec vec_min(vec a, vec b) { return _mm256_min_ps(a, b); }
FORCE_INLINE vec vec_max(vec a, vec b) { return _mm256_max_ps(a, b); }
FORCE_INLINE vec vec_abs(vec a) { return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a); }

FORCE_INLINE vec vec_if_less(vec a, vec b, vec then, vec otherwise) {
    return _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}

FORCE_INLINE float vec_sum(vec a) {
    __m128 half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_add_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)));
}

FORCE_INLINE vec vec_power_of_two(vec whole) {
    __m256i biased = _mm256_add_epi32(_mm256_cvttps_epi32(whole), _mm256_set1_epi32(127));
    return _mm256_castsi256_ps(_mm256_slli_epi32(biased, 23));
}

FORCE_INLINE vec vec_load_int8(const int8_t *from) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)from)));
}

FORCE_INLINE vec vec_load_int16(const int16_t *from) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)from)));
}

FORCE_INLINE void vec_gather_rows(const float *state, const int32_t *rows, int count, vec *sums,
                                  vec *weights) {
    __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    vec wanted = _mm256_castsi256_ps(_mm256_cmpgt_epi32(_mm256_set1_epi32(count), lanes));
    __m256i row = _mm256_loadu_si256((const __m256i *)rows);
    __m256i slot = _mm256_add_epi32(row, _mm256_andnot_si256(_mm256_set1_epi32(7), row));
    *sums = _mm256_mask_i32gather_ps(_mm256_setzero_ps(), state, slot, wanted, 4);
    *weights = _mm256_mask_i32gather_ps(_mm256_setzero_ps(), state + TO_WEIGHT, slot, wanted, 4);
}

FORCE_INLINE uint32_t match_32_bytes(const uint8_t *bytes, uint8_t value) {
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(
        _mm256_loadu_si256((const __m256i *)bytes), _mm256_set1_epi8((char)value)));
}

FORCE_INLINE uint8_t match_8_doubles(const double *values, double value) {
    __m256d wanted = _mm256_set1_pd(value);
    int low = _mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(values), wanted, _CMP_EQ_OQ));
    int high = _mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(values + 4), wanted, _CMP_EQ_OQ));
    return (uint8_t)(low | high << 4);
}

#include "kernels_table.h"

SPENCER_END_AVX2

const spencer_kernels *spencer_avx2_kernels(void) { return &KERNELS; }
#endif
