#include "engines/messages/centered.h"

/* Bytes span this many standard deviations to either side. */
static const double BYTE_REACH = 4.5;

/* `scratch` holds each row's weight. */
static void spread_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const centered_matrix *self = context;
    for (int64_t j = begin; j < end; j++)
        self->spreads[j] =
            self->job->kernels->column_spread(self->store, j, self->means, self->scratch);
}

static void find_means(centered_matrix *self) {
    const spencer_store *store = self->store;
    double n = (double)store->columns, lean = 0, along = 0, squares = 0, rows = 0;
    for (int64_t i = 0; i < store->rows; i++) {
        double mean = store->profiles[i].sum / n;
        squares += mean * mean;
        along += mean * store->target[i];
        if (store->profiles[i].squares > 0)
            lean += n * mean * mean / store->profiles[i].squares, rows++;
    }
    /* By chance alone each row's share is 1 / n; one constant row's is 1. */
    self->leaning = lean > rows / n + 0.5;
    if (!self->leaning) return;
    for (int64_t i = 0; i < store->rows; i++) self->means[i] = (float)(store->profiles[i].sum / n);
    self->total = n - 2 * nearest((n - clamp(along / squares, -n, n)) / 2);
}

centered_matrix spencer_center(spencer_job *job, const spencer_store *store) {
    int64_t m = 8 * store->blocks, n = round_up(store->columns, 8);
    centered_matrix self = {.job = job, .store = store};
    self.means = TAKE(job, m, float);
    self.variances = TAKE(job, m, float);
    self.spreads = TAKE(job, n, float);
    self.scratch = TAKE(job, 2 * m, float);
    if (job->status) return self;
    find_means(&self);
    for (int64_t i = 0; i < m; i++) {
        double square = i < store->rows ? store->profiles[i].squares / (double)store->columns : 0;
        double variance = square - (double)self.means[i] * self.means[i];
        self.variances[i] = (float)GREATER(variance, 1e-6 * square + 1e-20);
        self.scratch[i] = square > 0 ? 1 / self.variances[i] / (float)store->rows : 0;
    }
    for (int64_t j = 0; j < store->columns; j++) self.spreads[j] = 1;
    if (store->kind != KIND_BITS)
        spencer_parallel(job, store->columns, store->column_cost, spread_columns, &self);
    float variance = 0;
    for (int64_t i = 0; i < m; i++) variance = GREATER(variance, self.variances[i]);
    for (int64_t j = 0; j < n; j++) {
        self.freedom += self.spreads[j];
        self.largest_spread = GREATER(self.largest_spread, self.spreads[j]);
    }
    self.widest = sqrt((double)variance * self.largest_spread);
    return self;
}

/* `scratch` holds one over each step. */
static void pack_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const centered_matrix *self = context;
    for (int64_t j = begin; j < end; j++)
        self->job->kernels->column_bytes(self->store, j, self->offsets, self->scratch,
                                         (int8_t *)self->bytes.entries + j * self->bytes.stride);
}

void spencer_pack_centered(centered_matrix *self) {
    spencer_job *job = self->job;
    const spencer_store *store = self->store;
    int64_t m = 8 * store->blocks;
    self->offsets = TAKE(job, m, float);
    self->steps = TAKE(job, m, float);
    self->corrections = TAKE(job, m, float);
    if (store->kind == KIND_BITS) spencer_tile_bits(job, store, &self->by_row, &self->by_column);
    self->bytes = (byte_matrix){store->rows, store->columns, store->stride, (int8_t *)store->values,
                                TAKE(job, GREATER(m, store->columns) + 32, int8_t)};
    if (job->status) return;
    for (int64_t i = 0; i < store->rows; i++) {
        double reach = BYTE_REACH * sqrt((double)self->variances[i] * self->largest_spread);
        bool bits = store->kind == KIND_BITS, whole = store->kind == KIND_INT8;
        self->steps[i] = bits ? (store->high - store->low) / 2 : whole ? 1 : (float)reach / 127;
        self->offsets[i] = bits    ? store->low + self->steps[i]
                           : whole ? (float)nearest(self->means[i])
                                   : self->means[i];
        self->scratch[i] = 1 / self->steps[i];
    }
    if (store->kind == KIND_BITS || (store->kind == KIND_INT8 && !self->leaning)) return;
    self->bytes.stride = padded_stride(m);
    self->bytes.entries = spencer_take(job, store->columns + 8, (size_t)self->bytes.stride);
    spencer_parallel(job, store->columns, store->column_cost, pack_columns, self);
}

static float total_of(const float *values, int64_t count) {
    float lanes[8] = {0};
    for (int64_t first = 0; first < count; first += 8)
        for (int k = 0; k < 8; k++) lanes[k] += values[first + k];
    for (int k = 1; k < 8; k++) lanes[0] += lanes[k];
    return lanes[0];
}

static void multiply(const centered_matrix *self, bool transposed, const float *inputs,
                     float *outputs) {
    if (self->store->kind == KIND_BITS)
        spencer_multiply_bits(self->job, transposed ? &self->by_column : &self->by_row, inputs,
                              outputs);
    else
        spencer_multiply_bytes(self->job, &self->bytes, transposed, inputs, outputs);
}

void spencer_centered_sums(const centered_matrix *self, const float *x, float *sums) {
    float total = total_of(x, self->store->columns);
    multiply(self, false, x, sums);
    for (int64_t i = 0; i < self->store->rows; i++)
        sums[i] = sums[i] * self->steps[i] + (self->offsets[i] - self->means[i]) * total +
                  self->corrections[i] - (float)centered_target(self, i);
}

void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls) {
    int64_t m = 8 * self->store->blocks;
    for (int64_t i = 0; i < m; i++) self->scratch[i] = (self->offsets[i] - self->means[i]) * g[i];
    float shared = total_of(self->scratch, m);
    for (int64_t i = 0; i < m; i++) self->scratch[i] = self->steps[i] * g[i];
    multiply(self, true, self->scratch, pulls);
    for (int64_t j = 0; j < self->store->columns; j++) pulls[j] += shared;
}

double spencer_check_centered(const centered_matrix *self, const float *signs, float *sums) {
    const spencer_store *store = self->store;
    double total = 0, largest = 0;
    for (int64_t j = 0; j < store->columns; j++) total += signs[j];
    if (store->kind == KIND_BITS) { /* these products are exact on signs */
        multiply(self, false, signs, sums);
        double half = ((double)store->high - store->low) / 2;
        for (int64_t i = 0; i < store->rows; i++) {
            double sum = nearest(sums[i]) * half + (store->low + half) * total - store->target[i];
            largest = GREATER(largest, fabs(sum));
        }
        return largest;
    }
    spencer_centered_sums(self, signs, sums);
    memset(self->scratch, 0, (size_t)store->blocks * STATE_PER_BLOCK * sizeof(float));
    largest = spencer_store_sums(self->job, store, signs, self->scratch);
    for (int64_t i = 0; i < store->rows; i++)
        self->corrections[i] +=
            self->scratch[state_slot(i)] - self->means[i] * (float)(total - self->total) - sums[i];
    return largest;
}
