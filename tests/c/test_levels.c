/* The levels of a sparse store that is long enough to be leveled in parts. */
#include "check.h"
#include "matrix/store.h"

enum { ROWS = 160000, COLUMNS = 140000, DEGREE = 8, ENTRIES = DEGREE * COLUMNS };

static void check_levels(const spencer_store *store, const int32_t *rows) {
    static int32_t last_level[ROWS];
    static bool is_placed[COLUMNS];
    CHECK(store->levels[0] == 0 && store->levels[store->level_count] == COLUMNS);
    for (int32_t level = 1; level <= store->level_count; level++) {
        for (int64_t j = store->levels[level - 1]; j < store->levels[level]; j++) {
            const int32_t *own = store->by_column.positions + store->by_column.offsets[j];
            CHECK(!is_placed[store->origin[j]]);
            is_placed[store->origin[j]] = true;
            for (int k = 0; k < DEGREE; k++) {
                CHECK(own[k] == rows[DEGREE * store->origin[j] + k] && last_level[own[k]] < level);
                last_level[own[k]] = level;
            }
        }
    }
}

void test_levels(void) {
    static int32_t offsets[COLUMNS + 1], rows[ENTRIES];
    static int8_t ones[ENTRIES];
    spencer_random random = {3};
    for (int k = 0; k < ENTRIES; k++) {
        rows[k] = (int32_t)(k % DEGREE * (ROWS / DEGREE) + random_below(&random, ROWS / DEGREE));
        ones[k] = 1;
        offsets[k / DEGREE + 1] = k + 1;
    }
    spencer_matrix matrix = spencer_sparse_matrix(SPENCER_CSC, ROWS, COLUMNS, ENTRIES,
                                                  SPENCER_INT32, offsets, rows, SPENCER_INT8, ones);
    spencer_settings settings = spencer_default_settings();
    settings.threads = 3;
    spencer_job job;
    spencer_source source;
    spencer_store store;
    spencer_job_open(&job, &settings, spencer_choose_kernels());
    spencer_source_open(&job, &matrix, &source);
    spencer_survey survey = spencer_admit(&job, &source, NULL);
    spencer_store_build(&job, &source, &survey, &random, &store);
    CHECK(job.status == SPENCER_OK);
    check_levels(&store, rows);
    spencer_job_close(&job);
}
