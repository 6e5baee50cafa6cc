/* The vector type, in plain C that compilers vectorize as they can. */
#include "kernels/kernels.h"
#include "kernels/types.h"

typedef struct vec {
    float lane[8];
} vec;

/* GCC would unroll a short loop first, and then often fail to vectorize it; and it would vectorize
 * look-ups in a table, which makes them slower. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC unroll 4")
#define KEEP_SCALAR(value) __asm__("" : "+r"(value))
#else
#define KEEP_LOOP
#define KEEP_SCALAR(value) ((void)0)
#endif

#define EACH_LANE(value)                                                                           \
    vec result;                                                                                    \
    KEEP_LOOP for (int k = 0; k < 8; k++) result.lane[k] = (value);                                \
    return result

FORCE_INLINE vec vec_set(float value) { EACH_LANE(value); }
FORCE_INLINE vec vec_load(const float *from) { EACH_LANE(from[k]); }
FORCE_INLINE void vec_store(float *to, vec a) { memcpy(to, a.lane, sizeof a.lane); }
FORCE_INLINE vec vec_add(vec a, vec b) { EACH_LANE(a.lane[k] + b.lane[k]); }
FORCE_INLINE vec vec_sub(vec a, vec b) { EACH_LANE(a.lane[k] - b.lane[k]); }
FORCE_INLINE vec vec_mul(vec a, vec b) { EACH_LANE(a.lane[k] * b.lane[k]); }
FORCE_INLINE vec vec_div(vec a, vec b) { EACH_LANE(a.lane[k] / b.lane[k]); }
FORCE_INLINE vec vec_sqrt(vec a) { EACH_LANE(sqrtf(a.lane[k])); }
FORCE_INLINE vec vec_min(vec a, vec b) { EACH_LANE(LESSER(a.lane[k], b.lane[k])); }
FORCE_INLINE vec vec_max(vec a, vec b) { EACH_LANE(GREATER(a.lane[k], b.lane[k])); }
FORCE_INLINE vec vec_abs(vec a) { EACH_LANE(fabsf(a.lane[k])); }
FORCE_INLINE vec vec_load_int8(const int8_t *from) { EACH_LANE(from[k]); }
FORCE_INLINE vec vec_load_int16(const int16_t *from) { EACH_LANE(from[k]); }

FORCE_INLINE vec vec_if_less(vec a, vec b, vec then, vec otherwise) {
    EACH_LANE(a.lane[k] < b.lane[k] ? then.lane[k] : otherwise.lane[k]);
}

FORCE_INLINE float vec_sum(vec a) {
    return ((a.lane[0] + a.lane[4]) + (a.lane[2] + a.lane[6])) +
           ((a.lane[1] + a.lane[5]) + (a.lane[3] + a.lane[7]));
}

/* For whole numbers from -126 to 127. */
FORCE_INLINE vec vec_power_of_two(vec whole) {
    vec result;
    int32_t bits[8];
    for (int k = 0; k < 8; k++) bits[k] = ((int32_t)whole.lane[k] + 127) << 23;
    memcpy(result.lane, bits, sizeof bits);
    return result;
}

/* Lane k gets the two numbers of pair rows[k]. */
FORCE_INLINE void vec_gather_pairs(const float *pairs, const int32_t *rows, vec *firsts,
                                   vec *seconds) {
    for (int k = 0; k < 8; k++) {
        firsts->lane[k] = pairs[2 * (int64_t)rows[k]];
        seconds->lane[k] = pairs[2 * (int64_t)rows[k] + 1];
    }
}

/* Bit k tells whether entry k equals the value. */
FORCE_INLINE uint32_t match_32_bytes(const uint8_t *bytes, uint8_t value) {
    uint8_t equal[32];
    for (int k = 0; k < 32; k++) equal[k] = bytes[k] == value;
    uint32_t bits = 0;
    for (int k = 0; k < 32; k += 8)
        bits |= (uint32_t)(gather_bytes(equal + k, 1) * 0x0102040810204080u >> 56) << k;
    return bits;
}

FORCE_INLINE uint8_t match_8_doubles(const double *values, double value) {
    int bits = 0;
    for (int k = 0; k < 8; k++) bits |= (values[k] == value) << k;
    return (uint8_t)bits;
}

/* Rounds down; for lanes from 0 to 255. */
FORCE_INLINE void vec_store_bytes(uint8_t *to, vec a) {
    for (int k = 0; k < 8; k++) to[k] = (uint8_t)(int32_t)a.lane[k];
}

FORCE_INLINE void join_tables(const uint8_t *tables, uint32_t *restrict by_byte) {
    uint32_t low[16];
    for (int k = 0; k < 16; k++) low[k] = tables[k];
    for (int high = 0; high < 16; high++)
        KEEP_LOOP for (int k = 0; k < 16; k++) by_byte[16 * high + k] = low[k] + tables[16 + high];
}

FORCE_INLINE void add_picked(const uint8_t *bytes, uint32_t (*by_byte)[256], int groups,
                             int64_t *totals) {
    for (int k = 0; k < TILE; k += 2) {
        uint32_t even = 0, odd = 0;
        for (int q = 0; q < groups; q++) {
            const uint8_t *two = bytes + TILE * q + k;
            uint32_t pair = (uint32_t)(two[0] | two[1] << 8);
            KEEP_SCALAR(pair);
            even += by_byte[q][pair & 255], odd += by_byte[q][pair >> 8];
        }
        totals[k] += even, totals[k + 1] += odd;
    }
}

/* Without a shuffle, each look-up is a load. Joining a group's two tables into one for whole bytes
 * halves their number, and pays because all the tiles then use it. */
static void look_up(const uint8_t *tiles, int count, const uint8_t *tables, int64_t groups,
                    int64_t *totals) {
    enum { JOINED = 16 };
    memset(totals, 0, (size_t)count * TILE * sizeof *totals);
    for (int64_t first = 0; first < groups; first += JOINED) {
        const int joined = (int)LESSER(JOINED, groups - first);
        uint32_t by_byte[JOINED][256];
        for (int q = 0; q < joined; q++) join_tables(tables + 32 * (first + q), by_byte[q]);
        for (int t = 0; t < count; t++) {
            const uint8_t *bytes = tiles + (t * groups + first) * TILE;
            for (int q = 0; t + 1 < count && q < joined; q += 2)
                PREFETCH(bytes + (groups + q) * TILE);
            if (joined == JOINED)
                add_picked(bytes, by_byte, JOINED, totals + t * TILE);
            else
                add_picked(bytes, by_byte, joined, totals + t * TILE);
        }
    }
}

static void add_byte_columns(const int8_t *entries, int64_t stride, int rows, int columns,
                             const int8_t *x, int64_t *totals) {
    int32_t sums[BYTE_BAND] = {0};
    for (int j = 0; j < columns; j += 4, entries += 4 * stride) {
        const int8_t *later = entries + 2 * stride;
        for (int i = 0; i < rows; i++)
            sums[i] += (int16_t)(entries[i] * x[j] + entries[stride + i] * x[j + 1]) +
                       (int16_t)(later[i] * x[j + 2] + later[stride + i] * x[j + 3]);
    }
    for (int i = 0; i < rows; i++) totals[i] += sums[i];
}

static void dot_byte_columns(const int8_t *entries, int64_t stride, int rows, const int8_t *g,
                             int64_t *totals) {
    for (int q = 0; q < 4; q++, entries += stride) {
        int32_t sum = 0;
        for (int i = 0; i < rows; i++) sum += entries[i] * g[i];
        totals[q] += sum;
    }
}

#include "kernels/kernels_table.h"

const spencer_kernels *spencer_portable_kernels(void) { return &KERNELS; }
