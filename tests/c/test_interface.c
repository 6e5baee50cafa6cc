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

/* An `info` that is used again must not keep the place of an earlier error. */
static void check_errors_without_a_place(const spencer_matrix *matrix) {
    const int32_t offsets[] = {1};
    spencer_matrix faulty[] = {*matrix, *matrix, *matrix,
                               spencer_sparse_matrix(SPENCER_CSR, 0, 3, 0, SPENCER_INT32, offsets,
                                                     NULL, SPENCER_INT8, NULL)};
    faulty[0].struct_size = 0, faulty[1].rows = -1, faulty[2].values = NULL;
    spencer_settings settings[] = {spencer_default_settings(), spencer_default_settings()};
    settings[0].struct_size = 0, settings[1].effort = 0;
    spencer_rounding rounding = spencer_rounding_of((double[]){0.5, 0.5, 0.5});
    int8_t signs[3];
    for (int k = 0; k < 14; k++) {
        int fault = k / 2;
        const spencer_matrix *view = fault < 4 ? faulty + fault : fault < 6 ? matrix : NULL;
        const spencer_settings *own = view == matrix ? settings + fault - 4 : NULL;
        spencer_info info = spencer_empty_info();
        CHECK(info.error_row == -1 && info.error_column == -1);
        info.error_row = info.error_column = 2;
        CHECK(k % 2 ? spencer_round(view, &rounding, own, signs, &info)
                    : spencer_color(view, own, signs, &info));
        CHECK(info.error_row == -1 && info.error_column == -1);
    }
}

static void check_large_integers(void) {
    const int64_t large = (int64_t)1 << 60, close[] = {large + 1, large}, apart[] = {large, 100};
    spencer_matrix matrix = spencer_dense_matrix(1, 2, SPENCER_INT64, close);
    spencer_rounding halves = spencer_rounding_of((double[]){0.5, 0.5});
    spencer_info info = spencer_empty_info();
    int8_t signs[2];
    CHECK(!spencer_color(&matrix, NULL, signs, &info));
    CHECK(info.discrepancy == 1 && info.lower_bound <= 1);
    CHECK(!spencer_round(&matrix, &halves, NULL, signs, &info));
    CHECK(info.discrepancy == 0.5 && info.outcome != SPENCER_OUTCOME_OPTIMAL);
    matrix.values = apart;
    CHECK(!spencer_color(&matrix, NULL, signs, &info));
    CHECK((int64_t)info.discrepancy >= llabs(signs[0] * large + signs[1] * 100));
    CHECK((int64_t)info.lower_bound <= large - 100 && info.outcome != SPENCER_OUTCOME_OPTIMAL);
}

/* Every allocation on the way to a copy without empty lines, and to exact sums, may fail. */
static void check_empty_lines(void) {
    enum { LINES = 20000 };
    const int32_t offsets[] = {0, 2}, indices[] = {LINES - 1, 5};
    static int8_t signs[LINES];
    static double target[LINES] = {1};
    spencer_settings settings = spencer_default_settings();
    settings.target = target;
    for (int tall = 0; tall < 2; tall++) {
        spencer_matrix matrix = spencer_sparse_matrix(
            tall ? SPENCER_CSC : SPENCER_CSR, tall ? LINES : 1, tall ? 1 : LINES, 2, SPENCER_INT32,
            offsets, indices, SPENCER_FLOAT64, (double[]){0x1p60, 0x1p60});
        spencer_info info = spencer_empty_info();
        spencer_status status = SPENCER_ERROR_MEMORY;
        for (long k = 0; status == SPENCER_ERROR_MEMORY; k++) {
            allocations_until_failure = k;
            status = spencer_color(&matrix, &settings, signs, &info);
        }
        allocations_until_failure = -1;
        CHECK(!status && info.discrepancy == (tall ? 0x1p60 : 1));
    }
}

void test_interface(void) {
    spencer_matrix matrix = spencer_dense_matrix(2, 3, SPENCER_FLOAT64, ENTRIES);
    spencer_matrix empty = spencer_dense_matrix(0, 0, SPENCER_INT8, NULL);
    CHECK(spencer_color(NULL, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_color(&matrix, NULL, NULL, NULL) == SPENCER_ERROR_NULL);
    CHECK(spencer_color(&empty, NULL, NULL, NULL) == SPENCER_OK);
    check_settings(&matrix);
    check_errors_without_a_place(&matrix);
    check_large_integers();
    check_empty_lines();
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
