/* Thinning and orders on any number of threads, cut short, and with a failure at each allocation in
 * turn. */
#include "check.h"
#include "selections.h"

static spencer_settings settings_for(double effort, int threads) {
    spencer_settings settings = spencer_default_settings();
    settings.effort = effort, settings.threads = threads;
    return settings;
}

static void check_distinct(const int32_t *numbers, int count, int rows) {
    uint8_t *seen = calloc((size_t)rows + 1, 1);
    for (int k = 0; k < count; k++)
        CHECK(numbers[k] >= 0 && numbers[k] < rows && !seen[numbers[k]]++);
    free(seen);
}

/* Uniform points, of which every seventh is a copy of the one before. */
static uint64_t check_thinning(int rows, int dimensions, int count, bool is_gaussian, double effort,
                               bool fail_allocations) {
    spencer_random random = {(uint64_t)rows};
    size_t bytes = sizeof(int32_t) * (size_t)count;
    float *points = malloc(sizeof(float) * (size_t)(rows * dimensions));
    int32_t *chosen = malloc(bytes), *again = malloc(bytes);
    for (int at = 0; at < rows * dimensions; at++)
        points[at] =
            at / dimensions % 7 == 6 ? points[at - dimensions] : (float)random_uniform(&random);
    point_cloud cloud = {points, rows, dimensions, is_gaussian};
    spencer_settings settings = settings_for(effort, 3);
    CHECK(spencer_thin_call(&cloud, count, &settings, chosen) == SPENCER_OK);
    check_distinct(chosen, count, rows);
    double gap = 0;
    for (int k = 0; k < count; k++) gap += points[chosen[k] * dimensions];
    for (int row = 0; row < rows; row++) gap -= (double)points[row * dimensions] * count / rows;
    CHECK(fabs(gap) < 1);
    settings.threads = 1;
    if (fail_allocations) begin_failures(40);
    spencer_status status = spencer_thin_call(&cloud, count, &settings, again);
    if (fail_allocations) end_failures(status);
    CHECK(status == SPENCER_OK && memcmp(chosen, again, bytes) == 0);
    settings.time_limit = 0;
    CHECK(spencer_thin_call(&cloud, count, &settings, again) == SPENCER_OK);
    check_distinct(again, count, rows);
    uint64_t digest = add_to_digest(0, chosen, bytes);
    free(points), free(chosen), free(again);
    return digest;
}

enum { SUMS = 1, CUTS = 2, CLASSES = 4, KINDS = 5 };

/* A number that rises from 0 to 1, and classes that come one after another. */
static uint64_t check_order(int rows, int options, bool fail_allocations) {
    size_t bytes = sizeof(int32_t) * (size_t)rows;
    double *values = malloc(2 * bytes), weights[KINDS] = {1, 1, 1, 1, 1}, none = 0;
    int32_t *kinds = malloc(bytes), *order = malloc(bytes), *again = malloc(bytes);
    double total = 0, firsts = 0;
    for (int row = 0; row < rows; row++) {
        total += values[row] = (double)row * row / rows / rows;
        firsts += !(kinds[row] = (int32_t)(KINDS * values[row]));
    }
    column_shape shape;
    shape_aim aim = {1, rows, rows / 2.0, options & CUTS ? 128 : 0};
    spencer_fit_shape(values, rows, (column_extent){0, values[rows - 1], rows}, &aim, &shape);
    split_columns columns = {rows,
                             !!(options & SUMS),
                             aim.bins,
                             &(number_column){values, 1},
                             &shape,
                             weights,
                             &none,
                             weights,
                             !!(options & CLASSES),
                             options & CLASSES ? KINDS : 0,
                             &(class_column){kinds, 0},
                             .feature_weights = weights,
                             .traits = (const uint8_t[KINDS]){0}};
    spencer_settings settings = settings_for(0.02, 3);
    CHECK(spencer_order_call(&columns, &settings, order) == SPENCER_OK);
    check_distinct(order, rows, rows);
    double gap = 0, lead = 0;
    for (int place = 0; place < rows; place++) {
        gap += values[order[place]] - total / rows, lead += !kinds[order[place]] - firsts / rows;
        CHECK(!(options & SUMS) || fabs(gap) < 2);
        CHECK(!(options & CLASSES) || fabs(lead) < (options == CLASSES ? 1 : 3));
    }
    settings.threads = 1;
    if (fail_allocations) begin_failures(60);
    spencer_status status = spencer_order_call(&columns, &settings, again);
    if (fail_allocations) end_failures(status);
    CHECK(status == SPENCER_OK && memcmp(order, again, bytes) == 0);
    settings.time_limit = 0;
    CHECK(spencer_order_call(&columns, &settings, again) == SPENCER_OK);
    check_distinct(again, rows, rows);
    uint64_t digest = add_to_digest(0, order, bytes);
    free(values), free(kinds), free(order), free(again);
    return digest;
}

void test_selections(bool fail_allocations) {
    print_digest("thin", 0, check_thinning(90, 3, 7, false, 0.02, fail_allocations));
    print_digest("thin", 1, check_thinning(301, 2, 290, true, 0.02, fail_allocations));
    print_digest("thin", 2, check_thinning(701, 1, 12, false, 1e-4, fail_allocations));
    check_thinning(5, 2, 0, false, 1, fail_allocations);
    check_thinning(5, 2, 5, true, 1, fail_allocations);
    const int cases[][2] = {{3, SUMS},
                            {301, CLASSES},
                            {301, SUMS | CLASSES},
                            {301, SUMS | CUTS},
                            {2101, SUMS | CUTS | CLASSES}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
        print_digest("order", k, check_order(cases[k][0], cases[k][1], fail_allocations));
}

void test_selections_in_threads(void) {
    print_digest("thin in threads", 0, check_thinning(9001, 2, 20, true, 1e-3, false));
    print_digest("thin in threads", 1, check_thinning(2300, 1, 1100, false, 1e-4, false));
    print_digest("thin in threads", 2, check_thinning(300, 1000, 3, false, 1e-2, false));
    print_digest("order in threads", 0, check_order(9001, SUMS | CUTS | CLASSES, false));
    print_digest("order in threads", 1, check_order(5000, SUMS | CLASSES, false));
}
