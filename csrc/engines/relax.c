/* Relax: coordinate descent on x in [-1, 1]^n, against a weighted penalty on row sums beyond
 * kappa, while a growing push gamma drives each coordinate to an end. */
#include "engines/engines.h"

/* Kappa is a share of the largest sum. Pairs give a value at the first sweep and at the last. Each
 * style was tuned on a mix of matrices of its kind. */
typedef struct style {
    double start, push[2], push_curve, kappa[2];
    float step, floor, memory, gain, rest_per_push, longest_rest, least_move;
} style;

/* SMOOTH penalizes nearly every row, which does better where columns are orthogonal. SPARSE spares
 * trips to memory, by long rests and by leaving out small moves. */
enum { RELAX_DENSE, RELAX_SMOOTH, RELAX_SPARSE };

static const style STYLES[] = {
    [RELAX_DENSE] = {0.5, {0.03, 1}, 1, {0.5, 0.5}, 1.8f, 0.05f, 0.95f, 0.3f, 4, 3, 0},
    [RELAX_SMOOTH] = {1.5, {0.03, 1.2}, 1, {0.07, 0.05}, 2, 0.01f, 0.87f, 0.35f, 4, 3, 0},
    [RELAX_SPARSE] = {0.15, {0.011, 0.65}, 0.35, {0, 0.1}, 2.2f, 0.02f, 0.66f, 1.15f, 5, 20, 0.04f},
};

enum { COLUMNS_PER_POLL = 256, REWEIGH_COST = 60 /* of a block, in vectorized entries */ };
/* Sweeps at effort 1. A small matrix gets more, up to SMALL_WORK entries; beyond MOST_SWEEPS a
 * fresh start gains more. With fewer than LEAST_SWEEPS, the push ends before the sums have come
 * down. */
static const double DENSE_SWEEPS = 60, SPARSE_SWEEPS = 24, MOST_SWEEPS = 300, SMALL_WORK = 4e8,
                    LEAST_SWEEPS = 6;
/* Where sums are whole and small (below COARSE after Relax, or COARSE_RESULT after Repair), the
 * last step down is a large gain. Elsewhere Repair gets only FINE_REPAIR of its passes, and only a
 * matrix ten times smaller gets further starts. */
static const double COARSE_RESULT = 40, FINE_REPAIR = 0.3, FINE_STARTS = 0.1, MOST_RESTARTS = 5;
/* On a tiny matrix of reals, many starts of this effort beat a few long ones. */
static const double SHORT_START = 0.25, TINY_PASS = 3e4;
static const double ROUGH_SHARE = 1.0 / 3; /* of the effort, where flips of many columns follow */

typedef struct sweeping {
    const spencer_kernels *kernels;
    relax_sweep sweep;
    int64_t first;
} sweeping;

static void relax_range(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const sweeping *self = context;
    self->kernels->relax.sweep_columns(&self->sweep, self->first + begin, self->first + end);
}

static void reweigh_range(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const sweeping *self = context;
    self->kernels->relax.reweigh_blocks(&self->sweep, begin, end);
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
    int usual = search->store.sparse ? RELAX_SPARSE : RELAX_DENSE;
    const style own = STYLES[search->start % 2 ? RELAX_SMOOTH : usual];
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    int64_t mark = job->blocks_taken;
    float *x = TAKE(job, store->columns, float), *state = spencer_new_state(search);
    int32_t *order = TAKE(job, store->sparse ? 0 : store->columns, int32_t);
    sweeping self = {job->kernels,
                     {store, order, x, state, .step = own.step, .floor = own.floor,
                      .rest_per_push = own.rest_per_push, .longest_rest = own.longest_rest,
                      .least_move = own.least_move, .end = 1, .memory = own.memory},
                     0};
    self.sweep.rest = TAKE(job, store->columns, uint8_t);
    self.sweep.log_weights = TAKE(job, 8 * store->blocks, float);
    if (job->status) return;
    for (int64_t j = 0; j < store->columns; j++)
        x[j] = (float)(own.start * (2 * random_uniform(&search->random) - 1));
    self.sweep.kappa = (float)spencer_store_sums(job, store, x, state) / 2;
    for (schedule plan = spencer_start_schedule(job, sweeps, pass_cost(store));
         spencer_next_step(job, &plan);) {
        self.sweep.gamma =
            (float)(own.push[0] * pow(own.push[1] / own.push[0], pow(plan.phase, own.push_curve)));
        sweep_once(search, &self, order);
        float largest = job->kernels->largest_sum(store, state) + 1e-12f;
        double share = own.kappa[0] + (own.kappa[1] - own.kappa[0]) * plan.phase;
        self.sweep.kappa = (self.sweep.kappa + (float)share * largest) / 2;
        self.sweep.gain = own.gain / largest / largest;
        spencer_parallel(job, store->blocks, REWEIGH_COST, reweigh_range, &self);
    }
    spencer_offer(search, x, state, SPENCER_METHOD_RELAX);
    spencer_release(job, mark);
}

static bool run_once(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    double fewest = store->sparse ? SPARSE_SWEEPS : DENSE_SWEEPS;
    double sweeps = effort * clamp(SMALL_WORK / pass_cost(store), fewest, MOST_SWEEPS);
    spencer_relax(search, (int64_t)GREATER(sweeps, LEAST_SWEEPS));
    spencer_repair(search, effort, is_coarse(search, COARSE) ? 1 : FINE_REPAIR);
    return false;
}

/* On a small matrix, success turns more on the start than on the length of the search. */
bool spencer_relax_and_repair(spencer_search *search, double effort) {
    double pass = pass_cost(&search->store), longest = SHORT_START * GREATER(pass / TINY_PASS, 1);
    bool is_tiny = pass * MOST_RESTARTS <= SMALL_PASS * FINE_STARTS && !search->store.integral;
    spencer_run_starts(
        search, (starts){run_once, is_tiny ? LESSER(effort, 4 * longest) : effort, 1, 0, true});
    if (!search_goes_on(search)) return false;
    double count = floor(LESSER(
        SMALL_PASS * (is_coarse(search, COARSE_RESULT) ? 1 : FINE_STARTS) / pass, MOST_RESTARTS));
    double each = is_tiny ? LESSER(effort / 2, longest) : effort / 2;
    spencer_run_starts(search,
                       (starts){run_once, each, (int)(count * effort / 2 / each + 0.5), 1, true});
    return false;
}

static bool run(spencer_search *search, double effort) {
    return spencer_relax_and_repair(search, effort * (has_few_real_rows(search) ? ROUGH_SHARE : 1));
}

const spencer_engine spencer_relax_engine = {SPENCER_METHOD_RELAX, NULL, run};
