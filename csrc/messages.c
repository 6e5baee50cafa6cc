/* Approximate message passing with reinforcement, for dense two-valued matrices without structure.
 * It works on the bits read as +-1, each row less its mean. Where the rows lean one way, the signs
 * are also held to a sum of zero, which is what makes dropping the means harmless. */
#include "bit_products.h"
#include "search.h"

static const float DAMPING = 0.05f;
static const double STRAYED = 2.2; /* windows */

typedef struct passing {
    spencer_search *search;
    bit_tiles by_row, by_column;
    float *field, *x, *pulls, *sums, *means, *variances, *g;
    bool leaning;
    double freedom, total; /* the sums of 1 - x^2 and of x */
} passing;

/* The window that about one coloring fits, were the rows independent. An estimate, not a bound. */
static double counting_window(double rows, double columns, double variance) {
    double low = 0, high = 10;
    for (int step = 0; step < 30; step++) {
        double middle = (low + high) / 2;
        *(rows * log2(erf(middle / sqrt(2))) < -columns ? &low : &high) = middle;
    }
    return high * sqrt(variance * columns);
}

/* Returns the mean variance. */
static double measure_rows(passing *self) {
    const spencer_store *store = &self->search->store;
    double middle = (store->high + store->low) / 2.0, half = (store->high - store->low) / 2.0;
    double m = (double)store->rows, n = (double)store->columns, lean = 0, variance = 0;
    for (int64_t i = 0; i < store->rows; i++) {
        double mean = store->profiles[i].sum / n / half;
        self->means[i] = (float)(mean - middle / half);
        lean += mean * mean;
    }
    self->leaning = lean * n > 2 * (m + n);
    for (int64_t i = 0; i < 8 * store->blocks; i++) {
        if (!self->leaning) self->means[i] = 0;
        self->variances[i] = GREATER(1 - self->means[i] * self->means[i], 1e-4f);
        variance += i < store->rows ? self->variances[i] : 0;
    }
    return variance / m;
}

static void magnetize(passing *self) {
    int64_t n = self->search->store.columns;
    for (int step = 0;; step++) {
        self->search->job->kernels->magnetize(self->field, round_up(n, 8), self->x);
        float total[8] = {0}, squares[8] = {0};
        for (int64_t j = 0; j < n; j += 8)
            for (int k = 0; k < 8; k++)
                total[k] += self->x[j + k], squares[k] += self->x[j + k] * self->x[j + k];
        self->total = 0, self->freedom = (double)n;
        for (int k = 0; k < 8; k++) self->total += total[k], self->freedom -= squares[k];
        self->freedom = GREATER(self->freedom, 0);
        if (!self->leaning || step == 2) return;
        float shift = (float)clamp(self->total / (self->freedom + 0.5), -1, 1);
        for (int64_t j = 0; j < n; j++) self->field[j] -= shift;
    }
}

/* Returns the largest row sum of the current x. */
static float pass_once(passing *self, float window, float reinforcement) {
    spencer_job *job = self->search->job;
    int64_t m = self->search->store.rows, n = self->search->store.columns;
    spencer_multiply_bits(job, &self->by_row, self->x, self->sums);
    float largest = 0, mean_pull = 0;
    for (int64_t i = 0; i < m; i++) {
        self->sums[i] -= self->means[i] * (float)self->total;
        largest = GREATER(largest, fabsf(self->sums[i]));
    }
    row_messages rows = {self->sums,           self->variances,   self->g, window,
                         (float)self->freedom, 0.001f * (float)n, DAMPING};
    float bend = job->kernels->update_rows(&rows, round_up(m, 8));
    for (int64_t i = m; i < round_up(m, 8); i++) self->g[i] = 0;
    for (int64_t i = 0; self->leaning && i < m; i++) mean_pull += self->means[i] * self->g[i];
    spencer_multiply_bits(job, &self->by_column, self->g, self->pulls);
    for (int64_t j = 0; j < n; j++) {
        float field =
            self->pulls[j] - mean_pull + bend * self->x[j] + reinforcement * self->field[j];
        self->field[j] = field + DAMPING * (self->field[j] - field);
    }
    magnetize(self);
    return largest;
}

bool spencer_messages(spencer_search *search, int64_t rounds) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    int64_t mark = job->blocks_taken, m = 8 * store->blocks, n = round_up(store->columns, 8);
    passing self = {.search = search};
    float *state = spencer_new_state(search), *vectors = TAKE(job, 3 * n + 4 * m, float);
    spencer_tile_bits(job, store, &self.by_row, &self.by_column);
    if (job->status) return false;
    self.field = vectors, self.x = vectors + n, self.pulls = vectors + 2 * n;
    self.sums = vectors + 3 * n, self.means = self.sums + m;
    self.variances = self.sums + 2 * m, self.g = self.sums + 3 * m;
    double ratio = (double)store->rows / (double)store->columns, T = (double)rounds;
    double window =
        counting_window((double)store->rows, (double)store->columns, measure_rows(&self));
    window *= 1 + 0.18 / pow(ratio, 0.86);
    double strength = clamp(0.6 * pow(100 / T, 0.16), 0.3, 0.9);
    for (int64_t j = 0; j < store->columns; j++)
        self.field[j] = (float)(0.35 * (random_uniform(&search->random) - 0.5));
    magnetize(&self);
    bool strayed = false;
    schedule plan = spencer_start_schedule(job, rounds);
    while (!strayed && spencer_next_step(job, &plan)) {
        float largest = pass_once(&self, (float)window, (float)(strength * sqrt(plan.phase)));
        strayed = !(largest < STRAYED * window);
    }
    spencer_offer(search, self.x, state, SPENCER_METHOD_MESSAGES);
    spencer_release(job, mark);
    double half = fabs((double)store->high - store->low) / 2;
    return search->best < 1.25 * window * half * store->scale;
}
