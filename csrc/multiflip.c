/* Flips of many columns at once, for a few real-valued rows. A move is a set of columns and what
 * flipping them adds to the row sums. Each level searches among its moves, then joins pairs that
 * nearly cancel into the smaller moves of the next level. */
#include <stdlib.h>

#include "search.h"

enum { MOST_MOVES = 16384, FEWEST_MOVES = 16, WINDOW = 256, BARRED_STEPS = 4, KICK_PERIOD = 4 };
static const double SHARE_KEPT = 0.75;

typedef struct ranked {
    double key;
    int32_t first, second;
} ranked;

typedef struct ladder {
    spencer_search *search;
    int rows, count, columns;
    double *moves, *spare, sums[SPENCER_MAX_MULTIFLIP_ROWS];
    float *packed, *barred;
    int32_t *column, *move_of, *renamed; /* move_of: per sampled column, or -1 */
    int8_t *signs, *flipped, *flipped_at_best;
    ranked *order, *pairs;
} ladder;

static int by_key(const void *left, const void *right) {
    const ranked *a = left, *b = right;
    return a->key != b->key ? (a->key < b->key ? -1 : 1) : a->first - b->first;
}

static float *packed_at(const ladder *self, int move, int row) {
    return self->packed + ((move / 8 * self->rows + row) * 8 + move % 8);
}

static void apply(ladder *self, int move) {
    for (int i = 0; i < self->rows; i++) {
        double *entry = self->moves + move * self->rows + i;
        self->sums[i] += *entry;
        *entry = -*entry;
        *packed_at(self, move, i) *= -1;
    }
    self->flipped[move] ^= 1;
}

/* Tabu search by the sum of squares, ending at the point with the least largest sum. */
static void search_level(ladder *self, double budget) {
    double top = 1e-290, least = 0;
    for (int k = 0; k < self->count * self->rows; k++) top = GREATER(top, fabs(self->moves[k]));
    for (int i = 0; i < self->rows; i++) least = GREATER(least, fabs(self->sums[i]));
    top = GREATER(top, least);
    for (int k = 0; k < round_up(self->count, 8); k++) {
        self->barred[k] = k < self->count ? 0 : INFINITY;
        self->flipped[k] = self->flipped_at_best[k] = 0;
        for (int i = 0; i < self->rows; i++)
            store_value(KIND_FLOAT, packed_at(self, k, i), 0,
                        k < self->count ? self->moves[k * self->rows + i] / top : 0);
    }
    int recent[BARRED_STEPS] = {0};
    double steps = LESSER(budget / (self->count * self->rows + 200), 30.0 * self->count);
    for (int step = 0; step < steps + 2 && (step % 16 || spencer_poll(self->search->job)); step++) {
        float point[SPENCER_MAX_MULTIFLIP_ROWS];
        for (int i = 0; i < self->rows; i++) store_value(KIND_FLOAT, point, i, self->sums[i] / top);
        move_choice choice = self->search->job->kernels->choose_move(
            self->packed, self->barred, self->count, self->rows, point);
        if (choice.by_squares < 0) break;
        if (choice.largest * top < least) {
            least = choice.largest * top;
            memcpy(self->flipped_at_best, self->flipped, (size_t)self->count);
            self->flipped_at_best[choice.by_largest] ^= 1;
        }
        /* In few dimensions the best moves soon go round in a circle. */
        if (step % KICK_PERIOD == KICK_PERIOD - 1)
            choice.by_squares = (int)random_below(&self->search->random, self->count);
        apply(self, choice.by_squares);
        self->barred[recent[step % BARRED_STEPS]] = 0;
        self->barred[recent[step % BARRED_STEPS] = choice.by_squares] = INFINITY;
    }
    for (int k = 0; k < self->count; k++)
        if (self->flipped[k] != self->flipped_at_best[k]) apply(self, k);
    for (int k = 0; k < self->columns; k++)
        if (self->move_of[k] >= 0 && self->flipped[self->move_of[k]])
            self->signs[self->column[k]] *= -1;
}

/* Moves sorted by the size of one entry have their opposites nearby. */
static void join_pairs(ladder *self) {
    const int m = self->rows;
    int axis = (int)random_below(&self->search->random, m), pairs = 0;
    for (int k = 0; k < self->count; k++) {
        self->order[k] = (ranked){-fabs(self->moves[k * m + axis]), k, 0};
        self->renamed[k] = -1;
    }
    qsort(self->order, (size_t)self->count, sizeof(ranked), by_key);
    for (int k = 0; k < self->count; k++) {
        int a = self->order[k].first, partner = -1;
        double least = INFINITY;
        for (int q = k + 1; !self->order[k].second && q < LESSER(k + WINDOW, self->count); q++) {
            if (self->order[q].second) continue;
            double size = 0;
            for (int i = 0; i < m; i++) {
                double sum =
                    fabs(self->moves[a * m + i] + self->moves[self->order[q].first * m + i]);
                size = GREATER(size, sum);
            }
            if (size < least) least = size, partner = q;
        }
        if (partner < 0) continue;
        self->order[partner].second = 1;
        self->pairs[pairs++] = (ranked){least, a, self->order[partner].first};
    }
    qsort(self->pairs, (size_t)pairs, sizeof(ranked), by_key);
    self->count = (int)(SHARE_KEPT * pairs);
    for (int k = 0; k < self->count; k++) {
        int a = self->pairs[k].first, b = self->pairs[k].second;
        self->renamed[a] = self->renamed[b] = k;
        for (int i = 0; i < m; i++)
            self->spare[k * m + i] = self->moves[a * m + i] + self->moves[b * m + i];
    }
    memcpy(self->moves, self->spare, (size_t)(self->count * m) * sizeof(double));
    for (int k = 0; k < self->columns; k++)
        if (self->move_of[k] >= 0) self->move_of[k] = self->renamed[self->move_of[k]];
}

void spencer_multiflip(spencer_search *search, double budget) {
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t n = source->view.columns, mark = job->blocks_taken;
    int m = (int)source->view.rows, count = (int)LESSER(n, MOST_MOVES), room = count + 8;
    ladder self = {.search = search, .rows = m, .count = count, .columns = count};
    self.moves = TAKE(job, room * m, double);
    self.spare = TAKE(job, room * m / 2, double);
    self.packed = TAKE(job, room * m, float);
    self.barred = TAKE(job, room, float);
    self.column = TAKE(job, n, int32_t);
    self.move_of = TAKE(job, room, int32_t);
    self.renamed = TAKE(job, room, int32_t);
    self.signs = TAKE(job, n, int8_t);
    self.flipped = TAKE(job, room, int8_t);
    self.flipped_at_best = TAKE(job, room, int8_t);
    self.order = TAKE(job, room, ranked);
    self.pairs = TAKE(job, room, ranked);
    double *row = TAKE(job, n, double);
    if (job->status) return;
    random_permutation(&search->random, self.column, n);
    memcpy(self.signs, search->signs, (size_t)n);
    for (int64_t i = 0; i < m && !job->status; i++) {
        memset(row, 0, (size_t)n * sizeof *row);
        spencer_read_rows(job, source, &i, 1, row);
        for (int k = 0; k < count; k++)
            self.moves[k * m + i] = -2 * self.signs[self.column[k]] * row[self.column[k]];
    }
    for (int k = 0; k < count; k++) self.move_of[k] = k;
    spencer_source_sums(job, source, self.signs, self.sums);
    while (spencer_poll(job)) {
        search_level(&self, budget / 8);
        if (self.count < 2 * FEWEST_MOVES) break;
        join_pairs(&self);
    }
    spencer_offer_signs(search, self.signs, SPENCER_METHOD_MULTIFLIP);
    spencer_release(job, mark);
}
