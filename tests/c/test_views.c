/* Seeded random views: valid ones of every form give one coloring, and corrupt ones an error.
 * Arrays are allocated at their exact size, so that the sanitizer sees any read beyond them. */
#include "check.h"

static const size_t SIZES[] = {0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8};

static void put(void *array, spencer_type type, int64_t at, int64_t value) {
    if (type == SPENCER_FLOAT32) {
        ((float *)array)[at] = (float)value;
    } else if (type == SPENCER_FLOAT64) {
        ((double *)array)[at] = (double)value;
    } else {
        int8_t byte = (int8_t)value;
        int16_t half = (int16_t)value;
        int32_t word = (int32_t)value;
        const void *by_size[9] = {[1] = &byte, [2] = &half, [4] = &word, [8] = &value};
        memcpy((char *)array + (size_t)at * SIZES[type], by_size[SIZES[type]], SIZES[type]);
    }
}

static spencer_status color(const spencer_matrix *matrix, int8_t *signs) {
    spencer_settings settings = spencer_default_settings();
    settings.effort = 0.002;
    settings.method = matrix->columns > 12 ? SPENCER_METHOD_RELAX : SPENCER_METHOD_AUTO;
    return spencer_color(matrix, &settings, signs, NULL);
}

static void check_corrupt_fields(spencer_matrix valid, int8_t *signs) {
#define REFUSED(field, value, status)                                                              \
    do {                                                                                           \
        spencer_matrix corrupt = valid;                                                            \
        corrupt.field = value;                                                                     \
        CHECK(color(&corrupt, signs) == status);                                                   \
    } while (0)
    REFUSED(rows, -1, SPENCER_ERROR_SHAPE);
    REFUSED(columns, INT64_MAX, SPENCER_ERROR_SHAPE);
    REFUSED(layout, 0, SPENCER_ERROR_TYPE);
    REFUSED(value_type, 11, SPENCER_ERROR_TYPE);
    REFUSED(struct_size, 8, SPENCER_ERROR_STRUCT_SIZE);
    REFUSED(values, NULL, SPENCER_ERROR_NULL);
    if (SIZES[valid.value_type] > 1) REFUSED(values, (char *)valid.values + 1, SPENCER_ERROR_TYPE);
    if (valid.layout == SPENCER_DENSE) {
        REFUSED(row_stride, INT64_MIN, SPENCER_ERROR_SHAPE);
        return;
    }
    REFUSED(entries, valid.entries - 1, SPENCER_ERROR_OFFSETS);
    REFUSED(index_type, SPENCER_INT8, SPENCER_ERROR_TYPE);
    REFUSED(offsets, NULL, SPENCER_ERROR_NULL);
    REFUSED(indices, NULL, SPENCER_ERROR_NULL);
}

static void check_dense(spencer_random *random, const int32_t *plain, int m, int n,
                        spencer_type type, const int8_t *expected, int8_t *signs) {
    int64_t across = random_sign(random) * (1 + random_below(random, 2)),
            down = random_sign(random);
    if (random_sign(random) > 0)
        down *= llabs(across) * n;
    else
        across *= m;
    int64_t first = (down < 0) * -down * (m - 1) + (across < 0) * -across * (n - 1);
    char *values =
        malloc(SIZES[type] * (size_t)(llabs(down) * (m - 1) + llabs(across) * (n - 1) + 1));
    for (int k = 0; k < m * n; k++)
        put(values, type, first + k / n * down + k % n * across, plain[k]);
    spencer_matrix matrix = spencer_dense_matrix(m, n, type, values + (size_t)first * SIZES[type]);
    matrix.row_stride = down;
    matrix.column_stride = across;
    CHECK(color(&matrix, signs) == SPENCER_OK && memcmp(signs, expected, (size_t)n) == 0);
    check_corrupt_fields(matrix, signs);
    free(values);
}

static void check_sparse(spencer_random *random, const int32_t *plain, int m, int n,
                         spencer_type type, const int8_t *expected, int8_t *signs) {
    bool by_rows = random_sign(random) > 0;
    spencer_type index_type = random_sign(random) > 0 ? SPENCER_INT32 : SPENCER_INT64;
    int lines = by_rows ? m : n, length = by_rows ? n : m, entries = 0, at = 0, crowded = -1;
    for (int k = 0; k < m * n; k++) entries += plain[k] != 0;
    if (!entries) return;
    char *values = malloc(SIZES[type] * (size_t)entries);
    char *indices = malloc(SIZES[index_type] * (size_t)entries);
    char *offsets = malloc(SIZES[index_type] * (size_t)(lines + 1));
    for (int line = 0; line < lines; line++) {
        put(offsets, index_type, line, at);
        for (int k = 0, start = at, shift = (int)random_below(random, length); k < length; k++) {
            int position = (k + shift) % length;
            int32_t value = plain[by_rows ? line * n + position : position * n + line];
            if (!value) continue;
            if (at > start) crowded = at;
            put(indices, index_type, at, position);
            put(values, type, at++, value);
        }
    }
    put(offsets, index_type, lines, entries);
    spencer_matrix matrix =
        spencer_sparse_matrix(by_rows ? SPENCER_CSR : SPENCER_CSC, m, n, entries, index_type,
                              offsets, indices, type, values);
    CHECK(color(&matrix, signs) == SPENCER_OK && memcmp(signs, expected, (size_t)n) == 0);
    check_corrupt_fields(matrix, signs);
    if (type == SPENCER_FLOAT64) {
        ((double *)values)[random_below(random, entries)] = NAN;
        CHECK(color(&matrix, signs) == SPENCER_ERROR_NOT_FINITE);
    }
    if (crowded > 0) {
        char *index = indices + (size_t)crowded * SIZES[index_type];
        memcpy(index, index - SIZES[index_type], SIZES[index_type]);
        CHECK(color(&matrix, signs) == SPENCER_ERROR_DUPLICATE);
    }
    put(indices, index_type, random_below(random, crowded > 0 ? crowded : entries),
        random_sign(random) > 0 ? length : -1);
    CHECK(color(&matrix, signs) == SPENCER_ERROR_INDEX);
    put(offsets, index_type, random_below(random, lines + 1), entries + 1);
    CHECK(color(&matrix, signs) == SPENCER_ERROR_OFFSETS);
    free(values), free(indices), free(offsets);
}

void test_views(void) {
    spencer_random random = {1};
    for (int k = 0; k < 200; k++) {
        int m = 1 + (int)random_below(&random, k % 3 ? 70 : 3),
            n = 1 + (int)random_below(&random, 70);
        spencer_type type = (spencer_type)(1 + k % 10);
        bool is_signed = type % 2 || type == SPENCER_FLOAT64;
        int largest = random_sign(&random) > 0 ? 1 : SIZES[type] == 1 ? 100 : 999;
        double density = random_sign(&random) > 0 ? 0.04 : 0.6;
        int32_t *plain = malloc(sizeof *plain * (size_t)(m * n));
        int8_t *expected = malloc((size_t)n), *signs = malloc((size_t)n);
        for (int at = 0; at < m * n; at++) {
            int value =
                (1 + (int)random_below(&random, largest)) * (is_signed ? random_sign(&random) : 1);
            plain[at] = random_uniform(&random) < density ? value : 0;
        }
        spencer_matrix matrix = spencer_dense_matrix(m, n, SPENCER_INT32, plain);
        CHECK(color(&matrix, expected) == SPENCER_OK);
        check_dense(&random, plain, m, n, type, expected, signs);
        check_sparse(&random, plain, m, n, type, expected, signs);
        free(plain), free(expected), free(signs);
    }
}
