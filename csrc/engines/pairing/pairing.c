/* Pairing: two columns that nearly cancel are tied into one much shorter column, round after
 * round. In a geometric set system this ties nearby points, which few sets part, as in a matching
 * of low crossing number. Sketches propose the pairs, and the columns themselves confirm them. */
#include "search/bundles.h"
#include "search/neighbors.h"

enum { TREES = 3, PROBES = 8, PROBED_COLUMNS = 8192, MOST_ROUNDS = 24, FEWEST_BUNDLES = 100 };
/* Squared lengths: of a pair's sum, over the longer of the two. */
static const double CLOSE = 0.5, CLOSE_IN_SAMPLE = 0.6, CLOSE_IN_SKETCH = 0.8;
static const double LEAST_GAIN = 0.03, RESERVE = 20;

static float *draw_multipliers(spencer_search *search) {
    float *multipliers = TAKE(search->job, 8 * search->store.blocks, float);
    for (int64_t i = 0; multipliers && i < search->store.rows; i++) {
        double size = 0.75 + random_uniform(&search->random) / 2;
        multipliers[i] = (float)(size * random_sign(&search->random));
    }
    return multipliers;
}

static void sketch(const spencer_bundles *self, int64_t column, const float *multipliers,
                   float *out) {
    self->search->job->kernels->sketch_column(&self->search->store, column, multipliers, out);
    for (int k = 0; k < SKETCH; k++) out[k] *= self->signs[column];
}

static double squared_length(spencer_bundles *self, int32_t first, int32_t second, float sign) {
    double total = 0;
    for (int64_t k = spencer_read_bundles(self, first, second, sign); k-- > 0;)
        total += (double)self->values[k] * self->values[k];
    return total;
}

bool spencer_has_close_columns(spencer_bundles *self, double strictness) {
    spencer_search *search = self->search;
    int64_t n = search->store.columns, count = LESSER(n, PROBED_COLUMNS), close = 0;
    int64_t mark = search->job->blocks_taken;
    float *multipliers = draw_multipliers(search);
    float *sketches = TAKE(search->job, count * SKETCH, float);
    int32_t *sample = TAKE(search->job, n, int32_t);
    if (sample) random_permutation(&search->random, sample, n);
    for (int64_t k = 0; k < count && (k % 16 || spencer_poll(search->job)); k++)
        sketch(self, sample[k], multipliers, sketches + k * SKETCH);
    for (int probe = 0; probe < PROBES && spencer_poll(search->job); probe++) {
        int64_t own = random_below(&search->random, count), best = own;
        float least = INFINITY, sign = 1, turn;
        for (int64_t k = 0; k < count; k++) {
            float gap = point_gap(&(point_set){sketches, SKETCH, true}, own, k, true, &turn);
            if (k != own && gap < least) least = gap, best = k, sign = turn;
        }
        int32_t first = sample[own], second = sample[best];
        close += squared_length(self, first, second, sign) <
                 strictness * CLOSE_IN_SAMPLE * squared_length(self, first, -1, 0);
    }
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

double spencer_pair_columns(spencer_bundles *bundles, bool keep_signs) {
    spencer_search *search = bundles->search;
    spencer_job *job = search->job;
    int64_t n = bundles->count, mark = job->blocks_taken;
    pairing self = {.bundles = bundles};
    float *multipliers = draw_multipliers(search);
    self.sketches = TAKE(job, n * SKETCH, float);
    self.points = (point_set){self.sketches, SKETCH, !keep_signs};
    self.squares = TAKE(job, n, double);
    self.round = TAKE(job, n, int8_t);
    self.nearest = TAKE(job, n, ranked);
    for (int32_t j = 0; j < n; j++) {
        if (j % 16 == 0 && !spencer_poll(job)) return 1;
        sketch(bundles, j, multipliers, self.sketches + (int64_t)j * SKETCH);
        self.squares[j] = squared_length(bundles, j, -1, 0);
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
