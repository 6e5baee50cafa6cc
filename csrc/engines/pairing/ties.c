/* Sketches propose the pairs, and the columns themselves confirm them. */
#include "engines/pairing/ties.h"

#include "engines/engines.h"
#include "search/neighbors.h"

enum {
    TREES = 3,
    PROBES = 8,
    PROBED_COLUMNS = 8192,
    PROBED_ROWS = 512,
    MOST_ROUNDS = 24,
    FEWEST_BUNDLES = 100
};
/* Squared lengths: of a pair's sum, over the longer of the two. */
static const double CLOSE = 0.5, CLOSE_IN_SAMPLE = 0.6, CLOSE_IN_SKETCH = 0.8;
/* The same over a column of noise, two of which add up to 2. */
static const double CLOSER_THAN_NOISE = 1.5;
static const double LEAST_GAIN = 0.03, RESERVE = 20;
static const double READING_COST = 12; /* of a bundle, in visits to a column */
static const double WORK_PER_POLL = 2e7;

column_sketches spencer_open_sketches(spencer_search *search) {
    const spencer_store *store = &search->store;
    column_sketches self = {.order = TAKE(search->job, store->columns, int32_t), .step = 1};
    self.multipliers = TAKE(search->job, 8 * store->blocks, float);
    self.values = TAKE(search->job, store->columns * SKETCH, float);
    self.squares = TAKE(search->job, store->columns, double);
    if (search->job->status) return self;
    random_permutation(&search->random, self.order, store->columns);
    for (int64_t i = 0; i < store->rows; i++) {
        double size = 0.75 + random_uniform(&search->random) / 2;
        self.multipliers[i] = (float)(size * random_sign(&search->random));
    }
    return self;
}

typedef struct sketching {
    const spencer_search *search;
    const column_sketches *sketches;
} sketching;

static void sketch_next(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const spencer_search *search = ((sketching *)context)->search;
    const column_sketches *self = ((sketching *)context)->sketches;
    for (int64_t k = begin; k < end; k++) {
        int64_t column = self->order[self->count + k];
        search->job->kernels->sketch_column(&search->store, column, self->multipliers, self->step,
                                            self->values + column * SKETCH);
    }
}

static bool sketch_first(spencer_search *search, column_sketches *self, int64_t count) {
    double cost = search->store.column_cost / (double)self->step;
    while (self->count < count && spencer_poll(search->job)) {
        int64_t some = LESSER(count - self->count, 16 + (int64_t)(WORK_PER_POLL / cost));
        spencer_parallel(search->job, some, cost, sketch_next, &(sketching){search, self});
        search->job->ticks += (double)some * cost;
        self->count += some;
    }
    return self->count >= count && !search->job->status;
}

static double squared_length(spencer_bundles *self, int32_t first, int32_t second, float sign) {
    self->search->job->ticks += READING_COST * self->search->store.column_cost;
    return spencer_bundles_square(self, first, second, sign);
}

/* Counts the probes that have a close partner, with a sum whose square is below `limit`. */
static int64_t count_close(spencer_bundles *self, column_sketches *sketches, double limit) {
    spencer_search *search = self->search;
    int64_t count = LESSER(search->store.columns, PROBED_COLUMNS), close = 0;
    const int32_t *sample = sketches->order;
    const point_set points = {sketches->values, SKETCH, true};
    /* Most matrices have none, so a sample of the rows proposes them. */
    if (!search->store.sparse) sketches->step = 1 + search->store.rows / PROBED_ROWS;
    if (!sketch_first(search, sketches, count)) return 0;
    for (int probe = 0; probe < PROBES && spencer_poll(search->job); probe++) {
        int64_t own = random_below(&search->random, count), best = own;
        float least = INFINITY, sign = 1, turn;
        for (int64_t k = 0; k < count; k++) {
            float gap = point_gap(&points, sample[own], sample[k], true, &turn);
            if (k != own && gap < least) least = gap, best = k, sign = turn;
        }
        int32_t first = sample[own], second = sample[best];
        sign *= self->signs[first] * self->signs[second];
        close += squared_length(self, first, second, sign) <
                 fmin(CLOSE_IN_SAMPLE * squared_length(self, first, -1, 0), limit);
    }
    return close;
}

bool spencer_has_close_columns(spencer_search *search, double unexplained) {
    const spencer_store *store = &search->store;
    int64_t mark = search->job->blocks_taken;
    double noise =
        unexplained < 1 ? unexplained * total_squares(store) / (double)store->columns : INFINITY;
    column_sketches sketches = spencer_open_sketches(search);
    spencer_bundles bundles = spencer_open_bundles(search);
    if (search->job->status) return false;
    int64_t close = count_close(&bundles, &sketches, CLOSER_THAN_NOISE * noise);
    spencer_release(search->job, mark);
    return 4 * close >= PROBES;
}

typedef struct pairing {
    spencer_bundles *bundles;
    float *sketches;
    point_set points; /* the same */
    double *squares;  /* per bundle; zero for a column that heads none */
    int8_t *round;    /* in which a bundle was last tied */
    ranked *nearest;
    double too_short; /* short bundles must stay able to make up for the longest */
} pairing;

/* Returns how much the squared lengths fall. */
static double try_pair(pairing *self, ranked pair, int8_t round) {
    spencer_bundles *bundles = self->bundles;
    int32_t a = pair.first, b = pair.second;
    if (b < 0 || self->round[a] == round || self->round[b] == round) return 0;
    float *first = self->sketches + (int64_t)a * SKETCH;
    const float *second = point_at(&self->points, b);
    double longer = GREATER(self->squares[a], self->squares[b]);
    if (pair.key > CLOSE_IN_SKETCH * longer || longer < self->too_short) return 0;
    float sign;
    point_gap(&self->points, a, b, self->points.may_turn, &sign);
    double square = squared_length(bundles, a, b, sign);
    if (square >= CLOSE * longer) return 0;
    if (sign < 0) spencer_turn_bundle(bundles, b);
    int32_t last = a;
    while (bundles->next[last] >= 0) last = bundles->next[last];
    bundles->next[last] = b;
    for (int k = 0; k < SKETCH; k++) first[k] += sign * second[k];
    double gain = self->squares[a] + self->squares[b] - square;
    self->squares[a] = square, self->squares[b] = 0;
    self->round[a] = self->round[b] = round;
    return gain;
}

/* A bundle that sums to nothing needs no sign. Returns the total of the squared lengths. */
static double drop_idle(pairing *self, bool and_single) {
    spencer_bundles *bundles = self->bundles;
    int64_t kept = 0;
    double total = 0, longest = 0;
    for (int64_t k = 0; k < bundles->count; k++) {
        int32_t head = bundles->heads[k];
        if (self->squares[head] == 0 || (and_single && bundles->next[head] < 0)) continue;
        bundles->heads[kept++] = head;
        total += self->squares[head];
        longest = GREATER(longest, self->squares[head]);
    }
    self->too_short = longest * pow(RESERVE / (double)(kept + 1), 2);
    bundles->count = kept;
    return total;
}

double spencer_pair_columns(spencer_bundles *bundles, column_sketches *sketches, bool keep_signs) {
    spencer_search *search = bundles->search;
    spencer_job *job = search->job;
    int64_t n = bundles->count, mark = job->blocks_taken;
    pairing self = {.bundles = bundles};
    self.sketches = TAKE(job, n * SKETCH, float);
    self.points = (point_set){self.sketches, SKETCH, !keep_signs};
    self.squares = TAKE(job, n, double);
    self.round = TAKE(job, n, int8_t);
    self.nearest = TAKE(job, n, ranked);
    if (job->status || !sketch_first(search, sketches, n)) return 1;
    for (int32_t j = 0; j < n; j++) {
        if (j % 16 == 0 && !spencer_poll(job)) return 1;
        for (int64_t k = (int64_t)j * SKETCH; k < (int64_t)(j + 1) * SKETCH; k++)
            self.sketches[k] = sketches->values[k] * bundles->signs[j];
        if (!sketches->squares[j]) sketches->squares[j] = squared_length(bundles, j, -1, 0);
        self.squares[j] = sketches->squares[j];
    }
    double whole = drop_idle(&self, false), left = whole;
    int idle_rounds = 0;
    for (int8_t round = 1; round <= MOST_ROUNDS && idle_rounds < 2; round++) {
        spencer_find_neighbors(job, &search->random, &self.points, bundles->heads, bundles->count,
                               TREES, self.nearest);
        double gain = 0;
        for (int64_t k = 0; k < bundles->count && (k % 16 || spencer_poll(job)); k++)
            gain += try_pair(&self, self.nearest[k], round);
        idle_rounds += gain <= LEAST_GAIN * left;
        left = drop_idle(&self, false);
        if (bundles->count < FEWEST_BUNDLES || !spencer_poll(job)) break;
    }
    left = drop_idle(&self, keep_signs);
    spencer_release(job, mark);
    return left / whole;
}
