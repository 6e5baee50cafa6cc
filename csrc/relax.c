/* Relax: coordinate descent on x in [-1, 1]^n, against a weighted penalty on row sums beyond
 * kappa, while a growing push gamma drives each coordinate to an end. */
#include "search.h"

static const double FIRST_PUSH = 0.03;
enum { COLUMNS_PER_POLL = 256 };

typedef struct sweeping {
    const spencer_kernels *kernels;
    relax_sweep sweep;
    int64_t first;
} sweeping;

static void relax_range(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const sweeping *self = context;
    self->kernels->relax_columns(&self->sweep, self->first + begin, self->first + end);
}

static void sweep_once(spencer_search *search, sweeping *self, int32_t *order) {
    const spencer_store *store = &search->store;
    if (store->sparse) {
        for (int64_t level = 0; level < store->level_count; level++) {
            self->first = store->levels[level];
            spencer_parallel(search->job, store->levels[level + 1] - self->first,
                             store->column_cost, relax_range, self);
            if (level % COLUMNS_PER_POLL == 0 && !spencer_poll(search->job)) return;
        }
        return;
    }
    random_permutation(&search->random, order, store->columns);
    for (int64_t j = 0; j < store->columns && spencer_poll(search->job); j += COLUMNS_PER_POLL)
        relax_range(self, j, LESSER(j + COLUMNS_PER_POLL, store->columns), 0);
}

void spencer_relax(spencer_search *search, int64_t sweeps) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    int64_t mark = job->blocks_taken;
    float *x = TAKE(job, store->columns, float), *state = spencer_new_state(search);
    float *log_weights = TAKE(job, 8 * store->blocks, float);
    int32_t *order = TAKE(job, store->sparse ? 0 : store->columns, int32_t);
    sweeping self = {job->kernels,
                     {store, order, x, state, TAKE(job, store->columns, uint8_t), .step = 1.8f,
                      .floor = 0.05f, .rest_per_push = 4, .longest_rest = 3},
                     0};
    if (job->status) return;
    for (int64_t j = 0; j < store->columns; j++)
        x[j] = (float)(random_uniform(&search->random) - 0.5);
    self.sweep.kappa = (float)spencer_store_sums(job, store, x, state) / 2;
    for (schedule plan = spencer_start_schedule(job, sweeps); spencer_next_step(job, &plan);) {
        self.sweep.gamma = (float)pow(FIRST_PUSH, 1 - plan.phase);
        sweep_once(search, &self, order);
        float largest = job->kernels->largest_sum(state, store->blocks) + 1e-12f;
        self.sweep.kappa = self.sweep.kappa / 2 + largest / 4;
        job->kernels->reweigh(state, log_weights, store->blocks, 0.95f, 0.3f / largest / largest);
    }
    spencer_offer(search, x, state, SPENCER_METHOD_RELAX);
    spencer_release(job, mark);
}
