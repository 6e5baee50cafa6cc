#include "engines/messages/packing.h"

#include "runtime/ranked.h"

/* Bytes span a row's entries, up to this many standard deviations to either side. Those are taken
 * without the farthest entry, as long as this share of the variance is left. */
static const double BYTE_REACH = 8, LEAST_USUAL = 1e-4;
/* A row's variance is at least this share of its mean square; single precision shows no less. */
static const double LEAST_VARIANCE = 1e-6;
static const double WORK_PER_POLL = 1e8;
enum { MEASURED_COLUMNS = 2048 }; /* they give a variance to 3% */

static bool is_whole(const centered_matrix *self) {
    return self->store->kind == KIND_INT8 && !self->factors.scores.count;
}

/* A column of the store, less the centers and the factors. */
static void read_rest(const centered_matrix *self, int64_t column, const float *centers,
                      float *rest) {
    const common_factors *factors = &self->factors;
    float scores[MOST_LINES];
    for (int k = 0; k < factors->scores.count; k++) scores[k] = line_at(factors->scores, k)[column];
    self->job->kernels->read_column(self->store, column, centers, rest);
    add_lines(self->job, factors->loadings, scores, -1, rest);
    for (int64_t i = self->store->rows; i < 8 * self->store->blocks; i++) rest[i] = 0;
}

/* Each row's variance, and the part of it that is due to its farthest entry. */
static void find_variances(centered_matrix *self, float *peaks) {
    const spencer_store *store = self->store;
    int64_t n = store->columns, count = LESSER(n, MEASURED_COLUMNS);
    float *variances = self->variances, *rest = self->scratch;
    bool has_factors = self->factors.scores.count;
    for (int64_t i = 0; i < store->rows; i++) {
        double mean = self->means[i], far = store->profiles[i].largest - fabs(mean);
        variances[i] =
            has_factors ? 0 : (float)(store->profiles[i].squares / (double)n - mean * mean);
        peaks[i] = has_factors ? 0 : (float)(far * far / (double)n);
    }
    for (int64_t k = 0; has_factors && k < count; k++) {
        if (!spencer_pace(self->job, store->rows * self->factors.scores.count)) return;
        read_rest(self, k * n / count, self->means, rest);
        for (int64_t i = 0; i < store->rows; i++) {
            float part = rest[i] * rest[i] / (float)count;
            variances[i] += part, peaks[i] = GREATER(peaks[i], part);
        }
    }
}

/* Narrow rows get less than their share, since they matter less, and those of real data are often
 * empty but for a few entries. */
static void weigh_rows(centered_matrix *self) {
    const spencer_store *store = self->store;
    double mean = 0, total = 0;
    for (int64_t i = 0; i < store->rows; i++)
        mean += sqrt(GREATER(self->variances[i], 0)) / (double)store->rows;
    for (int64_t i = 0; i < 8 * store->blocks; i++) {
        double square = i < store->rows ? store->profiles[i].squares / (double)store->columns : 0;
        double variance = self->variances[i], least = LEAST_VARIANCE * square + 1e-20;
        self->variances[i] = (float)GREATER(variance, least);
        self->weights[i] = variance > least ? (float)(1 / GREATER(variance, 2 * mean * mean)) : 0;
        total += self->weights[i] * variance;
    }
    for (int64_t i = 0; total > 0 && i < store->rows; i++) self->weights[i] /= (float)total;
}

void spencer_measure_rows(centered_matrix *self) {
    const spencer_store *store = self->store;
    bool bits = self->in_bits, whole = is_whole(self), is_clipped = false;
    float *peaks = self->new_sums;
    find_variances(self, peaks);
    weigh_rows(self);
    for (int64_t i = 0; i < 8 * store->blocks; i++) {
        double largest = store->profiles[i].largest + fabsf(self->means[i]) + 1e-10;
        double usual = GREATER(self->variances[i] - peaks[i], LEAST_USUAL * self->variances[i]);
        double reach = LESSER(largest, BYTE_REACH * sqrt(usual));
        is_clipped |= reach < largest && self->weights[i] > 0;
        self->steps[i] = bits ? (store->high - store->low) / 2 : whole ? 1 : (float)(reach / 127);
        self->offsets[i] = bits    ? store->low + self->steps[i]
                           : whole ? (float)nearest(self->means[i])
                                   : self->means[i];
    }
    if (is_clipped && !bits && !whole && !self->outliers)
        self->outliers = TAKE(self->job, store->columns, column_outliers);
}

/* Moves the largest of the entries that bytes cannot hold out of `rest`. */
static void cut_outliers(const centered_matrix *self, float *rest, float size,
                         column_outliers *outliers) {
    const float *per_step = self->scratch;
    ranked largest[MOST_OUTLIERS + 1];
    int count = 0;
    for (int64_t i = 0, m = 8 * self->store->blocks; i < m; i++) {
        i = self->job->kernels->find_beyond(rest, per_step, 128 * size, i, m);
        if (i < m)
            count = keep_largest(largest, count, MOST_OUTLIERS,
                                 (ranked){fabsf(rest[i]), (int32_t)i, 0});
    }
    outliers->count = count;
    for (int k = 0; k < count; k++) {
        int32_t row = outliers->rows[k] = largest[k].first;
        outliers->values[k] = rest[row], rest[row] = 0;
    }
}

typedef struct packing {
    const centered_matrix *matrix;
    float_lines rests; /* one for each thread */
    int64_t first;
} packing;

/* `scratch` holds one over each step. */
static void pack_some(void *context, int64_t begin, int64_t end, int worker) {
    const packing *own = context;
    const centered_matrix *self = own->matrix;
    const spencer_kernels *kernels = self->job->kernels;
    float *rest = line_at(own->rests, worker);
    int64_t m = 8 * self->store->blocks;
    for (int64_t j = own->first + begin; j < own->first + end; j++) {
        read_rest(self, j, self->offsets, rest);
        float spread = kernels->weighted_squares(rest, self->weights, m) + 1e-20f;
        self->sizes[j] = is_whole(self) ? 1 : sqrtf(spread);
        if (self->outliers) cut_outliers(self, rest, self->sizes[j], self->outliers + j);
        if (self->outliers && self->outliers[j].count)
            spread = kernels->weighted_squares(rest, self->weights, m) + 1e-20f;
        self->spreads[j] = spread;
        kernels->to_bytes(rest, self->scratch, 1 / self->sizes[j], m, byte_column(&self->bytes, j));
    }
}

void spencer_pack_columns(centered_matrix *self) {
    spencer_job *job = self->job;
    const spencer_store *store = self->store;
    packing context = {self, take_lines(job, job->threads, store->rows)};
    for (int64_t i = 0; i < 8 * store->blocks; i++)
        self->scratch[i] = self->weights[i] > 0 ? 1 / self->steps[i] : 0;
    double cost = (2 + self->factors.scores.count / 2) * store->column_cost;
    int64_t some = 64 + (int64_t)(WORK_PER_POLL / cost);
    for (; context.first < store->columns && spencer_poll(job); context.first += some)
        spencer_parallel(job, LESSER(some, store->columns - context.first), cost, pack_some,
                         &context);
    spencer_give_back(job, context.rests.values);
}

void spencer_discount_outliers(centered_matrix *self) {
    const spencer_store *store = self->store;
    if (!self->outliers) return;
    float *lost = self->outlier_squares;
    memset(lost, 0, (size_t)store->rows * sizeof *lost);
    for (const column_outliers *own = self->outliers; own < self->outliers + store->columns; own++)
        for (int k = 0; k < own->count; k++) lost[own->rows[k]] += own->values[k] * own->values[k];
    bool has_any = false;
    for (int64_t i = 0; i < store->rows; i++) {
        /* Rounding to bytes leaves some variance, even where outliers were all of it. */
        float least = LESSER(self->variances[i], 12 * self->steps[i] * self->steps[i]);
        self->variances[i] = GREATER(self->variances[i] - lost[i] / (float)store->columns, least);
        has_any |= lost[i] > 0;
    }
    if (!has_any) spencer_give_back(self->job, self->outliers), self->outliers = NULL;
}
