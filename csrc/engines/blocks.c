/* Blocks that share no row or column are problems of their own, and the worst decides the result.
 * So that one gets the whole plan, with more effort each time, until another is the worst. */
#include "engines/engines.h"
#include "matrix/rows.h"
#include "runtime/ranked.h"

/* With this share of the columns in one block, the other engines see much the same problem. */
static const double GIANT = 0.75;
/* The budget at effort 1: passes, or more on a small matrix. A block's first visit is short, since
 * most blocks need only get below the others. */
static const double PASSES = 30, SMALL_WORK = 6e8, FIRST_EFFORT = 0.01, GROWTH = 3, LONGEST = 30;
static const double VISIT_COST = 1e5; /* of setting up a search, in ticks */

/* A forest over the columns, in which a root holds its tree's size, negated. */
static int32_t root_of(int32_t *parents, int64_t column) {
    int32_t at = (int32_t)column;
    for (; parents[at] >= 0; at = parents[at])
        if (parents[parents[at]] >= 0) parents[at] = parents[parents[at]];
    return at;
}

/* Returns the size of the joined tree. */
static int32_t join(int32_t *parents, int64_t first, int64_t second) {
    int32_t a = root_of(parents, first), b = root_of(parents, second), low = LESSER(a, b),
            high = GREATER(a, b);
    if (a != b) parents[low] += parents[high], parents[high] = low;
    return -parents[low];
}

/* The store may lack tiny entries, so it can show that there is a giant, but not that there is
 * none. */
static bool has_giant(const spencer_store *store, int32_t *parents) {
    const store_lines *lines = &store->by_row;
    for (int64_t i = 0; i < store->rows; i++) {
        int64_t first = store->sparse ? lines->offsets[i] : 0, last = -1;
        for (int64_t k = first; k < (store->sparse ? lines->offsets[i + 1] : store->columns); k++) {
            if (!store->sparse && dense_entry(store, i, k) == 0) continue;
            int64_t column = store->sparse ? lines->positions[k] : k;
            if (last >= 0 && join(parents, last, column) > GIANT * (double)store->columns)
                return true;
            last = column;
        }
    }
    return false;
}

/* Its rows and columns are runs of the lists in `blocked`. */
typedef struct block {
    int64_t first_row, first_column, rows, columns;
    double effort;
} block;

typedef struct blocked {
    spencer_search *search;
    row_list all;
    block *blocks;
    int32_t *rows, *columns, *place; /* by blocks; and each column's place within its own */
    ranked *heap;                    /* of blocks, with the largest discrepancy on top */
    int64_t count;
    int8_t *signs;
} blocked;

static void sink(blocked *self, int64_t at) {
    ranked moved = self->heap[at];
    for (int64_t child; (child = 2 * at + 1) < self->count; at = child) {
        child += child + 1 < self->count && by_key(self->heap + child + 1, self->heap + child) > 0;
        if (by_key(self->heap + child, &moved) <= 0) break;
        self->heap[at] = self->heap[child];
    }
    self->heap[at] = moved;
}

static void find_blocks(blocked *self, int32_t *parents, const double *sums) {
    spencer_job *job = self->search->job;
    const row_list all = self->all;
    int64_t n = self->search->store.columns, rows = 0, columns = 0;
    int32_t *number = TAKE(job, n, int32_t);
    if (job->status) return;
    memset(parents, -1, (size_t)n * sizeof *parents);
    for (int64_t i = 0; i < all.count; i++)
        for (int64_t k = all.offsets[i] + 1; k < all.offsets[i + 1]; k++)
            join(parents, all.columns[k - 1], all.columns[k]);
    for (int64_t j = 0; j < n; j++)
        number[j] = parents[j] < 0 ? (int32_t)self->count++ : number[root_of(parents, j)];
    self->blocks = TAKE(job, self->count, block);
    self->heap = TAKE(job, self->count, ranked);
    if (job->status) return;
    for (int64_t j = 0; j < n; j++) self->place[j] = (int32_t)self->blocks[number[j]].columns++;
    for (int64_t i = 0; i < all.count; i++)
        if (all.offsets[i] < all.offsets[i + 1])
            self->blocks[number[all.columns[all.offsets[i]]]].rows++;
    for (int32_t b = 0; b < self->count; b++) {
        block *own = self->blocks + b;
        own->first_row = rows, own->first_column = columns;
        rows += own->rows, columns += own->columns;
        own->rows = 0, self->heap[b].first = b;
    }
    for (int32_t j = 0; j < n; j++)
        self->columns[self->blocks[number[j]].first_column + self->place[j]] = j;
    for (int32_t i = 0; i < all.count; i++) {
        if (all.offsets[i] == all.offsets[i + 1]) continue;
        int32_t b = number[all.columns[all.offsets[i]]];
        self->rows[self->blocks[b].first_row + self->blocks[b].rows++] = i;
        self->heap[b].key = GREATER(self->heap[b].key, fabs(sums[i]));
    }
    for (int64_t at = self->count / 2; at-- > 0;) sink(self, at);
}

static spencer_matrix matrix_of(const blocked *self, const block *own, double *target) {
    spencer_job *job = self->search->job;
    const int32_t *rows = self->rows + own->first_row;
    const double *whole_target = self->search->source->target;
    int64_t entries = 0;
    for (int64_t k = 0; k < own->rows; k++)
        entries += self->all.offsets[rows[k] + 1] - self->all.offsets[rows[k]];
    int64_t *offsets = TAKE(job, own->rows + 1, int64_t), *columns = TAKE(job, entries, int64_t);
    double *values = TAKE(job, entries, double);
    for (int64_t k = 0, at = 0; !job->status && k < own->rows; k++) {
        for (int64_t from = self->all.offsets[rows[k]]; from < self->all.offsets[rows[k] + 1];
             from++, at++)
            columns[at] = self->place[self->all.columns[from]], values[at] = self->all.values[from];
        offsets[k + 1] = at;
        target[k] = whole_target ? whole_target[rows[k]] : 0;
    }
    return spencer_sparse_matrix(SPENCER_CSR, own->rows, own->columns, entries, SPENCER_INT64,
                                 offsets, columns, SPENCER_FLOAT64, values);
}

/* Returns the block's discrepancy. To reach the whole matrix's bound is enough for it. */
static double visit(blocked *self, block *own, double discrepancy) {
    spencer_search *search = self->search;
    spencer_job *job = search->job;
    const int32_t *columns = self->columns + own->first_column;
    double *target = TAKE(job, own->rows, double);
    spencer_matrix view = matrix_of(self, own, target);
    if (job->status) return discrepancy;
    spencer_source source;
    spencer_source_open(job, &view, &source);
    spencer_search part = spencer_derive(search, &source, target);
    part.bottleneck = TAKE(job, own->rows, uint8_t);
    if (!spencer_poll(job)) return discrepancy;
    for (int64_t k = 0; k < own->columns; k++) part.signs[k] = self->signs[columns[k]];
    double lower = part.lower = search->lower * source.factor;
    part.best = discrepancy * source.factor, part.verified = true;
    part.is_exact = search->is_exact, part.method = search->method;
    search->first_pass(&part, own->effort);
    spencer_verify(&part);
    job->ticks += VISIT_COST;
    if (job->status) return discrepancy;
    if (part.lower > lower) {
        search->lower = part.lower / source.factor;
        memset(search->bottleneck, 0, (size_t)search->store.rows);
        for (int64_t k = 0; k < own->rows; k++)
            search->bottleneck[self->rows[own->first_row + k]] = part.bottleneck[k];
    }
    if (part.best >= discrepancy * source.factor) return discrepancy;
    for (int64_t k = 0; k < own->columns; k++) self->signs[columns[k]] = part.signs[k];
    search->method = part.method;
    return part.best / source.factor;
}

/* Integers beyond 2^53 would lose their last digits on the way into a block, and its bounds with
 * them. */
static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    if (!search->first_pass || search->is_rounded) return false;
    int32_t *parents = TAKE(search->job, store->columns, int32_t);
    if (parents) memset(parents, -1, (size_t)store->columns * sizeof *parents);
    bool is_split = parents && !has_giant(store, parents);
    spencer_give_back(search->job, parents);
    return is_split;
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, n = search->store.columns;
    double end = job->ticks + effort * GREATER(PASSES * pass_cost(&search->store), SMALL_WORK);
    blocked self = {.search = search, .all = spencer_read_rows(job, search->source, NULL)};
    self.rows = TAKE(job, m, int32_t);
    self.columns = TAKE(job, n, int32_t);
    self.place = TAKE(job, n, int32_t);
    self.signs = TAKE(job, n, int8_t);
    int32_t *parents = TAKE(job, n, int32_t);
    double *sums = TAKE(job, m, double);
    if (!spencer_poll(job)) return false;
    spencer_source_sums(job, search->source, search->signs, sums);
    find_blocks(&self, parents, sums);
    if (job->status) return false;
    memcpy(self.signs, search->signs, (size_t)n);
    bool has_gained = false;
    while (job->ticks < end && spencer_poll(job) && !is_within_bound(search, self.heap->key)) {
        block *own = self.blocks + self.heap->first;
        int64_t mark = job->blocks_taken;
        own->effort = LESSER(own->effort ? GROWTH * own->effort : FIRST_EFFORT * effort, LONGEST);
        double found = visit(&self, own, self.heap->key);
        has_gained |= found < self.heap->key;
        self.heap->key = found;
        sink(&self, 0);
        spencer_release(job, mark);
    }
    if (has_gained) spencer_offer_signs(search, self.signs, search->method);
    return false;
}

const spencer_engine spencer_blocks_engine = {SPENCER_METHOD_LEARNING, suits, run};
