/* Repair: aim just below the best discrepancy, pick a row beyond the aim, and flip the column that
 * helps it at the least cost to the others. A row that cannot be helped gains weight. */
#include "engines/engines.h"

/* Short columns are cheap to try, so a step tries more of them. */
enum { FEWEST_CANDIDATES = 128, STEP_COST = 250000, BARRED_STEPS = 3, STEPS_PER_POLL = 16 };
/* Shares of the aim beyond which a row is penalized; and of the best, by which a real aim falls. */
static const float DENSE_THRESHOLD = 0.77f, SPARSE_THRESHOLD = 0.55f;
static const double REAL_STEP = 0.015;
/* An aim is given up if, at the pace between two reviews, more rows than this would stay beyond it.
 */
enum { REVIEWS = 12, HOPELESS_ROWS = 40, BATCH = 16 };
/* Passes at effort 1. A small matrix gets more, up to SMALL_WORK entries. */
static const double FEWEST_PASSES = 2, MOST_PASSES = 3000, SMALL_WORK = 6e8;
/* Shares of that work. Pairing leaves single columns that Repair can move, unless Multiflip follows
 * and moves them; other engines leave less. */
static const double AFTER_PAIRING = 0.3, AFTER_OTHERS = 0.1;

typedef struct repairing {
    spencer_search *search;
    const spencer_store *store;
    float *x, *state, aim, grain;
    int32_t *suspects; /* every row beyond the aim, and some that no longer are */
    uint8_t *listed;
    int64_t suspect_count, recent[BARRED_STEPS], flips;
    double spent, next_review;
    int64_t reviewed; /* rows beyond the aim at the last review, or 0 */
} repairing;

static bool beyond_aim(const repairing *self, int64_t row) {
    return fabsf(self->state[sum_slot(self->store->sparse, row)]) > self->aim;
}

static void suspect(repairing *self, int64_t row) {
    if (!beyond_aim(self, row) || self->listed[row]) return;
    self->listed[row] = 1;
    self->suspects[self->suspect_count++] = (int32_t)row;
}

static int64_t pick_row(repairing *self) {
    while (self->suspect_count) {
        int64_t k = random_below(&self->search->random, self->suspect_count);
        int64_t row = self->suspects[k];
        if (beyond_aim(self, row)) return row;
        self->listed[row] = 0;
        self->suspects[k] = self->suspects[--self->suspect_count];
    }
    return -1;
}

static void suspect_all(repairing *self) {
    for (int64_t i = 0; i < self->store->rows; i++) suspect(self, i);
    self->spent += 4 * (double)self->store->rows;
}

static void lower_aim(repairing *self) {
    const spencer_search *search = self->search;
    double held = search->job->kernels->largest_sum(self->store, self->state);
    double best = LESSER(search->best / self->store->scale, held);
    double lower = search->lower / self->store->scale;
    bool whole = self->store->integral && !search->source->target && best < 100;
    double aim = whole ? nearest(best) - 1 : best * (1 - REAL_STEP * self->grain);
    self->aim = (float)LESSER(GREATER(aim, lower * (1 + 1e-7)), best * (1 - 2e-7));
    self->reviewed = 0;
    suspect_all(self);
}

static void flip(repairing *self, int64_t column) {
    const spencer_store *store = self->store;
    self->x[column] = -self->x[column];
    self->search->job->kernels->add_column(store, column, 2 * self->x[column], self->state);
    self->recent[self->flips++ % BARRED_STEPS] = column;
    if (!store->sparse) {
        suspect_all(self);
        return;
    }
    const store_lines *lines = &store->by_column;
    for (int64_t k = lines->offsets[column]; k < lines->offsets[column + 1]; k++)
        suspect(self, lines->positions[k]);
}

static bool barred(const repairing *self, int64_t column) {
    for (int k = 0; k < BARRED_STEPS; k++)
        if (self->recent[k] == column) return true;
    return false;
}

static void help_row(repairing *self, int64_t row) {
    const spencer_store *store = self->store;
    const store_lines *lines = &store->by_row;
    int64_t first = store->sparse ? lines->offsets[row] : 0;
    int64_t length = store->sparse ? lines->offsets[row + 1] - first : store->columns;
    /* A prime above any length, so the stride reaches every entry. */
    int64_t stride = 2654435761 % GREATER(length, 1),
            at = random_below(&self->search->random, length);
    float side = self->state[sum_slot(self->store->sparse, row)] > 0 ? 1.0f : -1.0f, least = 0;
    int64_t chosen = -1, tried = 0, seen = 0;
    float usual = store->sparse ? SPARSE_THRESHOLD : DENSE_THRESHOLD;
    float threshold = (1 - (1 - usual) * self->grain) * self->aim;
    double candidates = GREATER(STEP_COST / store->column_cost, FEWEST_CANDIDATES);
    while (seen < length && (double)tried < candidates) {
        /* Listing a batch first lets its columns be fetched from memory together. */
        int64_t batch[BATCH];
        int count = 0;
        for (; seen < length && count < BATCH; seen++) {
            at += at + stride < length ? stride : stride - length;
            int64_t column = store->sparse ? lines->positions[first + at] : at;
            float entry = store->sparse ? stored_value(store->kind, lines->values, first + at)
                                        : dense_entry(store, row, column);
            if (store->sparse) PREFETCH(store->by_column.offsets + column);
            batch[count] = column;
            count += (entry * self->x[column] * side > 0) & !barred(self, column);
        }
        for (int k = 0; store->sparse && k < count; k++) {
            PREFETCH(store->by_column.positions + store->by_column.offsets[batch[k]]);
            PREFETCH(store->by_column.positions + store->by_column.offsets[batch[k] + 1]);
        }
        for (int k = 0; k < count; k++, tried++) {
            float change = self->search->job->kernels->penalty_change(
                store, batch[k], -2 * self->x[batch[k]], self->state, threshold);
            if (change < least) least = change, chosen = batch[k];
        }
    }
    self->spent += store->column_cost * (double)(tried + 1) + 20 * (double)seen;
    if (chosen >= 0) {
        flip(self, chosen);
        return;
    }
    self->state[weight_slot(store->sparse, row)] += 1;
    if (!tried) self->recent[self->flips++ % BARRED_STEPS] = -1;
}

static void keep_if_better(repairing *self) {
    spencer_search *search = self->search;
    const spencer_store *store = self->store;
    self->spent += 4 * (double)store->columns;
    spencer_keep(search, self->x, search->job->kernels->largest_sum(store, self->state),
                 search->method ? search->method : SPENCER_METHOD_REPAIR);
}

static bool is_hopeless(repairing *self, double budget) {
    if (self->spent < self->next_review) return false;
    int64_t before = self->reviewed, now = 0;
    for (int64_t k = 0; k < self->suspect_count; k++) now += beyond_aim(self, self->suspects[k]);
    self->reviewed = now;
    self->next_review = self->spent + budget / REVIEWS;
    if (!before || now <= HOPELESS_ROWS) return false;
    double reviews_left = REVIEWS * (1 - self->spent / budget);
    return (double)now * pow((double)now / (double)before, 2 * reviews_left) > HOPELESS_ROWS;
}

void spencer_repair_finely(spencer_search *search, double effort, double share, double grain) {
    if (!search_goes_on(search)) return;
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    double pass = pass_cost(store);
    double budget = effort * pass * clamp(share * SMALL_WORK / pass, FEWEST_PASSES, MOST_PASSES);
    int64_t mark = job->blocks_taken;
    repairing self = {
        .search = search, .store = store, .grain = (float)grain, .recent = {-1, -1, -1}};
    self.x = TAKE(job, store->columns, float);
    self.state = spencer_new_state(search);
    self.suspects = TAKE(job, store->rows, int32_t);
    self.listed = TAKE(job, store->rows, uint8_t);
    if (job->status) return;
    for (int64_t j = 0; j < store->columns; j++) self.x[j] = search->signs[store_origin(store, j)];
    spencer_store_sums(job, store, self.x, self.state);
    keep_if_better(&self);
    double start = job->fraction;
    lower_aim(&self);
    for (int64_t step = 0; self.spent < budget; step++) {
        if (step % STEPS_PER_POLL == 0) {
            job->fraction = start + (1 - start) * self.spent / budget / 2;
            if (!search_goes_on(search) || is_hopeless(&self, budget)) break;
        }
        int64_t row = pick_row(&self);
        if (row >= 0) {
            help_row(&self, row);
            continue;
        }
        keep_if_better(&self);
        if (!search_goes_on(search)) break;
        lower_aim(&self);
    }
    keep_if_better(&self);
    job->ticks += self.spent;
    spencer_release(job, mark);
}

void spencer_repair(spencer_search *search, double effort, double share) {
    spencer_repair_finely(search, effort, share, 1);
}

/* Relax ends with Repair by itself. After message passing, single flips gain only if rows are few.
 */
static bool suits(const spencer_search *search) {
    bool is_done =
        search->method == SPENCER_METHOD_MESSAGES && pass_cost(&search->store) >= SMALL_PASS;
    return is_asked_for(search, SPENCER_METHOD_REPAIR) ||
           (search->settled && !is_done && search->distinct.count != 1);
}

static bool run(spencer_search *search, double effort) {
    double share = search->method == SPENCER_METHOD_PAIRING && !search->distinct.count
                       ? AFTER_PAIRING
                       : AFTER_OTHERS;
    if (search->method == SPENCER_METHOD_RELAX) effort /= 2; /* a sample has had its Repair */
    spencer_repair(search, effort, is_asked_for(search, SPENCER_METHOD_REPAIR) ? 1 : share);
    return false;
}

const spencer_engine spencer_repair_engine = {SPENCER_METHOD_REPAIR, suits, run};
