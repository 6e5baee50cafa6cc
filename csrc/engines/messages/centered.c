#include "engines/messages/centered.h"

/* Bytes span a row's entries, up to this many standard deviations to either side. */
static const double BYTE_REACH = 10;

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

static void measure_rows(centered_matrix *self) {
    const spencer_store *store = self->store;
    bool bits = store->kind == KIND_BITS, whole = store->kind == KIND_INT8;
    for (int64_t i = 0; i < 8 * store->blocks; i++) {
        double square = i < store->rows ? store->profiles[i].squares / (double)store->columns : 0;
        double variance = square - (double)self->means[i] * self->means[i];
        double least = 1e-6 * square + 1e-20;
        self->variances[i] = (float)GREATER(variance, least);
        self->weights[i] = variance > least ? 1 / self->variances[i] : 0;
        double reach = LESSER(store->profiles[i].largest + fabsf(self->means[i]) + 1e-10,
                              BYTE_REACH * sqrt(self->variances[i]));
        self->steps[i] = bits ? (store->high - store->low) / 2 : whole ? 1 : (float)(reach / 127);
        self->offsets[i] = bits    ? store->low + self->steps[i]
                           : whole ? (float)nearest(self->means[i])
                                   : self->means[i];
    }
}

static int8_t *byte_column(const centered_matrix *self, int64_t k) {
    return (int8_t *)self->bytes.entries + k * self->bytes.stride;
}

/* `scratch` holds one over each step. Measuring a column brings it into the cache for packing. */
static void pack_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const centered_matrix *self = context;
    const spencer_store *store = self->store;
    const spencer_kernels *kernels = self->job->kernels;
    for (int64_t j = begin; j < end; j++) {
        self->spreads[j] =
            kernels->column_spread(store, j, self->means, self->weights) / (float)store->rows;
        self->sizes[j] = store->kind == KIND_INT8 ? 1 : sqrtf(self->spreads[j]);
        kernels->column_bytes(store, j, self->offsets, self->scratch, 1 / self->sizes[j],
                              byte_column(self, j));
    }
}

void spencer_loosen_centered(centered_matrix *self) {
    const spencer_store *store = self->store;
    memset(self->fixed_sums, 0, (size_t)store->rows * sizeof *self->fixed_sums);
    if (self->loose == store->columns) return;
    self->loose = self->bytes.columns = store->columns, self->fixed_total = 0;
    for (int64_t i = 0; i < store->rows; i++) self->scratch[i] = 1 / self->steps[i];
    for (int32_t j = 0; j < store->columns; j++)
        self->origin[j] = j, self->sizes[j] = self->spreads[j] = 1;
    if (store->kind == KIND_BITS)
        spencer_tile_bits(self->job, store, self->origin, self->loose, &self->by_row,
                          &self->by_column);
    else
        spencer_parallel(self->job, store->columns, 2 * store->column_cost, pack_columns, self);
}

static line_sizes measure_sizes(const float *variances, int64_t count) {
    double roots = 0, sizes = 0, squares = 0, widest = 0;
    for (int64_t k = 0; k < count; k++) {
        double size = sqrt(variances[k]);
        roots += sqrt(size), sizes += size, squares += variances[k];
        widest = GREATER(widest, size);
    }
    double typical = sizes * sizes / (roots * roots);
    return (line_sizes){typical, widest, LESSER(typical * sizes / squares, 1)};
}

centered_matrix spencer_center(spencer_job *job, const spencer_store *store) {
    int64_t m = 8 * store->blocks, n = round_up(store->columns, 8);
    centered_matrix self = {.job = job, .store = store};
    float **by_row[] = {&self.means, &self.variances,  &self.weights, &self.offsets,
                        &self.steps, &self.fixed_sums, &self.new_sums};
    float **by_column[] = {&self.spreads, &self.sizes, &self.signs, &self.checked};
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++) *by_row[k] = TAKE(job, m, float);
    for (size_t k = 0; k < sizeof by_column / sizeof *by_column; k++)
        *by_column[k] = TAKE(job, n, float);
    self.origin = TAKE(job, n, int32_t);
    self.scratch = TAKE(job, GREATER(m, n), float);
    if (store->kind == KIND_BITS) {
        self.by_row = spencer_take_tiles(job, store->rows, store->columns);
        self.by_column = spencer_take_tiles(job, store->columns, store->rows);
    } else {
        self.checked_state = TAKE(job, store->blocks * STATE_PER_BLOCK, float);
        self.bytes = (byte_matrix){.rows = store->rows, .stride = padded_stride(m)};
        self.bytes.entries = spencer_take(job, store->columns + 8, (size_t)self.bytes.stride);
        self.bytes.inputs = TAKE(job, GREATER(m, n) + 32, int8_t);
    }
    if (job->status) return self;
    find_means(&self);
    measure_rows(&self);
    spencer_loosen_centered(&self);
    for (int64_t j = 0; j < n; j++) self.freedom += self.spreads[j];
    self.row_sizes = measure_sizes(self.variances, store->rows);
    self.column_sizes = measure_sizes(self.spreads, store->columns);
    double large_columns = (double)store->columns * pow(self.column_sizes.evenness, 4);
    self.wideness = GREATER(large_columns / (double)store->rows, 1);
    return self;
}

static float total_of(const float *values, int64_t count) {
    float lanes[8] = {0};
    for (int64_t first = 0; first < count; first += 8)
        for (int k = 0; k < 8; k++) lanes[k] += values[first + k];
    for (int k = 1; k < 8; k++) lanes[0] += lanes[k];
    return lanes[0];
}

/* The loose columns' signs or bytes times x. */
static void multiply(const centered_matrix *self, const float *x, float *sums) {
    if (self->store->kind == KIND_BITS) {
        spencer_multiply_bits(self->job, &self->by_row, x, sums);
        return;
    }
    for (int64_t k = 0; k < self->loose; k++) self->scratch[k] = x[k] * self->sizes[k];
    spencer_multiply_bytes(self->job, &self->bytes, false, self->scratch, sums);
}

void spencer_fix_centered(centered_matrix *self, const float *signs, int32_t *sources) {
    const spencer_store *store = self->store;
    float *sums = self->new_sums;
    multiply(self, signs, sums);
    for (int64_t i = 0; i < store->rows; i++)
        self->fixed_sums[i] += store->kind == KIND_BITS ? (float)nearest(sums[i]) : sums[i];
    int64_t end = self->loose;
    for (int64_t k = 0; k < end; k++) {
        self->signs[self->origin[k]] = signs[k];
        self->fixed_total += signs[k];
        self->loose -= signs[k] != 0;
    }
    /* The last loose columns fill the gaps, so that few are moved. */
    for (int32_t k = 0; k < self->loose; k++) {
        sources[k] = k;
        if (signs[k] == 0) continue;
        while (signs[--end] != 0) continue;
        sources[k] = (int32_t)end;
        self->origin[k] = self->origin[end], self->sizes[k] = self->sizes[end];
        if (store->kind != KIND_BITS)
            memcpy(byte_column(self, k), byte_column(self, end), (size_t)store->rows);
    }
    self->bytes.columns = self->loose;
    if (store->kind == KIND_BITS)
        spencer_tile_bits(self->job, store, self->origin, self->loose, &self->by_row,
                          &self->by_column);
}

void spencer_centered_product(const centered_matrix *self, const float *x, float *sums) {
    float total = total_of(x, self->loose) + (float)self->fixed_total;
    multiply(self, x, sums);
    for (int64_t i = 0; i < self->store->rows; i++)
        sums[i] = (sums[i] + self->fixed_sums[i]) * self->steps[i] +
                  (self->offsets[i] - self->means[i]) * total;
}

void spencer_centered_sums(const centered_matrix *self, const float *x, float *sums) {
    spencer_centered_product(self, x, sums);
    for (int64_t i = 0; i < self->store->rows; i++) sums[i] -= (float)centered_target(self, i);
}

void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls) {
    int64_t m = 8 * self->store->blocks;
    for (int64_t i = 0; i < m; i++) self->scratch[i] = (self->offsets[i] - self->means[i]) * g[i];
    float shared = total_of(self->scratch, m);
    for (int64_t i = 0; i < m; i++) self->scratch[i] = self->steps[i] * g[i];
    if (self->store->kind == KIND_BITS)
        spencer_multiply_bits(self->job, &self->by_column, self->scratch, pulls);
    else
        spencer_multiply_bytes(self->job, &self->bytes, true, self->scratch, pulls);
    for (int64_t k = 0; k < self->loose; k++) pulls[k] = pulls[k] * self->sizes[k] + shared;
}

/* Few signs change between one check and the next, except where a run begins. */
static double sum_on_store(const centered_matrix *self) {
    const spencer_store *store = self->store;
    const spencer_kernels *kernels = self->job->kernels;
    int64_t changed = 0;
    for (int64_t j = 0; j < store->columns; j++) changed += self->checked[j] != self->signs[j];
    if (4 * changed > store->columns)
        spencer_store_sums(self->job, store, self->signs, self->checked_state);
    else
        for (int64_t j = 0; j < store->columns; j++)
            if (self->checked[j] != self->signs[j])
                kernels->add_column(store, j, 2 * self->signs[j], self->checked_state);
    memcpy(self->checked, self->signs, (size_t)store->columns * sizeof *self->signs);
    return kernels->largest_sum(store, self->checked_state);
}

double spencer_check_centered(centered_matrix *self, const float *signs, float *sums) {
    const spencer_store *store = self->store;
    double total = self->fixed_total, largest = 0;
    for (int64_t k = 0; k < self->loose; k++) total += self->signs[self->origin[k]] = signs[k];
    if (store->kind == KIND_BITS) { /* these products are exact on signs */
        multiply(self, signs, sums);
        double half = ((double)store->high - store->low) / 2, shared = (store->low + half) * total;
        for (int64_t i = 0; i < store->rows; i++) {
            double sum = (nearest(sums[i]) + self->fixed_sums[i]) * half + shared;
            largest = GREATER(largest, fabs(sum - store->target[i]));
        }
        return largest;
    }
    spencer_centered_sums(self, signs, sums);
    largest = sum_on_store(self);
    for (int64_t i = 0; i < store->rows; i++) {
        float sum =
            self->checked_state[state_slot(i)] - self->means[i] * (float)(total - self->total);
        self->fixed_sums[i] += (sum - sums[i]) / self->steps[i];
    }
    return largest;
}
