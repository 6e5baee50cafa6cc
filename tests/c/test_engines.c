/* Seeded random views, valid and corrupt, and a failure at each allocation in turn.
 * Link with -Wl,--wrap=calloc, under sanitizers. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "random.h"
#include "spencer.h"

#define CHECK(condition)                                                                           \
    if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)

static long until_failure = -1;
void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size) {
    return until_failure-- == 0 ? NULL : __real_calloc(count, size);
}

static void check_case(uint64_t seed, int m, int n, double density, int style, int inject) {
    spencer_random random = {seed};
    int by_rows = random_sign(&random) > 0, lines = by_rows ? m : n, length = by_rows ? n : m;
    size_t cells = (size_t)m * (size_t)n + 1;
    double *dense = malloc(cells * sizeof(double)), *values = malloc(cells * sizeof(double));
    int32_t *indices = malloc(cells * 4), *offsets = malloc((size_t)(lines + 1) * 4), entries = 0;
    int8_t *signs = malloc((size_t)n + 1), *again = malloc((size_t)n + 1);
    for (int line = 0; line < lines; line++) {
        offsets[line] = entries;
        for (int at = 0; at < length; at++) {
            double value = random_uniform(&random) - 0.5;
            value = style == 0 ? 1 : style == 3 ? value : ceil(value * (style == 1 ? 9 : 999));
            if (random_uniform(&random) >= density) value = 0;
            dense[by_rows ? line * n + at : at * n + line] = value;
            if (value != 0) indices[entries] = at, values[entries++] = value;
        }
    }
    offsets[lines] = entries;
    spencer_matrix plain = spencer_dense_matrix(m, n, SPENCER_FLOAT64, dense);
    spencer_matrix sparse =
        spencer_sparse_matrix(by_rows ? SPENCER_CSR : SPENCER_CSC, m, n, entries, SPENCER_INT32,
                              offsets, indices, SPENCER_FLOAT64, values);
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    settings.effort = 0.01;
    settings.threads = 3;
    CHECK(spencer_color(&plain, &settings, signs, &info) == SPENCER_OK);
    double largest = 0;
    for (int i = 0; i < m; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += dense[i * n + j] * signs[j];
        largest = fmax(largest, fabs(sum));
    }
    CHECK(fabs(largest - info.discrepancy) < 1e-9 && info.lower_bound <= info.discrepancy);
    CHECK(spencer_color(&sparse, &settings, again, NULL) == SPENCER_OK);
    CHECK(memcmp(signs, again, (size_t)n) == 0);
    for (long k = 0; inject; k++) {
        until_failure = k;
        spencer_status status = spencer_color(&sparse, &settings, again, NULL);
        CHECK(status == SPENCER_OK || status == SPENCER_ERROR_MEMORY);
        inject = until_failure < 0;
    }
    until_failure = -1;
    if (entries) {
        values[random_below(&random, entries)] = NAN;
        CHECK(spencer_color(&sparse, NULL, signs, NULL) == SPENCER_ERROR_NOT_FINITE);
        indices[random_below(&random, entries)] = seed % 2 ? -1 : length;
        CHECK(spencer_color(&sparse, NULL, signs, NULL) == SPENCER_ERROR_INDEX);
        offsets[random_below(&random, lines + 1)] = entries + 1;
        CHECK(spencer_color(&sparse, NULL, signs, NULL) == SPENCER_ERROR_OFFSETS);
    }
    free(dense), free(values), free(indices), free(offsets), free(signs), free(again);
}

int main(void) {
    spencer_random random = {1};
    for (int k = 0; k < 96; k++)
        check_case((uint64_t)k, (int)random_below(&random, k % 3 ? 80 : 3),
                   (int)random_below(&random, 70), k / 4 % 2 ? 0.07 : 0.6, k % 4, k < 16);
    check_case(1, 260, 270, 0.5, 0, 1);
    check_case(2, 1500, 1500, 0.5, 0, 0);
    check_case(3, 1500, 1500, 0.05, 3, 0);
    puts("C tests passed");
    return 0;
}
