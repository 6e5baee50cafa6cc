/* Decides which rows of a stretch of the order go in its first half, and then does so for each
 * half.
 *
 * If every row counted half on each side of the cut, the gaps there would be the mean of the gaps
 * at the stretch's two ends. Starting from that, the rows are taken in pairs, and the one that
 * lowers the gaps' weighted squares goes first. Exchanges between the halves lower them further.
 * Since the ends' gaps are counted, an error at one cut is made up for at the next ones.
 *
 * A line is an array of the gaps at one cut: those of the scores, and then those of a tree over
 * each ladder's bins, coarse levels first. Features may be too many to keep in every line, so a
 * stretch works out the gaps of only those that its rows have. */
#include "order/order.h"
#include "order/tuning.h"

enum { MOST_LEVELS = 4, MOST_DEPTH = 32, PART_DEPTH = 3, PARTS = 1 << PART_DEPTH, LOOKAHEAD = 16 };

typedef struct stretch {
    int64_t begin, end;
    float *first_gaps, *last_gaps;
    double *seen; /* for a part that is left to a thread: each feature's total before it */
} stretch;

typedef struct halving {
    const order_search *search;
    int levels, shifts[MOST_LEVELS];
    int64_t firsts[MOST_LEVELS + 1]; /* where each level begins in a line */
    float *shares;                   /* a line with what an average row adds to each sum */
    double row_work;
    uint64_t seed;
    stretch parts[PARTS];
    int part_count;
    shared_count done;
} halving;

/* The state of one thread, which halves a stretch depth first, from left to right. */
typedef struct descent {
    halving *plan;
    spencer_job *job;
    spencer_random random;
    bool puts_off; /* it makes only the first cuts, and lists the parts for threads to finish */
    float *lines;  /* one for each depth */
    double *seen;
    float *feature_gaps, *steps; /* the steps are zero between uses */
    /* The line of the present cut, and how many levels of the trees it uses. */
    float *gaps;
    int levels;
} descent;

static inline int64_t node_of(const halving *plan, int level, int64_t ladder, uint8_t bin) {
    int shift = plan->shifts[level];
    return plan->firsts[level] + ((ladder * plan->search->table->bins + bin) >> shift);
}

static void add_counts(const descent *self, int64_t row, float times) {
    const split_table *table = self->plan->search->table;
    const uint8_t *bins = table->rungs + row * table->ladders;
    for (int level = 0; level < self->levels; level++)
        for (int64_t j = 0; j < table->ladders; j++)
            self->gaps[node_of(self->plan, level, j, bins[j])] += times;
    EACH_ENTRY(table, row, at)
    self->feature_gaps[table->entries[at]] += times * amount_at(table, at);
}

/* Updates the gaps for `times` one row leaving the first half, and as much of another coming in. */
static void exchange(const descent *self, int64_t leaving, int64_t coming, float times) {
    const order_search *search = self->plan->search;
    self->job->kernels->add_exchange(self->gaps, 1, values_of(search, leaving),
                                     values_of(search, coming), search->width, times);
    add_counts(self, leaving, -times), add_counts(self, coming, times);
}

static float price_features(const descent *self, int64_t leaving, int64_t coming, float own) {
    const split_table *table = self->plan->search->table;
    float price = 0;
    EACH_ENTRY(table, leaving, at) self->steps[table->entries[at]] -= amount_at(table, at);
    EACH_ENTRY(table, coming, at) self->steps[table->entries[at]] += amount_at(table, at);
    for (int side = 0; side < 2; side++) {
        EACH_ENTRY(table, side ? coming : leaving, at) {
            int32_t f = table->entries[at];
            float step = self->steps[f];
            price += table->feature_weights[f] * step * (self->feature_gaps[f] + own * step);
            self->steps[f] = 0;
        }
    }
    return price;
}

/* With `own` 0.5, half of what exchanging two rows would add to the weighted squares of the gaps.
 * With `own` 0, only the part of that which is linear in the gaps. */
static float price(const descent *self, int64_t leaving, int64_t coming, float own) {
    const halving *plan = self->plan;
    const order_search *search = plan->search;
    const split_table *table = search->table;
    const uint8_t *from = table->rungs + leaving * table->ladders;
    const uint8_t *to = table->rungs + coming * table->ladders;
    float trees = 0;
    for (int64_t j = 0; j < table->ladders; j++) {
        float tree = 0;
        int apart = 0;
        for (int level = 0; level < self->levels; level++) {
            int64_t out = node_of(plan, level, j, from[j]), in = node_of(plan, level, j, to[j]);
            tree += self->gaps[in] - self->gaps[out], apart += in != out;
        }
        trees += table->ladder_weights[j] * (tree + 2 * own * (float)apart);
    }
    return self->job->kernels->price_exchange(self->gaps, values_of(search, leaving),
                                              values_of(search, coming), search->width, own) +
           (float)NODE_WEIGHT * trees +
           (table->features ? price_features(self, leaving, coming, own) : 0);
}

/* Sets the gaps as if every row were half on each side. An odd row out is in the second half. */
static void open_cut(descent *self, const stretch *whole, int64_t cut) {
    const halving *plan = self->plan;
    const order_search *search = plan->search;
    const split_table *table = search->table;
    int64_t length = whole->end - whole->begin;
    for (self->levels = plan->levels; self->levels > 1; self->levels--)
        if (ROWS_PER_NODE * (table->bins >> plan->shifts[self->levels - 1]) <= (double)length)
            break;
    float odd = (float)(length % 2);
    for (int64_t at = 0; at < plan->firsts[self->levels]; at++)
        self->gaps[at] =
            (whole->first_gaps[at] + whole->last_gaps[at] + odd * plan->shares[at]) / 2;
    for (int64_t place = whole->begin; table->features && place < whole->end; place++) {
        if (!spencer_pace(self->job, (int64_t)plan->row_work)) return;
        EACH_ENTRY(table, search->order[place], at) {
            int32_t f = table->entries[at];
            self->feature_gaps[f] =
                (float)(self->seen[f] - (double)cut * share_of_feature(table, f));
        }
    }
    for (int64_t place = whole->begin; table->features && place < whole->end; place++) {
        if (!spencer_pace(self->job, (int64_t)plan->row_work)) return;
        EACH_ENTRY(table, search->order[place], at)
        self->feature_gaps[table->entries[at]] += amount_at(table, at) / 2;
    }
    if (!odd) return;
    int64_t last = search->order[whole->end - 1];
    for (int64_t j = 0; j < search->width; j++) self->gaps[j] -= values_of(search, last)[j] / 2;
    add_counts(self, last, -0.5f);
}

static void prefetch_row(const order_search *search, int64_t row) {
    PREFETCH(values_of(search, row));
    PREFETCH(search->table->rungs + row * search->table->ladders);
}

static void turn_pairs(descent *self, int32_t *left, int32_t *right, int64_t pairs) {
    const halving *plan = self->plan;
    for (int64_t k = 0; k < pairs && spencer_pace(self->job, (int64_t)plan->row_work); k++) {
        if (k + LOOKAHEAD < pairs) {
            prefetch_row(plan->search, left[k + LOOKAHEAD]);
            prefetch_row(plan->search, right[k + LOOKAHEAD]);
        }
        int32_t both[2] = {left[k], right[k]};
        int turns = price(self, both[0], both[1], 0) < 0;
        left[k] = both[turns], right[k] = both[!turns];
        exchange(self, right[k], left[k], 0.5f);
    }
}

static double count_passes(const halving *plan, int64_t end) {
    double rows = (double)plan->search->table->rows;
    if ((double)end <= EARLY_ROWS) rows = LESSER(rows, EARLY_ROWS);
    double passes = HALVING_WORK / (rows * logb(rows) * plan->row_work / 2);
    return plan->search->effort * LESSER(passes, MOST_PASSES);
}

static void try_exchanges(descent *self, const stretch *whole, int64_t cut) {
    const halving *plan = self->plan;
    int32_t *left = plan->search->order + whole->begin, *right = plan->search->order + cut;
    int64_t lefts = cut - whole->begin, rights = whole->end - cut;
    if (rights == 1) return;
    /* A short stretch soon runs out of pairs that it has not tried. */
    double passes = LESSER(count_passes(plan, whole->end), 2 * (double)rights);
    int64_t tries = (int64_t)(passes * LESSER((double)lefts, LONGEST_PASS));
    while (tries-- && spencer_pace(self->job, (int64_t)plan->row_work)) {
        int32_t *first = left + random_below(&self->random, lefts);
        int32_t *second = right + random_below(&self->random, rights), leaving = *first;
        if (price(self, leaving, *second, 0.5f) >= 0) continue;
        exchange(self, leaving, *second, 1);
        *first = *second, *second = leaving;
    }
}

static void pass_over(descent *self, const stretch *whole) {
    const order_search *search = self->plan->search;
    const split_table *table = search->table;
    for (int64_t place = whole->begin; table->features && place < whole->end; place++)
        EACH_ENTRY(table, search->order[place], at)
    self->seen[table->entries[at]] += amount_at(table, at);
}

static void *copy_of(spencer_job *job, const void *items, int64_t count, size_t size) {
    void *copy = spencer_take(job, count, size);
    return copy ? memcpy(copy, items, (size_t)count * size) : NULL;
}

static void put_off(descent *self, stretch part) {
    halving *plan = self->plan;
    int64_t line = plan->firsts[plan->levels];
    part.first_gaps = copy_of(self->job, part.first_gaps, line, sizeof(float));
    part.last_gaps = copy_of(self->job, part.last_gaps, line, sizeof(float));
    part.seen = copy_of(self->job, self->seen, plan->search->table->features, sizeof(double));
    plan->parts[plan->part_count++] = part;
}

static void descend(descent *self, stretch whole, int depth) {
    const halving *plan = self->plan;
    int64_t length = whole.end - whole.begin, cut = whole.begin + length / 2;
    if (!spencer_pace(self->job, 1)) return;
    bool is_part = self->puts_off && (depth == PART_DEPTH || (double)length < 2 * PART_ROWS);
    if (is_part) put_off(self, whole);
    if (is_part || length == 1) {
        pass_over(self, &whole);
        return;
    }
    float *gaps = self->gaps = self->lines + depth * plan->firsts[plan->levels];
    open_cut(self, &whole, cut);
    turn_pairs(self, plan->search->order + whole.begin, plan->search->order + cut, length / 2);
    try_exchanges(self, &whole, cut);
    descend(self, (stretch){whole.begin, cut, whole.first_gaps, gaps}, depth + 1);
    descend(self, (stretch){cut, whole.end, gaps, whole.last_gaps}, depth + 1);
}

static void run_descent(halving *plan, spencer_job *job, stretch whole, int64_t number) {
    int64_t features = plan->search->table->features;
    descent self = {plan, job, {random_mix(plan->seed + (uint64_t)number)}, number < 0};
    self.lines = TAKE(job, MOST_DEPTH * plan->firsts[plan->levels], float);
    self.feature_gaps = TAKE(job, features, float), self.steps = TAKE(job, features, float);
    self.seen = whole.seen;
    descend(&self, whole, 0);
}

static void order_part(void *context, spencer_job *job, int64_t number) {
    halving *plan = context;
    run_descent(plan, job, plan->parts[number], number);
    shared_add(&plan->done, 1);
    if (job->worker == 0)
        plan->search->job->fraction = (double)shared_load(&plan->done) / plan->part_count;
}

/* Each level has four times the nodes of the one above. */
static void plan_trees(halving *plan) {
    const order_search *search = plan->search;
    const split_table *table = search->table;
    int shift = 0;
    while (table->ladders && 1 << shift < table->bins) shift++;
    for (plan->firsts[0] = search->width; shift > 0; plan->levels++) {
        shift = plan->shifts[plan->levels] = GREATER(shift - 2, 0);
        plan->firsts[plan->levels + 1] =
            plan->firsts[plan->levels] + (int64_t)table->ladders * (table->bins >> shift);
    }
    plan->shares = TAKE(search->job, plan->firsts[plan->levels], float);
    int32_t *counts = TAKE(search->job, (int64_t)table->ladders * table->bins, int32_t);
    if (search->job->status) return;
    for (int64_t j = 0; j < search->width; j++) plan->shares[j] = (float)search->means[j];
    for (int64_t row = 0; row < table->rows && spencer_pace(search->job, table->ladders); row++)
        for (int64_t j = 0; j < table->ladders; j++)
            counts[j * table->bins + table->rungs[row * table->ladders + j]]++;
    for (int level = 0; level < plan->levels; level++)
        for (int64_t at = 0; at < (int64_t)table->ladders * table->bins; at++)
            plan->shares[plan->firsts[level] + (at >> plan->shifts[level])] +=
                (float)counts[at] / (float)table->rows;
}

void spencer_order_by_halves(order_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t mark = job->blocks_taken;
    halving plan = {search, .seed = random_bits(&search->random)};
    plan_trees(&plan);
    plan.row_work = 8 + (double)search->width / 8 + 2.0 * plan.levels * table->ladders +
                    6 * (double)entry_count(table) / (double)table->rows;
    float *no_gaps = TAKE(job, plan.firsts[plan.levels], float);
    double *seen = TAKE(job, table->features, double);
    run_descent(&plan, job, (stretch){0, table->rows, no_gaps, no_gaps, seen}, -1);
    if (spencer_poll(job)) spencer_share_out(job, plan.part_count, order_part, &plan);
    spencer_release(job, mark);
}
