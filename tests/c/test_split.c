/* Splits of matrices, and of columns under every kind of rule, on any number of threads, with a
 * failure at each allocation in turn. */
#include "check.h"
#include "split.h"

static spencer_settings quick_settings(int threads) {
    spencer_settings settings = spencer_default_settings();
    settings.effort = 0.05, settings.threads = threads;
    return settings;
}

/* Columns of a skewed number, of three classes, and of a uniform number. */
static uint64_t check_matrix(int rows, int groups, bool is_uneven, bool fail_allocations) {
    spencer_random random = {(uint64_t)rows};
    size_t n = (size_t)rows;
    float *entries = malloc(sizeof(float) * 3 * n);
    int32_t *folds = malloc(sizeof(int32_t) * n), *again = malloc(sizeof(int32_t) * n);
    int64_t *sizes = malloc(sizeof(int64_t) * (size_t)groups);
    for (size_t i = 0; i < n; i++) {
        entries[3 * i] = (float)(1 / (random_uniform(&random) + 1e-3));
        entries[3 * i + 1] = (float)(i % 3), entries[3 * i + 2] = (float)random_uniform(&random);
    }
    for (int g = 0; g < groups; g++) sizes[g] = (rows - g + groups - 1) / groups;
    if (is_uneven) sizes[0] += sizes[1] / 2, sizes[1] -= sizes[1] / 2;
    spencer_matrix matrix = spencer_dense_matrix(rows, 3, SPENCER_FLOAT32, entries);
    spencer_splitting splitting = spencer_splitting_into(groups);
    splitting.sizes = is_uneven ? sizes : NULL, splitting.is_class = (const uint8_t[]){0, 1, 0};
    spencer_settings settings = quick_settings(3);
    spencer_info info = spencer_empty_info();
    CHECK(spencer_split(&matrix, &splitting, &settings, folds, &info) == SPENCER_OK);
    CHECK(info.discrepancy > 0 && info.discrepancy < 20);
    for (int g = 0; g < groups; g++) {
        double members = 0, firsts = 0, sum = 0, total = 0;
        for (size_t i = 0; i < n; i++) {
            members += folds[i] == g, firsts += folds[i] == g && i % 3 == 0;
            sum += folds[i] == g ? entries[3 * i + 2] : 0, total += entries[3 * i + 2];
        }
        CHECK(members == (double)sizes[g] && fabs(firsts - members * ((rows + 2) / 3) / rows) < 1);
        CHECK(fabs(sum - total * members / rows) < 1 + sqrt(members) / 20);
    }
    settings.threads = 1;
    if (fail_allocations) begin_failures(200);
    spencer_status status = spencer_split(&matrix, &splitting, &settings, again, NULL);
    if (fail_allocations) end_failures(status);
    CHECK(status == SPENCER_OK && memcmp(folds, again, sizeof(int32_t) * n) == 0);
    uint64_t digest = add_to_digest(0, folds, sizeof(int32_t) * n);
    free(entries), free(folds), free(again), free(sizes);
    return digest;
}

enum { ROWS = 120, MOST_GROUPS = 20, DRAWS = 3 };
enum {
    TIED = 1,
    WEIGHED = 2,
    HELD = 4,
    UNBIASED = 8,
    SAMPLED = 16,
    JOINT = 32,
    MEANS = 64,
    COINS = 128
};

/* A number, four strata, and pairs that are kept apart unless chances are exact. */
static uint64_t check_rules(int options, int32_t groups, bool fail_allocations) {
    spencer_random random = {(uint64_t)options};
    double values[ROWS], sample[ROWS], masses[ROWS], chances[ROWS], weights[4 + ROWS / 2];
    double sizes[MOST_GROUPS], shares[MOST_GROUPS], mass = 0;
    float points[ROWS];
    int32_t strata[ROWS], pairs[ROWS], units[ROWS], fixed[ROWS], folds[DRAWS * ROWS],
        again[DRAWS * ROWS];
    uint8_t traits[4 + ROWS / 2];
    for (int i = 0; i < ROWS; i++) {
        points[i] = (float)(sample[i] = values[i] = i * i * 1e-4), chances[i] = (i % 10) / 9.0;
        mass += masses[i] = options & WEIGHED ? 0.5 + random_uniform(&random) : 1;
        strata[i] = i / 30, pairs[i] = i % (ROWS / 2), units[i] = i / 2, fixed[i] = i < 2 ? i : -1;
    }
    for (int f = 0; f < 4 + ROWS / 2; f++)
        weights[f] = 1, traits[f] = f < 4 ? IS_STRATUM : IS_APART;
    bool has_loads = options & (TIED | WEIGHED) && !(options & UNBIASED);
    for (int g = 0; g < groups; g++) {
        shares[g] = groups == 3 ? (g + 1) / 6.0 : 1.0 / groups;
        sizes[g] =
            has_loads ? shares[g] * mass : nearest(shares[g] * (options & TIED ? ROWS / 2 : ROWS));
    }
    column_shape shape;
    shape_aim aim = {1, ROWS, sizes[0], options & MEANS ? 0 : 64};
    spencer_fit_shape(sample, ROWS, (column_extent){0, sample[ROWS - 1], ROWS}, &aim, &shape);
    bool has_pairs = !(options & (UNBIASED | SAMPLED | MEANS));
    split_columns columns = {ROWS,
                             1,
                             aim.bins,
                             &(number_column){values, 1},
                             &shape,
                             weights,
                             weights,
                             weights,
                             1 + has_pairs,
                             has_pairs ? 4 + ROWS / 2 : 4,
                             (class_column[]){{strata, 0}, {pairs, 4}},
                             .feature_weights = weights,
                             .traits = traits,
                             .dimensions = !!(options & JOINT),
                             .points = options & JOINT ? points : NULL,
                             .stratum = strata,
                             .strata = 4,
                             .unit = options & TIED ? units : NULL,
                             .units = ROWS / 2,
                             .row_masses = options & WEIGHED ? masses : NULL};
    split_request request = {groups,
                             sizes,
                             shares,
                             !has_loads          ? 0
                             : options & WEIGHED ? TIER_TOTALS
                                                 : TIER_SIZES,
                             .settling = options & MEANS ? 0.01 : 0,
                             .is_unbiased = options & UNBIASED,
                             .chances = options & SAMPLED ? chances : NULL,
                             .fixed = options & HELD ? fixed : NULL,
                             .coins = options & COINS ? 10 : 0,
                             .draws = DRAWS};
    spencer_settings settings = quick_settings(3);
    CHECK(spencer_split_call(&columns, &request, &settings, folds) == SPENCER_OK);
    for (int i = 0; i < DRAWS * ROWS; i++) {
        int row = i % ROWS;
        CHECK(folds[i] >= 0 && folds[i] < groups);
        CHECK(!(options & TIED) || folds[i] == folds[i ^ 1]);
        CHECK(!(options & HELD) || row >= (options & TIED ? 4 : 2) ||
              folds[i] == (options & TIED ? row / 2 : row));
        CHECK(!(options & SAMPLED) || row % 10 % 9 || folds[i] == chances[row]);
        CHECK(!has_pairs || row < ROWS / 2 || folds[i] != folds[i - ROWS / 2]);
    }
    settings.threads = 1;
    if (fail_allocations) begin_failures(40);
    spencer_status status = spencer_split_call(&columns, &request, &settings, again);
    if (fail_allocations) end_failures(status);
    CHECK(status == SPENCER_OK && memcmp(folds, again, sizeof folds) == 0);
    return add_to_digest(0, folds, sizeof folds);
}

static void check_errors(void) {
    const double entries[] = {1, 2, NAN};
    spencer_matrix matrix = spencer_dense_matrix(3, 1, SPENCER_FLOAT64, entries);
    spencer_splitting splitting = spencer_splitting_into(2);
    spencer_info info = spencer_empty_info();
    int32_t folds[3];
    CHECK(spencer_split(&matrix, &splitting, NULL, folds, &info) == SPENCER_ERROR_NOT_FINITE);
    CHECK(info.error_row == 2 && info.error_column == 0);
    matrix.rows = 2;
    CHECK(!spencer_split(&matrix, &splitting, NULL, folds, NULL) && folds[0] + folds[1] == 1);
    CHECK(spencer_split(&matrix, NULL, NULL, folds, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_split(&matrix, &splitting, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    const int64_t wrong[][2] = {{2, 0}, {1, 2}, {-1, 3}, {INT64_MAX, INT64_MAX}};
    for (size_t k = 0; k < sizeof wrong / sizeof *wrong; k++) {
        splitting.sizes = wrong[k];
        CHECK(spencer_split(&matrix, &splitting, NULL, folds, NULL) == SPENCER_ERROR_SIZES);
    }
    for (splitting = spencer_splitting_into(-3); splitting.groups <= 3; splitting.groups += 3)
        CHECK(spencer_split(&matrix, &splitting, NULL, folds, NULL) == SPENCER_ERROR_SIZES);
    splitting.struct_size = 0;
    CHECK(spencer_split(&matrix, &splitting, NULL, folds, NULL) == SPENCER_ERROR_STRUCT_SIZE);
    matrix = spencer_dense_matrix(3, 0, SPENCER_INT8, NULL), splitting = spencer_splitting_into(3);
    CHECK(!spencer_split(&matrix, &splitting, NULL, folds, NULL) &&
          folds[0] + folds[1] + folds[2] == 3);
}

static uint64_t check_all_rules(bool fail_allocations) {
    const int cases[][2] = {{0, 20},
                            {HELD | COINS, 4},
                            {TIED | HELD, 5},
                            {WEIGHED, 3},
                            {WEIGHED | TIED | COINS, 2},
                            {UNBIASED | COINS, 3},
                            {UNBIASED | TIED, 3},
                            {SAMPLED | JOINT, 2},
                            {JOINT, 4},
                            {MEANS, 2}};
    uint64_t digest = 0;
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
        digest = 31 * digest + check_rules(cases[k][0], cases[k][1], fail_allocations);
    return digest;
}

void test_split(bool fail_allocations) {
    check_errors();
    print_digest("split", 0, check_matrix(301, 3, true, fail_allocations));
    print_digest("split", 1, check_matrix(2500, 40, false, fail_allocations));
    print_digest("split", 2, check_all_rules(fail_allocations));
}

void test_split_in_threads(void) {
    print_digest("split in threads", 0, check_matrix(70001, 30, true, false));
    print_digest("split in threads", 1, check_all_rules(false));
}
