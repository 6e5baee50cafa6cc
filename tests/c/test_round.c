/* Roundings of every kind, on any number of threads, with a failure at each allocation in turn. */
#include "check.h"

typedef struct problem {
    int rows, columns, strata;
    bool whole, sparse, unbiased;
    bool is_table; /* the rows are the margins of a table with three lines */
} problem;

static void check_totals(problem p, const double *chances, const int64_t *strata, const int8_t *z) {
    for (int s = -1; s < p.strata; s++) {
        double excess = 0;
        for (int j = 0; j < p.columns; j++)
            excess += s < 0 || strata[j] == s ? z[j] - chances[j] : 0;
        CHECK(fabs(excess) < 1);
    }
}

static void check_rounding(problem p, bool fail_allocations) {
    spencer_random random = {(uint64_t)p.columns};
    size_t m = (size_t)p.rows, n = (size_t)p.columns;
    float *entries = malloc(sizeof(float) * m * n);
    int32_t *offsets = malloc(sizeof(int32_t) * (m + 1)),
            *indices = malloc(sizeof(int32_t) * m * n);
    double *chances = malloc(sizeof(double) * n), largest = 0;
    int64_t *strata = malloc(sizeof(int64_t) * n);
    int8_t *z = malloc(n), *again = malloc(n);
    for (size_t k = 0; k < m * n; k++) {
        double value = random_uniform(&random) < 0.4 ? 4 * random_uniform(&random) - 2 : 0;
        entries[k] = (float)(p.whole ? ceil(value) : value);
        if (p.is_table) entries[k] = k / n == k % n % 3 || k / n == 3 + k % n % (m - 3);
        indices[k] = (int32_t)(k % n);
    }
    for (size_t i = 0; i <= m; i++) offsets[i] = (int32_t)(i * n);
    for (size_t j = 0; j < n; j++) {
        chances[j] = j < 2 ? (double)j : random_uniform(&random);
        strata[j] = random_below(&random, p.strata);
    }
    spencer_matrix matrix =
        p.sparse ? spencer_sparse_matrix(SPENCER_CSR, p.rows, p.columns, p.rows * p.columns,
                                         SPENCER_INT32, offsets, indices, SPENCER_FLOAT32, entries)
                 : spencer_dense_matrix(p.rows, p.columns, SPENCER_FLOAT32, entries);
    spencer_rounding rounding = spencer_rounding_of(chances);
    rounding.unbiased = p.unbiased;
    rounding.randomness = p.unbiased && p.strata ? 0.3 : 0;
    rounding.strata = p.strata ? strata : NULL;
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    settings.effort = 1e-4;
    settings.threads = 3;
    CHECK(spencer_round(&matrix, &rounding, &settings, z, &info) == SPENCER_OK);
    for (size_t i = 0; i < m; i++) {
        double sum = 0;
        for (size_t j = 0; j < n; j++) sum += entries[i * n + j] * (z[j] - chances[j]);
        largest = fmax(largest, fabs(sum));
    }
    CHECK(fabs(largest - info.discrepancy) < 1e-9 && z[0] == 0 && z[1] == 1);
    CHECK(!p.is_table || largest < 1);
    if (p.unbiased || p.strata) check_totals(p, chances, strata, z);
    settings.threads = 1;
    CHECK(spencer_round(&matrix, &rounding, &settings, again, NULL) == SPENCER_OK);
    CHECK(memcmp(z, again, n) == 0);
    /* The colorings within are tested at every allocation elsewhere, so later ones are sampled. */
    if (fail_allocations) {
        begin_failures(60);
        end_failures(spencer_round(&matrix, &rounding, &settings, again, NULL));
    }
    free(entries), free(offsets), free(indices), free(chances), free(strata), free(z), free(again);
}

static void check_errors(void) {
    const double entries[] = {1, 2, 3}, broken[] = {0.5, NAN, 2};
    spencer_matrix matrix = spencer_dense_matrix(1, 3, SPENCER_FLOAT64, entries);
    spencer_rounding rounding = spencer_rounding_of(broken);
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    int8_t z[3];
    CHECK(spencer_round(&matrix, &rounding, NULL, z, &info) == SPENCER_ERROR_CHANCE);
    CHECK(info.error_row == -1 && info.error_column == 1);
    rounding.chances = (double[]){0.5, 0.5, 0.5};
    rounding.strata = (int64_t[]){0, 0, 3};
    CHECK(spencer_round(&matrix, &rounding, NULL, z, &info) == SPENCER_ERROR_INDEX);
    CHECK(info.error_column == 2);
    rounding.strata = NULL;
    CHECK(spencer_round(&matrix, NULL, NULL, z, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_round(&matrix, &rounding, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    CHECK(!spencer_round(&matrix, &rounding, NULL, z, &info) && info.discrepancy == 0);
    rounding.randomness = 0.5;
    CHECK(spencer_round(&matrix, &rounding, NULL, z, NULL) == SPENCER_ERROR_SETTINGS);
    rounding.randomness = 0;
    settings.target = entries;
    CHECK(spencer_round(&matrix, &rounding, &settings, z, NULL) == SPENCER_ERROR_SETTINGS);
    rounding.struct_size = 0;
    CHECK(spencer_round(&matrix, &rounding, NULL, z, NULL) == SPENCER_ERROR_STRUCT_SIZE);
    matrix = spencer_dense_matrix(0, 0, SPENCER_INT8, NULL);
    rounding = spencer_rounding_of(NULL);
    CHECK(spencer_round(&matrix, &rounding, NULL, NULL, NULL) == SPENCER_OK);
}

void test_round(bool fail_allocations) {
    const problem problems[] = {
        {5, 8, 0, false, true, false},    {5, 14, 0, false, false, false},
        {3, 61, 0, false, false, true},   {9, 61, 3, false, true, true},
        {4, 61, 20, false, true, true},   {4, 61, 30, true, false, true},
        {70, 61, 2, false, false, false}, {10, 61, 0, true, true, true, true},
    };
    check_errors();
    for (size_t k = 0; k < sizeof problems / sizeof *problems; k++)
        check_rounding(problems[k], fail_allocations);
}

void test_round_in_threads(void) {
    check_rounding((problem){600, 1500, 2, false, false, true}, false);
}
