/* Every engine on the kind of matrix that it is for, with a failure at each allocation in turn. */
#include <pthread.h>

#include "check.h"
#include "engines/engines.h"
#include "engines/learning/solver.h"
#include "runtime/ranked.h"
#include "runtime/sort.h"

typedef enum family {
    BITS,
    SMALL,
    LARGE,
    REAL,
    NESTED,
    STIFF,
    BLOCKS,
    WALSH,
    FACTORS,
    RING,
    SHORT_RING
} family;

typedef struct problem {
    family family;
    int rows, columns;
    double density;
    bool aimed;
    spencer_method method;
    double effort; /* or 0 for a little */
} problem;

static double draw_entry(spencer_random *random, problem p, int i, int j) {
    double value = random_uniform(random) - 0.5;
    if (random_uniform(random) >= p.density) return 0;
    switch (p.family) {
    case BITS: return 1;
    case SMALL: return ceil(9 * value);
    case LARGE: return ceil(999 * value);
    case NESTED: return j * 37 % p.columns * p.rows < i * p.columns;
    case STIFF: return i < 2 ? 1e5 * value : value;
    case BLOCKS: return i / 22 == j / 22 ? value : 0;
    case WALSH: return __builtin_parity((unsigned)(i & j)) == j % 3 % 2 ? 1 : -1;
    case FACTORS: return (i + 3 * j) % 397 ? value + (i % 7 - 3) * (j % 11 - 5) / 9.0 : 9;
    case RING: return i == j || i == (j + 1) % p.rows;
    case SHORT_RING: return i < 5 ? j == i || j == (i + 1) % 5 : value > 0;
    default: return value;
    }
}

/* Returns a digest of the coloring. */
static uint64_t check_problem(problem p, bool fail_allocations) {
    spencer_random random = {(uint64_t)p.rows};
    double *entries = malloc(sizeof(double) * (size_t)(p.rows * p.columns));
    double *target = malloc(sizeof(double) * (size_t)p.rows), largest = 0;
    int8_t *signs = malloc((size_t)p.columns), *again = malloc((size_t)p.columns);
    for (int i = 0; i < p.rows; i++) {
        target[i] = 0;
        for (int j = 0; j < p.columns; j++)
            target[i] +=
                p.aimed * 0.3 * (entries[i * p.columns + j] = draw_entry(&random, p, i, j));
    }
    spencer_matrix matrix = spencer_dense_matrix(p.rows, p.columns, SPENCER_FLOAT64, entries);
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    settings.method = p.method;
    settings.effort = fail_allocations ? 1e-4 : p.effort ? p.effort : 0.05;
    settings.threads = 3;
    settings.target = p.aimed ? target : NULL;
    CHECK(spencer_color(&matrix, &settings, signs, &info) == SPENCER_OK);
    for (int i = 0; i < p.rows; i++) {
        double sum = -target[i];
        for (int j = 0; j < p.columns; j++) sum += entries[i * p.columns + j] * signs[j];
        largest = fmax(largest, fabs(sum));
    }
    CHECK(fabs(largest - info.discrepancy) < 1e-8 && info.lower_bound <= info.discrepancy);
    settings.threads = 1;
    CHECK(spencer_color(&matrix, &settings, again, NULL) == SPENCER_OK);
    CHECK(memcmp(signs, again, (size_t)p.columns) == 0);
    uint64_t digest = add_to_digest(0, signs, (size_t)p.columns);
    if (fail_allocations) {
        begin_failures(200);
        end_failures(spencer_color(&matrix, &settings, again, NULL));
    }
    free(entries), free(target), free(signs), free(again);
    return digest;
}

static int stop(void *context, double fraction, double discrepancy) {
    (void)context, (void)fraction, (void)discrepancy;
    return 1;
}

/* The job's next poll is the one that stops it. */
static void stop_soon(spencer_job *job) {
    job->stopped = false, job->next_report = 0, job->unpolled = 0;
    job->settings.progress = stop;
}

/* What comes before a search must end early too, which shows in how much it has done. */
static void check_loading_stops(void) {
    enum { M = 20000, N = 16 };
    static int8_t entries[M * N], signs[N];
    memset(entries, 1, sizeof entries), memset(signs, 1, sizeof signs);
    spencer_matrix view = spencer_dense_matrix(M, N, SPENCER_INT8, entries);
    spencer_settings settings = spencer_default_settings();
    spencer_job job;
    spencer_source source;
    spencer_job_open(&job, &settings, spencer_choose_kernels());
    spencer_source_open(&job, &view, &source);
    spencer_admit(&job, &source, NULL);
    row_list rows = spencer_read_rows(&job, &source, NULL);
    CHECK(spencer_open_solver(&job, &source, &rows, NULL, false).rows == M);
    stop_soon(&job);
    CHECK(spencer_open_solver(&job, &source, &rows, NULL, false).rows < M / 2 && job.stopped);
    stop_soon(&job);
    CHECK(!spencer_read_rows(&job, &source, NULL).values && job.stopped);
    stop_soon(&job);
    spencer_search search = {&job, &source, {M, N}, .signs = signs, .best = INFINITY};
    spencer_exhaustive_engine.run(&search, 1);
    CHECK(job.stopped && job.ticks == 0 && !job.status);
    spencer_job_close(&job);
}

static long comparisons;
static int counted(const void *left, const void *right) {
    return comparisons++, by_key(left, right);
}

static void check_long_sort(void) {
    enum { COUNT = 140001 };
    static ranked items[COUNT], expected[COUNT];
    spencer_random random = {1};
    for (int k = 0; k < COUNT; k++)
        items[k] = expected[k] = (ranked){(double)random_below(&random, 1000), k, 0};
    sort_ranked(expected, COUNT);
    spencer_settings settings = spencer_default_settings();
    spencer_job job;
    spencer_job_open(&job, &settings, NULL);
    spencer_sort(&job, items, COUNT, sizeof *items, counted);
    CHECK(memcmp(items, expected, sizeof items) == 0);
    long whole = comparisons;
    stop_soon(&job);
    spencer_sort(&job, items, COUNT, sizeof *items, counted);
    CHECK(comparisons - whole < whole / 4);
    spencer_job_close(&job);
}

void test_engines(bool fail_allocations) {
    const problem problems[] = {
        {BITS, 131, 257, 0.5, false, SPENCER_METHOD_AUTO},
        {REAL, 70, 257, 1, true, SPENCER_METHOD_MESSAGES},
        {WALSH, 120, 128, 1, false, SPENCER_METHOD_MESSAGES},
        {BITS, 90, 71, 0.03, false, SPENCER_METHOD_AUTO},
        {SMALL, 67, 33, 0.1, true, SPENCER_METHOD_AUTO},
        {LARGE, 67, 33, 0.9, false, SPENCER_METHOD_REPAIR},
        {NESTED, 70, 111, 1, false, SPENCER_METHOD_AUTO},
        {NESTED, 70, 111, 1, true, SPENCER_METHOD_AUTO},
        {STIFF, 70, 41, 1, true, SPENCER_METHOD_AUTO},
        {REAL, 3, 150, 1, false, SPENCER_METHOD_AUTO},
        {REAL, 1, 50, 0.9, true, SPENCER_METHOD_AUTO},
        {SMALL, 2, 24000, 1, true, SPENCER_METHOD_RELAX},
        {BLOCKS, 66, 66, 1, true, SPENCER_METHOD_AUTO},
        {REAL, 60, 50, 0.06, true, SPENCER_METHOD_AUTO},
        {SMALL, 18, 18, 1, false, SPENCER_METHOD_LEARNING},
        {REAL, 6, 90, 1, true, SPENCER_METHOD_LATTICE},
        {LARGE, 3, 26, 1, false, SPENCER_METHOD_AUTO},
        {REAL, 4, 700, 1, false, SPENCER_METHOD_AUTO},
        {REAL, 200, 12, 1, false, SPENCER_METHOD_AUTO},
        {LARGE, 120, 90, 0.15, false, SPENCER_METHOD_RELAX},
        {FACTORS, 131, 141, 1, true, SPENCER_METHOD_MESSAGES},
        {NESTED, 135, 300, 0.9, false, SPENCER_METHOD_AUTO},
        {RING, 71, 71, 1, false, SPENCER_METHOD_AUTO},
        {SHORT_RING, 120, 60, 1, false, SPENCER_METHOD_AUTO},
        /* Lines long enough to fill the products' narrow sums more than once. */
        {BITS, 1100, 130, 0.5, false, SPENCER_METHOD_MESSAGES, 0.01},
        {SMALL, 1100, 130, 1, false, SPENCER_METHOD_MESSAGES, 0.01},
    };
    for (size_t k = 0; k < sizeof problems / sizeof *problems; k++)
        print_digest("engines", k, check_problem(problems[k], fail_allocations));
    check_loading_stops();
    check_long_sort();
}

static void *check_in_thread(void *p) {
    static uint64_t digest;
    digest = check_problem(*(problem *)p, false);
    return &digest;
}

/* Large enough that each call starts its own threads, and two such calls at once. */
void test_threads(void) {
    problem problems[] = {
        {BITS, 1500, 1500, 0.5, false, SPENCER_METHOD_AUTO},
        {REAL, 750, 750, 1, true, SPENCER_METHOD_AUTO},
        {FACTORS, 700, 700, 1, false, SPENCER_METHOD_MESSAGES},
        {REAL, 70, 30, 0.1, false, SPENCER_METHOD_RELAX, 2}, /* independent starts */
    };
    pthread_t other;
    CHECK(pthread_create(&other, NULL, check_in_thread, problems) == 0);
    for (size_t k = 1; k < sizeof problems / sizeof *problems; k++)
        print_digest("threads", k, check_problem(problems[k], false));
    void *digest;
    CHECK(pthread_join(other, &digest) == 0);
    print_digest("threads", 0, *(uint64_t *)digest);

    /* Sparse levels are shared only when they are long. */
    enum { N = 80000, DEGREE = 2 };
    static int32_t offsets[N + 1], rows[DEGREE * N];
    static float values[DEGREE * N];
    static int8_t signs[2][N];
    spencer_random random = {1};
    for (int k = 0; k < DEGREE * N; k++) {
        rows[k] = (int32_t)(k % DEGREE + DEGREE * random_below(&random, N / DEGREE));
        values[k] = (float)random_uniform(&random);
        offsets[k / DEGREE + 1] = k + 1;
    }
    spencer_matrix matrix = spencer_sparse_matrix(SPENCER_CSC, N, N, DEGREE * N, SPENCER_INT32,
                                                  offsets, rows, SPENCER_FLOAT32, values);
    spencer_settings settings = spencer_default_settings();
    settings.effort = 0.1;
    for (int k = 0; k < 2; k++) {
        settings.threads = 1 + 2 * k;
        CHECK(spencer_color(&matrix, &settings, signs[k], NULL) == SPENCER_OK);
    }
    CHECK(memcmp(signs[0], signs[1], N) == 0);
    print_digest("sparse", 0, add_to_digest(0, signs[0], N));
}
