/* The vector type, for AVX2. */
#include "runtime/cpu.h"
#include "kernels/kernels.h"
#include "kernels/types.h"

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
FORCE_INLINE vec vec_div(vec a, vec b) { return _mm256_div_ps(a, b); }
FORCE_INLINE vec vec_sqrt(vec a) { return _mm256_sqrt_ps(a); }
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

/* Plain loads, since the gather instruction fetches a pair in two steps, and is slow at each. */
FORCE_INLINE vec load_pair(const float *pairs, int32_t row) {
    double both;
    memcpy(&both, pairs + 2 * (int64_t)row, sizeof both);
    return _mm256_castpd_ps(_mm256_set1_pd(both));
}

/* Of rows 0, 1, 4 and 5. */
FORCE_INLINE vec load_four_pairs(const float *pairs, const int32_t *rows) {
    vec low = _mm256_blend_ps(load_pair(pairs, rows[0]), load_pair(pairs, rows[1]), 0xcc);
    vec high = _mm256_blend_ps(load_pair(pairs, rows[4]), load_pair(pairs, rows[5]), 0xcc);
    return _mm256_blend_ps(low, high, 0xf0);
}

FORCE_INLINE void vec_gather_pairs(const float *pairs, const int32_t *rows, vec *firsts,
                                   vec *seconds) {
    vec early = load_four_pairs(pairs, rows), late = load_four_pairs(pairs, rows + 2);
    *firsts = _mm256_shuffle_ps(early, late, 0x88);
    *seconds = _mm256_shuffle_ps(early, late, 0xdd);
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

FORCE_INLINE void vec_store_bytes(uint8_t *to, vec a) {
    __m256i whole = _mm256_cvttps_epi32(a);
    __m128i words =
        _mm_packs_epi32(_mm256_castsi256_si128(whole), _mm256_extracti128_si256(whole, 1));
    _mm_storel_epi64((__m128i *)to, _mm_packus_epi16(words, words));
}

/* One shuffle looks up 32 lines at once. Sums of neighboring lines share a 16-bit lane, which is
 * why the odd ones are also kept apart: they are taken out of the shared sums afterwards. */
FORCE_INLINE void look_up_tile(const uint8_t *tile, const uint8_t *tables, int64_t groups,
                               int64_t *totals) {
    enum { GROUPS_PER_LANE = 128 };
    const __m256i half_byte = _mm256_set1_epi8(15);
    memset(totals, 0, TILE * sizeof *totals);
    for (int64_t first = 0; first < groups; first += GROUPS_PER_LANE) {
        __m256i shared = _mm256_setzero_si256(), odd = shared;
        for (int64_t k = first, last = LESSER(first + GROUPS_PER_LANE, groups); k < last; k++) {
            const __m128i *table = (const __m128i *)(tables + 32 * k);
            __m256i bytes = _mm256_load_si256((const __m256i *)(tile + TILE * k));
            __m256i low = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_load_si128(table)),
                                              _mm256_and_si256(bytes, half_byte));
            __m256i high =
                _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_load_si128(table + 1)),
                                    _mm256_and_si256(_mm256_srli_epi16(bytes, 4), half_byte));
            shared = _mm256_add_epi16(shared, _mm256_add_epi16(low, high));
            odd = _mm256_add_epi16(
                odd, _mm256_add_epi16(_mm256_srli_epi16(low, 8), _mm256_srli_epi16(high, 8)));
        }
        uint16_t evens[16], odds[16];
        _mm256_storeu_si256((__m256i *)evens, _mm256_sub_epi16(shared, _mm256_slli_epi16(odd, 8)));
        _mm256_storeu_si256((__m256i *)odds, odd);
        for (int k = 0; k < 16; k++) {
            totals[2 * k] += evens[k];
            totals[2 * k + 1] += odds[k];
        }
    }
}

static void look_up(const uint8_t *tiles, int count, const uint8_t *tables, int64_t groups,
                    int64_t *totals) {
    for (int t = 0; t < count; t++)
        look_up_tile(tiles + t * groups * TILE, tables, groups, totals + t * TILE);
}

FORCE_INLINE __m256i load_32_bytes(const int8_t *from) {
    return _mm256_loadu_si256((const __m256i *)from);
}

/* The multiply-add takes one factor unsigned, so the inputs' signs go over to the entries. */
static void add_byte_columns(const int8_t *entries, int64_t stride, int rows, int columns,
                             const int8_t *x, int64_t *totals) {
    __m256i sums[BYTE_BAND / 8];
    memset(sums, 0, sizeof sums);
    for (int j = 0; j < columns; j += 4, entries += 4 * stride) {
        int32_t four;
        memcpy(&four, x + j, sizeof four);
        const __m256i inputs = _mm256_set1_epi32(four), sizes = _mm256_abs_epi8(inputs);
        const int64_t ahead = j + 4 < columns ? 4 * stride : 0;
        for (int i = 0; i < rows; i += 32) {
            __m256i column[4];
            for (int q = 0; q < 4; q++) {
                column[q] = load_32_bytes(entries + q * stride + i);
                PREFETCH(entries + q * stride + i + ahead);
            }
            __m256i first[2] = {_mm256_unpacklo_epi8(column[0], column[1]),
                                _mm256_unpackhi_epi8(column[0], column[1])};
            __m256i last[2] = {_mm256_unpacklo_epi8(column[2], column[3]),
                               _mm256_unpackhi_epi8(column[2], column[3])};
            for (int q = 0; q < 4; q++) {
                __m256i by_rows = q % 2 ? _mm256_unpackhi_epi16(first[q / 2], last[q / 2])
                                        : _mm256_unpacklo_epi16(first[q / 2], last[q / 2]);
                __m256i pairs = _mm256_maddubs_epi16(sizes, _mm256_sign_epi8(by_rows, inputs));
                sums[i / 8 + q] = _mm256_add_epi32(sums[i / 8 + q],
                                                   _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
            }
        }
    }
    /* Unpacking stays within halves, so each vector holds four rows from either half of the 32. */
    int32_t lanes[BYTE_BAND];
    memcpy(lanes, sums, sizeof lanes);
    for (int i = 0; i < rows; i++)
        totals[i] += lanes[(i & ~31) + (i & 12) * 2 + (i & 16) / 4 + (i & 3)];
}

static void dot_byte_columns(const int8_t *entries, int64_t stride, int rows, const int8_t *g,
                             int64_t *totals) {
    __m256i sums[4];
    for (int q = 0; q < 4; q++) sums[q] = _mm256_setzero_si256();
    for (int i = 0; i < rows; i += 32) {
        const __m256i inputs = load_32_bytes(g + i), sizes = _mm256_abs_epi8(inputs);
        for (int q = 0; q < 4; q++) {
            __m256i turned = _mm256_sign_epi8(load_32_bytes(entries + q * stride + i), inputs);
            __m256i pairs = _mm256_maddubs_epi16(sizes, turned);
            sums[q] = _mm256_add_epi32(sums[q], _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
        }
    }
    int32_t lanes[32];
    memcpy(lanes, sums, sizeof lanes);
    for (int k = 0; k < 32; k++) totals[k / 8] += lanes[k];
}

#include "kernels/kernels_table.h"

SPENCER_END_AVX2

const spencer_kernels *spencer_avx2_kernels(void) { return &KERNELS; }
#endif
