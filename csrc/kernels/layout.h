/* The plain arrays that kernels work on: the store, an engine's state, and a survey of values. */
#ifndef SPENCER_LAYOUT_H
#define SPENCER_LAYOUT_H

#include "runtime/common.h"

/* The most values that a kernel reads from the caller's matrix at a time. */
enum { PIECE = 1024 };

/* What one pass over the values tells. */
typedef struct spencer_survey {
    double low, high; /* zeros that a sparse matrix leaves out count */
    double smallest;  /* magnitude other than zero, or infinity */
    int64_t nonzeros;
    bool finite, two_valued;
} spencer_survey;

static inline double survey_largest(const spencer_survey *survey) {
    return GREATER(-survey->low, survey->high);
}

/* BITS is one of two values: in dense form a bit each, in sparse form the value 1, not stored. */
typedef enum store_kind { KIND_BITS, KIND_INT8, KIND_INT16, KIND_FLOAT } store_kind;

static inline size_t kind_size(store_kind kind) { return kind == KIND_FLOAT ? 4 : (size_t)kind; }

/* Compressed rows or columns. Eight more entries than the last may be read. */
typedef struct store_lines {
    int64_t count, *offsets;
    int32_t *positions;
    void *values;
} store_lines;

typedef struct row_profile {
    double sum, magnitude, squares, largest; /* of a, |a|, a^2; and max|a| */
} row_profile;

typedef struct spencer_store {
    int64_t rows, columns, blocks; /* a block is eight rows; any past the last get no weight */
    store_kind kind;
    bool sparse, integral;
    double scale;       /* source units per store unit */
    double column_cost; /* of a visit to a column, in vectorized entries */
    double *target;     /* per row, in store units; zeros if there is none */
    row_profile *profiles;

    /* Dense: column j starts at byte j * stride. Bits index `table` eight at a time. */
    uint8_t *values;
    int64_t stride;
    float low, high, *table;

    /* Sparse: column j is the source's origin[j]. Those from levels[k] up to levels[k + 1] share
     * no row, so threads can update them at once. */
    store_lines by_column, by_row;
    int32_t *origin;
    int64_t *levels, level_count;
} spencer_store;

/* An engine's sum and weight for each row, with a block of rows in one cache line. For a dense
 * store the eight sums come first, as a vector. For a sparse one, each sum is followed by its
 * weight, so that one load fetches both. */
enum { TO_WEIGHT = 8, STATE_PER_BLOCK = 16 };
static inline int64_t state_slot(int64_t row) { return 2 * row - (row & 7); }
static inline int64_t sum_slot(bool sparse, int64_t row) {
    return sparse ? 2 * row : state_slot(row);
}
static inline int64_t weight_slot(bool sparse, int64_t row) {
    return sum_slot(sparse, row) + (sparse ? 1 : TO_WEIGHT);
}

static inline int64_t store_origin(const spencer_store *store, int64_t column) {
    return store->sparse ? store->origin[column] : column;
}

FORCE_INLINE float stored_value(store_kind kind, const void *values, int64_t k) {
    switch (kind) {
    case KIND_BITS: return 1;
    case KIND_INT8: return ((const int8_t *)values)[k];
    case KIND_INT16: return ((const int16_t *)values)[k];
    default: return ((const float *)values)[k];
    }
}

/* Integer kinds are rounded to the nearest. Floats so small that their squares would be subnormal,
 * and slow, become zero. */
FORCE_INLINE void store_value(store_kind kind, void *values, int64_t k, double value) {
    switch (kind) {
    case KIND_BITS: break;
    case KIND_INT8: ((int8_t *)values)[k] = (int8_t)(int32_t)nearest(value); break;
    case KIND_INT16: ((int16_t *)values)[k] = (int16_t)(int32_t)nearest(value); break;
    default: {
        float single = (float)value;
        ((float *)values)[k] = fabsf(single) < 0x1p-40f ? 0 : single;
    }
    }
}

static inline float dense_entry(const spencer_store *store, int64_t row, int64_t column) {
    const uint8_t *values = store->values + column * store->stride;
    if (store->kind != KIND_BITS) return stored_value(store->kind, values, row);
    return store->table[8 * values[row >> 3] + (row & 7)];
}

/* Bit k of byte j becomes bit j of byte k. */
static inline uint64_t transpose_bits(uint64_t square) {
    uint64_t moved = (square ^ (square >> 7)) & 0x00aa00aa00aa00aau;
    square ^= moved ^ (moved << 7);
    moved = (square ^ (square >> 14)) & 0x0000cccc0000ccccu;
    square ^= moved ^ (moved << 14);
    moved = (square ^ (square >> 28)) & 0x00000000f0f0f0f0u;
    return square ^ moved ^ (moved << 28);
}

static inline void trade_bits(uint64_t *first, uint64_t *second, int shift, uint64_t mask) {
    uint64_t moved = ((*first >> shift) ^ *second) & mask;
    *first ^= moved << shift, *second ^= moved;
}

/* Byte k of word j becomes byte j of word k. */
static inline void transpose_bytes(uint64_t words[8]) {
    for (int k = 0; k < 4; k++) trade_bits(words + k, words + k + 4, 32, 0x00000000ffffffffu);
    for (int k = 0; k < 4; k++)
        trade_bits(words + k + (k & 2), words + k + (k & 2) + 2, 16, 0x0000ffff0000ffffu);
    for (int k = 0; k < 8; k += 2) trade_bits(words + k, words + k + 1, 8, 0x00ff00ff00ff00ffu);
}

/* Eight bytes, `stride` apart, as one word with the first lowest. */
static inline uint64_t gather_bytes(const uint8_t *bytes, int64_t stride) {
    uint64_t word = 0;
    for (int k = 0; k < 8; k++) word |= (uint64_t)bytes[k * stride] << 8 * k;
    return word;
}

static inline uint64_t read_word(const uint8_t *b) {
    return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
           (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 |
           (uint64_t)b[7] << 56;
}

static inline void write_word(uint64_t word, uint8_t *bytes, int count) {
    for (int k = 0; k < count; k++) bytes[k] = (uint8_t)(word >> 8 * k);
}

/* A long line takes an odd number of cache lines, so that neighbors fall in different cache sets.
 */
static inline int64_t padded_stride(int64_t bytes) {
    return bytes < 256 ? bytes : (divide_up(bytes, 64) | 1) * 64;
}

#endif
