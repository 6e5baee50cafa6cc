/* Settings, the callback, growing structs, and the walk. */
#include "check.h"

static const double ENTRIES[2][3] = {{1, 2, 3}, {2, 2, 1}};

static int answer(void *context, double fraction, double discrepancy) {
    CHECK(fraction >= 0 && fraction <= 1 && discrepancy >= 0);
    return *(int *)context;
}

static void check_settings(const spencer_matrix *matrix) {
    int8_t signs[3];
    spencer_info info = spencer_empty_info();
#define GIVES(field, value, status)                                                                \
    do {                                                                                           \
        spencer_settings changed = spencer_default_settings();                                     \
        changed.field = value;                                                                     \
        CHECK(spencer_color(matrix, &changed, signs, &info) == status);                            \
    } while (0)
    GIVES(effort, NAN, SPENCER_ERROR_SETTINGS);
    GIVES(effort, INFINITY, SPENCER_ERROR_SETTINGS);
    GIVES(threads, -1, SPENCER_ERROR_SETTINGS);
    GIVES(time_limit, -1, SPENCER_ERROR_SETTINGS);
    GIVES(method, 99, SPENCER_ERROR_SETTINGS);
    GIVES(method, SPENCER_METHOD_DIFFERENCING, SPENCER_ERROR_METHOD);
    GIVES(struct_size, 0, SPENCER_ERROR_STRUCT_SIZE);
    const double reachable[] = {4, 1}, broken[] = {0, INFINITY};
    GIVES(target, broken, SPENCER_ERROR_NOT_FINITE);
    CHECK(info.error_row == 1 && info.error_column == -1);
    GIVES(target, reachable, SPENCER_OK);
    CHECK(info.discrepancy == 0 && signs[0] == -1 && signs[1] == 1 && signs[2] == 1);
    GIVES(time_limit, 0, SPENCER_OK);
    CHECK(info.outcome == SPENCER_OUTCOME_TIME_LIMIT);

    int reply = 1;
    spencer_settings settings = spencer_default_settings();
    settings.effort = INFINITY;
    settings.progress = answer;
    settings.progress_context = &reply;
    CHECK(!spencer_color(matrix, &settings, signs, &info) &&
          info.outcome == SPENCER_OUTCOME_STOPPED);
    reply = -1;
    CHECK(spencer_color(matrix, &settings, signs, &info) == SPENCER_ERROR_ABANDONED);
}

static void check_bottleneck(void) {
    const int8_t triangle[4][3] = {{1, 1, 0}, {0, 0, 0}, {0, 1, 1}, {1, 0, 1}};
    spencer_matrix matrix = spencer_dense_matrix(4, 3, SPENCER_INT8, triangle);
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    int64_t rows[2];
    int8_t signs[3];
    settings.bottleneck = rows, settings.bottleneck_room = 2;
    CHECK(!spencer_color(&matrix, &settings, signs, &info) && info.lower_bound == 2);
    CHECK(info.bottleneck_rows == 3 && rows[0] == 0 && rows[1] == 2);
    /* A caller built with the first header has neither field. */
    settings.struct_size = offsetof(spencer_settings, bottleneck);
    info.struct_size = offsetof(spencer_info, bottleneck_rows);
    rows[0] = info.bottleneck_rows = -7;
    CHECK(!spencer_color(&matrix, &settings, signs, &info) && rows[0] == -7 &&
          info.bottleneck_rows == -7);
}

/* A caller built with a later header passes longer structs. */
static void check_longer_structs(const spencer_matrix *matrix) {
    int8_t signs[3];
    struct {
        spencer_settings known;
        int64_t later;
    } settings = {.later = 5};
    struct {
        spencer_info known;
        int64_t later;
    } info = {{.struct_size = sizeof info}, 5};
    CHECK(!spencer_init_settings(&settings.known, sizeof settings) && settings.later == 0);
    CHECK(!spencer_color(matrix, &settings.known, signs, &info.known));
    CHECK(info.known.discrepancy == 2 && info.known.struct_size == sizeof info && info.later == 5);
    settings.later = 1;
    CHECK(spencer_color(matrix, &settings.known, signs, NULL) == SPENCER_ERROR_STRUCT_SIZE);
}

void test_interface(void) {
    spencer_matrix matrix = spencer_dense_matrix(2, 3, SPENCER_FLOAT64, ENTRIES);
    spencer_matrix empty = spencer_dense_matrix(0, 0, SPENCER_INT8, NULL);
    CHECK(spencer_color(NULL, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_color(&matrix, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_color(&empty, NULL, NULL, NULL) == SPENCER_OK);
    check_settings(&matrix);
    check_bottleneck();
    check_longer_structs(&matrix);
    for (spencer_status status = SPENCER_OK; status <= SPENCER_ERROR_CHANCE; status++)
        CHECK(strcmp(spencer_status_message(status), spencer_status_message((spencer_status)99)));
    CHECK(strcmp(spencer_version(), SPENCER_VERSION) == 0);
    /* The first release's layout, on which compiled callers rely. */
    CHECK(sizeof(void *) != 8 || (offsetof(spencer_matrix, index_type) == 80 &&
                                  offsetof(spencer_info, error_column) == 56 &&
                                  offsetof(spencer_settings, progress_context) == 56));
}

void test_walk(void) {
    spencer_walk *walk;
    CHECK(spencer_walk_create(-1, 0, &walk) == SPENCER_ERROR_SHAPE);
    for (long k = 0; k < 3; k++) {
        allocations_until_failure = k;
        CHECK(spencer_walk_create(3, 0, &walk) == SPENCER_ERROR_MEMORY && !walk);
    }
    CHECK(spencer_walk_create(3, 0, &walk) == SPENCER_OK);
    spencer_random random = {1};
    double expected[3] = {0}, sums[3];
    const int64_t backwards[] = {2, 1, 0}, twice[] = {1, 1}, outside[] = {3};
    int8_t sign;
    for (int step = 0; step < 10000; step++) {
        double v[3] = {random_uniform(&random), random_uniform(&random), random_uniform(&random)};
        CHECK(!(step % 2 ? spencer_walk_step_sparse(walk, 3, backwards, v, &sign)
                         : spencer_walk_step(walk, v, &sign)));
        for (int i = 0; i < 3; i++) expected[i] += sign * v[step % 2 ? 2 - i : i];
    }
    CHECK(spencer_walk_step_sparse(walk, 2, twice, ENTRIES[0], &sign) == SPENCER_ERROR_DUPLICATE);
    CHECK(spencer_walk_step_sparse(walk, 1, outside, ENTRIES[0], &sign) == SPENCER_ERROR_INDEX);
    CHECK(spencer_walk_step(walk, (double[]){0, NAN, 0}, &sign) == SPENCER_ERROR_NOT_FINITE);
    CHECK(spencer_walk_step(walk, NULL, &sign) == SPENCER_ERROR_NULL);
    CHECK(spencer_walk_sums(walk, sums) == SPENCER_OK);
    for (int i = 0; i < 3; i++) CHECK(sums[i] == expected[i] && fabs(sums[i]) < 6);
    spencer_walk_free(walk);
    spencer_walk_free(NULL);
}
