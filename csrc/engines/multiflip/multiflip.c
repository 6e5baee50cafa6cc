/* Flips of many columns at once, for a few real-valued rows. A move is a set of columns and what
 * flipping them adds to the row sums. Each level searches among its moves, then joins pairs that
 * nearly cancel into the smaller moves of the next level. */
#include "engines/multiflip/meet.h"
#include "search/neighbors.h"
#include "engines/engines.h"

enum { MOST_MOVES = 16384, FEWEST_MOVES = 16, BARRED_STEPS = 4, KICK_PERIOD = 4 };
/* Joining costs this much for each row of a move, so a small budget starts from fewer moves. */
enum { MOVE_COST = 600, FIRST_MOVES = 256 };
enum { MEET_ROWS = 12, MEET_COST = 1500, MOST_MEET_SUMS = 1 << 18, OPENING_MEETS = 2 };
/* In more rows than this, even the nearest moves are too far apart to cancel. */
enum { JOIN_ROWS = 32, JOIN_ROUNDS = 3 };
/* Moves are shortest at the levels that have about so many, and a lattice search there gains most.
 */
enum { MOST_FOR_LATTICE = 1000, FEWEST_FOR_LATTICE = 60 };
static const double LATTICE_SHARE = 0.12; /* of the budget, at each such level */
/* The lattice engine misjudges columns that repeat or share a large part, and joining cancels
 * those. So this share of the effort is spent even where that engine follows. */
static const double BEFORE_LATTICE = 0.3;
static const double SHARE_KEPT = 0.4; /* of the moves, at each level: the pairs that cancel best */
static const double WORK = 2e8;       /* at effort 1, in vectorized entries */

typedef struct ladder {
    spencer_search *search;
    int rows, count, columns;
    double *moves, *spare, sums[SPENCER_MAX_MULTIFLIP_ROWS];
    float *packed, *barred, *points;
    int32_t *column, *move_of, *renamed, *unjoined; /* move_of: per sampled column, or -1 */
    int8_t *signs, *flipped, *flipped_at_best;
    ranked *order, *pairs;
} ladder;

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

/* Moves to the point that `flipped_at_best` describes, and makes it the start. */
static void settle(ladder *self) {
    for (int k = 0; k < self->count; k++)
        if (self->flipped[k] != self->flipped_at_best[k]) apply(self, k);
    for (int k = 0; k < self->columns; k++)
        if (self->move_of[k] >= 0 && self->flipped[self->move_of[k]])
            self->signs[self->column[k]] *= -1;
    memset(self->flipped, 0, (size_t)self->count);
    memset(self->flipped_at_best, 0, (size_t)self->count);
}

static void meet(ladder *self, double budget) {
    if (self->rows > MEET_ROWS) return;
    int most = (int)clamp(budget / MEET_COST, 64, MOST_MEET_SUMS / self->rows);
    /* Pairs from a few moves come nearer to a point than as many single moves would. */
    int count = LESSER(self->count, 2 * (int)sqrt(2 * most));
    spencer_meet(self->search->job, self->moves, count, self->rows, self->sums, most,
                 self->flipped_at_best);
    self->search->job->ticks += (double)most * MEET_COST;
    settle(self);
}

/* Tabu search by the sum of squares, ending at the point with the least largest sum. */
static void search_level(ladder *self, double budget) {
    double top = 1e-290, least = 0;
    for (int k = 0; k < self->count * self->rows; k++) top = GREATER(top, fabs(self->moves[k]));
    for (int i = 0; i < self->rows; i++) least = GREATER(least, fabs(self->sums[i]));
    top = GREATER(top, least);
    for (int k = 0; k < round_up(self->count, 8); k++) {
        self->barred[k] = k < self->count ? 0 : INFINITY;
        for (int i = 0; i < self->rows; i++)
            store_value(KIND_FLOAT, packed_at(self, k, i), 0,
                        k < self->count ? self->moves[k * self->rows + i] / top : 0);
    }
    int recent[BARRED_STEPS] = {0};
    double steps = LESSER(budget / (self->count * self->rows + 200), 30.0 * self->count);
    self->search->job->ticks += steps * (self->count * self->rows + 200);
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
    settle(self);
}

/* Lists in `pairs` the moves that nearly cancel, and the others alone. Returns how many. */
static int match_moves(ladder *self, double budget) {
    const int m = self->rows;
    point_set points = {self->points, (int)round_up(m, 4), false};
    int left = self->count, listed = 0;
    for (int k = 0; k < self->count; k++) {
        self->unjoined[k] = k;
        self->renamed[k] = 0;
        for (int i = 0; i < m; i++) self->points[k * points.width + i] = *packed_at(self, k, i);
    }
    int trees = (int)clamp(budget / self->count / (100 * (m + 20)), 1, 1 + m / 2);
    for (int round = 0; round < JOIN_ROUNDS; round++) {
        spencer_find_neighbors(self->search->job, &self->search->random, &points, self->unjoined,
                               left, trees, self->order);
        for (const ranked *pair = self->order; pair < self->order + left / 2; pair++) {
            if (pair->second < 0 || self->renamed[pair->first] || self->renamed[pair->second])
                continue;
            self->renamed[pair->first] = self->renamed[pair->second] = -1;
            self->pairs[listed++] = *pair;
        }
        left = 0;
        for (int k = 0; k < self->count; k++)
            if (!self->renamed[k]) self->unjoined[left++] = k;
    }
    for (int k = 0; k < left; k++) {
        float sign, twice = point_gap(&points, self->unjoined[k], self->unjoined[k], false, &sign);
        self->pairs[listed++] = (ranked){twice / 4, self->unjoined[k], -1};
        self->renamed[self->unjoined[k]] = -1;
    }
    return listed;
}

static void join_pairs(ladder *self, double budget) {
    const int m = self->rows, listed = match_moves(self, budget);
    sort_ranked(self->pairs, listed);
    self->count = (int)(SHARE_KEPT * self->count);
    for (int k = 0; k < self->count; k++) {
        int a = self->pairs[k].first, b = self->pairs[k].second;
        self->renamed[a] = self->renamed[b < 0 ? a : b] = k;
        for (int i = 0; i < m; i++)
            self->spare[k * m + i] = self->moves[a * m + i] + (b < 0 ? 0 : self->moves[b * m + i]);
    }
    memcpy(self->moves, self->spare, (size_t)(self->count * m) * sizeof(double));
    for (int k = 0; k < self->columns; k++)
        if (self->move_of[k] >= 0) self->move_of[k] = self->renamed[self->move_of[k]];
}

void spencer_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                       double effort) {
    double budget = effort * WORK;
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken;
    int m = choice->count, affordable = (int)clamp(budget / MOVE_COST / m, FIRST_MOVES, MOST_MOVES);
    flip_moves flips = spencer_read_flips(search, start, choice, affordable);
    int count = flips.count, room = count + 8;
    ladder self = {.search = search,
                   .rows = m,
                   .count = count,
                   .columns = count,
                   .moves = flips.moves,
                   .column = flips.columns,
                   .signs = flips.signs};
    self.spare = TAKE(job, room * m / 2, double);
    self.packed = TAKE(job, room * m, float);
    self.barred = TAKE(job, room, float);
    self.move_of = TAKE(job, room, int32_t);
    self.points = TAKE(job, room * round_up(m, 4), float);
    self.unjoined = TAKE(job, room, int32_t);
    self.renamed = TAKE(job, room, int32_t);
    self.flipped = TAKE(job, room, int8_t);
    self.flipped_at_best = TAKE(job, room, int8_t);
    self.order = TAKE(job, room, ranked);
    self.pairs = TAKE(job, room, ranked);
    if (job->status) return;
    memcpy(self.sums, flips.sums, sizeof self.sums);
    for (int k = 0; k < count; k++) self.move_of[k] = k;
    /* These flip the fewest columns, and so do least harm to rows that were not chosen. */
    for (int k = 0; k < OPENING_MEETS && m < search->store.rows; k++) {
        meet(&self, budget);
        spencer_offer_signs(search, self.signs, SPENCER_METHOD_MULTIFLIP);
    }
    for (bool has_used_lattice = false; spencer_poll(job);) {
        bool is_last = self.count < 2 * FEWEST_MOVES || m > JOIN_ROWS;
        search_level(&self, budget / 8);
        if (m <= LATTICE_ROWS && (has_used_lattice ? self.count >= FEWEST_FOR_LATTICE
                                                   : is_last || self.count <= MOST_FOR_LATTICE)) {
            spencer_lattice(search, self.moves, self.count, m, self.sums, LATTICE_SHARE * budget,
                            self.flipped_at_best);
            settle(&self);
            has_used_lattice = true;
        }
        if (is_last) break;
        join_pairs(&self, budget);
    }
    spencer_offer_signs(search, self.signs, SPENCER_METHOD_MULTIFLIP);
    spencer_release(job, mark);
}

static bool suits(const spencer_search *search) { return search->distinct.count > 0; }

static bool run(spencer_search *search, double effort) {
    if (spencer_lattice_engine.suits(search)) effort *= BEFORE_LATTICE;
    spencer_multiflip(search, search->signs, &search->distinct, effort);
    return false;
}

const spencer_engine spencer_multiflip_engine = {SPENCER_METHOD_MULTIFLIP, suits, run};
