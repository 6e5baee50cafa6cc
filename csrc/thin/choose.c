/* Chooses rows from among some candidates. A candidate's price is its mean distance from all rows,
 * times the number chosen, less the sum of its distances from the chosen ones. So it is low for a
 * central row that has no chosen row near it. When a chosen row is taken out, the cheapest
 * candidate is the best to take its place. */
#include "runtime/ranked.h"
#include "thin/thin.h"
#include "thin/tuning.h"

enum { EXACT_RUN = 16 }; /* distances that floats add up, before doubles take over */
enum { ROWS_PER_POLL = 64 * EXACT_RUN };
enum {
    NOISE_SHIFTS = 1 << 14
}; /* noise is drawn once, and each step reads it from another start */

typedef struct choice {
    thin_cell *cell;
    int64_t candidates, tiles, width; /* the width is the candidates, rounded up to whole tiles */
    int32_t *rows;                    /* of the candidates */
    float *points, *prices, *trial;
    float *barred; /* infinity for chosen candidates, and beyond the last */
    float *noise;
    double *means, *sums;
    int32_t *chosen, *best, *chosen_rows;
    double least_cost;
    /* The arguments of the present parallel task: the rows to measure from, and where to add. */
    const int32_t *sources;
    int64_t source_count;
    float times, *out;
} choice;

static const float *tile_at(const choice *self, int64_t tile) {
    return self->points + tile * TILE_POINTS * self->cell->cloud->dimensions;
}

static void sum_tiles(void *context, int64_t begin, int64_t end, int worker) {
    const choice *self = context;
    const thin_cell *cell = self->cell;
    for (int64_t tile = begin; tile < end; tile++) {
        double *sums = self->sums + tile * TILE_POINTS;
        memset(sums, 0, TILE_POINTS * sizeof *sums);
        for (int64_t first = 0; first < self->source_count; first += EXACT_RUN) {
            if (first % ROWS_PER_POLL == 0 && spencer_task_cancelled(cell->job, worker)) return;
            if (shared_load(&cell->job->halted)) return;
            float run[TILE_POINTS] = {0};
            for (int64_t k = first; k < LESSER(first + EXACT_RUN, self->source_count); k++) {
                PREFETCH(
                    point_of(cell->cloud, self->sources[LESSER(k + 2, self->source_count - 1)]));
                add_to_tile(cell, tile_at(self, tile), self->sources[k], 1, run);
            }
            for (int k = 0; k < TILE_POINTS; k++) sums[k] += run[k];
        }
    }
}

/* Sets `sums` to each candidate's distances from some rows. False if the job has stopped. */
static bool sum_distances(choice *self, const int32_t *rows, int64_t count) {
    double cost = (double)count * TILE_POINTS * (double)self->cell->cloud->dimensions;
    self->sources = rows, self->source_count = count;
    spencer_parallel(self->cell->job, self->tiles, cost, sum_tiles, self);
    return spencer_poll(self->cell->job);
}

static void add_tiles(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const choice *self = context;
    for (int64_t tile = begin; tile < end; tile++)
        add_to_tile(self->cell, tile_at(self, tile), *self->sources, self->times,
                    self->out + tile * TILE_POINTS);
}

static void add_distances_from(choice *self, int32_t candidate, float times, float *out) {
    double cost = TILE_POINTS * (double)self->cell->cloud->dimensions;
    self->sources = self->rows + candidate, self->times = times, self->out = out;
    if (cost * (double)self->tiles < SHARED_WORK)
        add_tiles(self, 0, self->tiles, 0);
    else
        spencer_parallel(self->cell->job, self->tiles, cost, add_tiles, self);
}

static bool may_go_on(const choice *self) {
    return spencer_pace(self->cell->job, self->width * self->cell->cloud->dimensions);
}

/* The cheapest candidate that is not barred, after random noise in proportion to `heat` (the
 * temperature of the annealing). That is nearly a draw with chances in proportion to exp(-price /
 * heat). */
static int32_t cheapest(choice *self, const float *prices, double heat) {
    const float *noise = self->noise + random_below(&self->cell->random, NOISE_SHIFTS);
    return self->cell->job->kernels->choose_cheapest(prices, self->barred, noise, (float)heat,
                                                     (int)self->width);
}

/* Sums the prices anew, and keeps the chosen rows if they are the best so far. */
static void refresh(choice *self) {
    int64_t wanted = self->cell->wanted;
    double cost = 0;
    for (int64_t k = 0; k < wanted; k++) self->chosen_rows[k] = self->rows[self->chosen[k]];
    if (!sum_distances(self, self->chosen_rows, wanted)) return;
    for (int64_t k = 0; k < wanted; k++)
        cost += 2 * (double)wanted * self->means[self->chosen[k]] - self->sums[self->chosen[k]];
    /* Only differences count, and floats hold those best near zero. */
    double level = (double)wanted * self->means[self->chosen[0]] - self->sums[self->chosen[0]];
    for (int64_t at = 0; at < self->candidates; at++)
        self->prices[at] = (float)((double)wanted * self->means[at] - self->sums[at] - level);
    if (cost >= self->least_cost) return;
    self->least_cost = cost;
    memcpy(self->best, self->chosen, (size_t)wanted * sizeof *self->best);
}

/* Herding: each row in turn is the best addition to those before it. */
static void herd(choice *self) {
    int64_t wanted = self->cell->wanted;
    for (int64_t k = 0; k < wanted; k++) {
        if (!may_go_on(self)) return;
        for (int64_t at = 0; at < self->candidates; at++)
            self->prices[at] += (float)self->means[at];
        int32_t taken = self->chosen[k] = cheapest(self, self->prices, 0);
        self->barred[taken] = INFINITY;
        add_distances_from(self, taken, -1, self->prices);
    }
    memcpy(self->best, self->chosen, (size_t)wanted * sizeof *self->best);
}

static void price_without(choice *self, int32_t leaving) {
    memcpy(self->trial, self->prices, (size_t)self->width * sizeof *self->trial);
    add_distances_from(self, leaving, 1, self->trial);
}

/* Returns the share of the rows that were exchanged. */
static double sweep(choice *self, double heat) {
    double moves = 0;
    for (int64_t k = 0; k < self->cell->wanted && may_go_on(self); k++) {
        int32_t leaving = self->chosen[k];
        price_without(self, leaving);
        self->barred[leaving] = 0;
        int32_t coming = cheapest(self, self->trial, heat);
        if (self->trial[coming] == self->trial[leaving]) coming = leaving;
        self->barred[self->chosen[k] = coming] = INFINITY;
        if (coming == leaving) continue;
        float *prices = self->trial;
        self->trial = self->prices, self->prices = prices, moves++;
        add_distances_from(self, coming, -1, prices);
    }
    return moves / (double)self->cell->wanted;
}

static void descend(choice *self, double sweeps) {
    for (int64_t done = 0; (double)done < sweeps && sweep(self, 0) > 0;) done++;
    refresh(self);
}

/* The median cost of a chosen row's best exchange, which sets the scale of the heat. Exchanges that
 * cost nothing, as for a copy of the row, are skipped: they say nothing of how hard it is to leave
 * a local optimum. */
static double usual_exchange(choice *self) {
    int64_t wanted = self->cell->wanted, sampled = LESSER(wanted, (int64_t)HEAT_SAMPLE), found = 0;
    ranked *costs = TAKE(self->cell->job, sampled, ranked);
    for (int64_t k = 0; k < sampled && may_go_on(self); k++) {
        int32_t leaving = self->chosen[part_middle(wanted, k, sampled)];
        float least = INFINITY;
        price_without(self, leaving);
        for (int64_t at = 0; at < self->candidates; at++) {
            float cost = self->trial[at] - self->trial[leaving] + self->barred[at];
            if (cost > 0) least = LESSER(cost, least);
        }
        if (least < INFINITY) costs[found++] = (ranked){least, (int32_t)k};
    }
    if (!found) return 0;
    sort_ranked(costs, found);
    return costs[found / 2].key;
}

/* The best heat differs a hundredfold between tables, but the share of rows that move at that heat
 * hardly differs. So that share is made to fall on a schedule, and the heat is adjusted to meet
 * it. */
static void anneal(choice *self, double sweeps) {
    spencer_job *job = self->cell->job;
    double unit = usual_exchange(self), start = job->fraction, heat = FIRST_HEAT;
    double gain = clamp(STEERING / sweeps, 0.1, 0.6);
    for (int64_t done = 0; unit && (double)done < sweeps && spencer_poll(job); done++) {
        double left = 1 - (double)done / sweeps, planned = FIRST_MOVES * left * left;
        job->fraction = 1 - (1 - start) * left;
        double moves = sweep(self, unit * heat);
        heat = LESSER(heat * (1 + gain * (planned - moves) / (planned + moves)), MOST_HEAT);
        if ((done + 1) % (int64_t)SWEEPS_PER_REFRESH == 0) refresh(self);
    }
}

static choice open_choice(thin_cell *cell, int64_t candidates) {
    spencer_job *job = cell->job;
    int64_t width = round_up(candidates, TILE_POINTS), dimensions = cell->cloud->dimensions;
    choice self = {cell, candidates, width / TILE_POINTS, width, .least_cost = INFINITY};
    self.rows = TAKE(job, candidates, int32_t);
    self.points = TAKE(job, width * dimensions, float);
    self.prices = TAKE(job, width, float), self.trial = TAKE(job, width, float);
    self.barred = TAKE(job, width, float), self.noise = TAKE(job, width + NOISE_SHIFTS, float);
    self.means = TAKE(job, width, double), self.sums = TAKE(job, width, double);
    self.chosen = TAKE(job, cell->wanted, int32_t), self.best = TAKE(job, cell->wanted, int32_t);
    self.chosen_rows = TAKE(job, cell->wanted, int32_t);
    if (job->status) return self;
    for (int64_t at = 0; at < candidates; at++) {
        int64_t place = at % TILE_POINTS;
        self.rows[at] = cell->rows[part_middle(cell->count, at, candidates)];
        if (spencer_pace(job, dimensions))
            put_in_tile(cell->cloud, self.rows[at], self.points + (at - place) * dimensions, place);
    }
    for (int64_t at = candidates; at < width; at++) self.barred[at] = INFINITY;
    for (int64_t at = 0; at < width + NOISE_SHIFTS; at++)
        self.noise[at] = (float)random_exponential(&cell->random);
    for (int64_t k = 0; k < cell->wanted; k++)
        self.best[k] = (int32_t)part_middle(candidates, k, cell->wanted);
    return self;
}

void spencer_choose_rows(thin_cell *cell, int64_t candidates, double sweeps, uint8_t *is_chosen) {
    spencer_job *job = cell->job;
    choice self = open_choice(cell, candidates);
    if (sum_distances(&self, cell->rows, cell->count)) {
        for (int64_t at = 0; at < candidates; at++)
            self.means[at] = self.sums[at] / (double)cell->count;
        job->fraction =
            (double)cell->count / ((double)cell->count + 3 * sweeps * (double)cell->wanted);
        herd(&self);
        refresh(&self);
        descend(&self, DESCENT_SHARE * sweeps);
        anneal(&self, sweeps);
        descend(&self, DESCENT_SHARE * sweeps);
    }
    for (int64_t k = 0; !job->status && k < cell->wanted; k++)
        is_chosen[self.rows[self.best[k]]] = 1;
}
