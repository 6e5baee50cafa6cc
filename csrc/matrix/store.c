/* Chooses the store's form, and takes whole products with it. */
#include "matrix/store.h"

/* In vectorized entries: one sparse entry, and the work of a visit that is not in its entries. */
static const double SPARSE_ENTRY_COST = 20, VISIT_COST = 80;
static const double FEW_ENTRIES = 1 << 23;
/* Keeps squares within float range. Only a target far out of reach is cut. */
static const double FARTHEST_TARGET = 0x1p44;

static void choose_form(spencer_job *job, const spencer_source *source,
                        const spencer_survey *survey, spencer_store *store) {
    double largest = survey_largest(survey);
    double unit = spencer_find_unit(job, source, survey, INT16_MAX);
    store->integral = unit > 0;
    store->scale = store->integral ? unit : ldexp(1, ilogb(largest));
    store->kind = !store->integral                       ? KIND_FLOAT
                  : largest < INT8_MAX * unit + unit / 2 ? KIND_INT8
                                                         : KIND_INT16;
    double entries = (double)store->rows * (double)store->columns;
    double density = (double)survey->nonzeros / entries;
    /* Below these, dense copies would take more than 2.5 times a sparse source's memory. For few
     * entries that matters less than message passing, which needs a dense store. */
    bool is_light = store->kind == KIND_INT8 || entries <= FEW_ENTRIES;
    store->sparse = density < (survey->two_valued ? 0.05 : is_light ? 0.17 : 0.26);
    if (survey->two_valued && (!store->sparse || survey->low == 0)) store->kind = KIND_BITS;
    store->column_cost =
        VISIT_COST + (double)store->rows * (store->sparse ? SPARSE_ENTRY_COST * density : 1);
}

typedef struct row_pass {
    spencer_job *job;
    const spencer_store *store;
    const float *x;
    float *state;
} row_pass;

static row_profile profile_of(const spencer_store *store, int64_t first, int64_t last) {
    double count = (double)(last - first);
    if (store->kind == KIND_BITS) return (row_profile){count, count, count, count > 0};
    row_profile profile = {0};
    for (int64_t k = first; k < last; k++) {
        double value = stored_value(store->kind, store->by_row.values, k);
        profile.sum += value;
        profile.magnitude += fabs(value);
        profile.squares += value * value;
        profile.largest = GREATER(profile.largest, fabs(value));
    }
    return profile;
}

static void profile_sparse(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const spencer_store *store = ((row_pass *)context)->store;
    const int64_t *offsets = store->by_row.offsets;
    for (int64_t i = begin; i < end; i++)
        store->profiles[i] = profile_of(store, offsets[i], offsets[i + 1]);
}

/* Runs `step` on patches of a dense store small enough for the kernels' float accumulators. */
typedef void (*patch_step)(const row_pass *pass, store_patch patch, double *totals);

static void over_band(const row_pass *pass, int64_t band, int worker, patch_step step,
                      double *totals) {
    const spencer_store *store = pass->store;
    store_patch patch = {.first_block = band * PATCH_BLOCKS};
    patch.blocks = (int)LESSER(PATCH_BLOCKS, store->blocks - patch.first_block);
    for (; patch.first_column < store->columns; patch.first_column += PATCH_COLUMNS) {
        patch.columns = (int)LESSER(PATCH_COLUMNS, store->columns - patch.first_column);
        step(pass, patch, totals);
        if ((patch.first_column + PATCH_COLUMNS) % (1 << 16) == 0 &&
            spencer_task_cancelled(pass->job, worker))
            return;
    }
}

static void profile_patch(const row_pass *pass, store_patch patch, double *totals) {
    (void)totals;
    pass->job->kernels->profile_patch(pass->store, patch);
}

static void profile_dense(void *context, int64_t begin, int64_t end, int worker) {
    for (int64_t band = begin; band < end; band++)
        over_band(context, band, worker, profile_patch, NULL);
}

static void multiply_patch(const row_pass *pass, store_patch patch, double *totals) {
    pass->job->kernels->multiply_patch(pass->store, patch, pass->x, totals);
}

static void sum_dense(void *context, int64_t begin, int64_t end, int worker) {
    const row_pass *pass = context;
    for (int64_t band = begin; band < end; band++) {
        double totals[8 * PATCH_BLOCKS] = {0};
        over_band(pass, band, worker, multiply_patch, totals);
        int64_t first = band * 8 * PATCH_BLOCKS;
        for (int64_t i = first; i < LESSER(first + 8 * PATCH_BLOCKS, pass->store->rows); i++)
            pass->state[state_slot(i)] = (float)(totals[i - first] - pass->store->target[i]);
    }
}

/* Fetching ahead keeps memory busy across the ends of rows, which cannot be predicted. */
FORCE_INLINE void sum_rows(const row_pass *pass, int64_t begin, int64_t end, store_kind kind) {
    enum { AHEAD = 48 };
    const store_lines lines = pass->store->by_row;
    const int64_t last = lines.offsets[end];
    const float *x = pass->x;
    for (int64_t i = begin; i < end; i++) {
        const int64_t stop = lines.offsets[i + 1], ahead = stop + AHEAD < last ? AHEAD : 0;
        double sum = 0;
        for (int64_t k = lines.offsets[i]; k < stop; k++) {
            PREFETCH(x + lines.positions[k + ahead]);
            sum += stored_value(kind, lines.values, k) * x[lines.positions[k]];
        }
        pass->state[sum_slot(true, i)] = (float)(sum - pass->store->target[i]);
    }
}

static void sum_sparse(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const row_pass *pass = context;
    switch (pass->store->kind) {
    case KIND_BITS: sum_rows(pass, begin, end, KIND_BITS); break;
    case KIND_INT8: sum_rows(pass, begin, end, KIND_INT8); break;
    case KIND_INT16: sum_rows(pass, begin, end, KIND_INT16); break;
    default: sum_rows(pass, begin, end, KIND_FLOAT);
    }
}

static void over_rows(row_pass *pass, spencer_task sparse_task, spencer_task dense_task) {
    const spencer_store *store = pass->store;
    int64_t count = store->sparse ? store->rows : divide_up(store->blocks, PATCH_BLOCKS);
    spencer_parallel(pass->job, count, store->column_cost * (double)store->columns / (double)count,
                     store->sparse ? sparse_task : dense_task, pass);
}

double spencer_store_sums(spencer_job *job, const spencer_store *store, const float *x,
                          float *state) {
    over_rows(&(row_pass){job, store, x, state}, sum_sparse, sum_dense);
    return job->kernels->largest_sum(store, state);
}

void spencer_store_build(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, spencer_random *random,
                         spencer_store *store) {
    *store = (spencer_store){.rows = source->view.rows,
                             .columns = source->view.columns,
                             .blocks = divide_up(source->view.rows, 8)};
    choose_form(job, source, survey, store);
    if (store->sparse)
        spencer_store_sparse(job, source, survey, random, store);
    else
        spencer_store_dense(job, source, survey, store);
    store->target = TAKE(job, store->rows, double);
    store->profiles = TAKE(job, 8 * store->blocks, row_profile);
    if (!spencer_poll(job)) return;
    for (int64_t i = 0; source->target && i < store->rows; i++)
        store->target[i] =
            clamp(source->target[i] / store->scale, -FARTHEST_TARGET, FARTHEST_TARGET);
    over_rows(&(row_pass){.job = job, .store = store}, profile_sparse, profile_dense);
}
