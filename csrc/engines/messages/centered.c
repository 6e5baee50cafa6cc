#include "engines/messages/centered.h"

#include "engines/messages/packing.h"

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

static void gather_scores(centered_matrix *self) {
    int64_t width = round_up(self->loose, PANEL_STEP);
    self->loose_scores.width = self->squared_scores.width = width;
    for (int line = 0; line < self->loose_scores.count; line++) {
        const float *all = line_at(self->factors.scores, line);
        float *scores = line_at(self->loose_scores, line);
        float *squares = line_at(self->squared_scores, line);
        for (int64_t k = 0; k < width; k++) {
            scores[k] = k < self->loose ? all[self->origin[k]] : 0;
            squares[k] = scores[k] * scores[k];
        }
    }
}

static void load_columns(centered_matrix *self) {
    const spencer_store *store = self->store;
    self->loose = self->bytes.columns = store->columns, self->fixed_total = 0;
    for (int32_t j = 0; j < store->columns; j++)
        self->origin[j] = j, self->sizes[j] = self->spreads[j] = 1;
    gather_scores(self);
    if (self->in_bits)
        spencer_tile_bits(self->job, store, self->origin, self->loose, &self->by_row,
                          &self->by_column);
    else
        spencer_pack_columns(self);
}

void spencer_loosen_centered(centered_matrix *self) {
    memset(self->fixed_sums, 0, (size_t)self->store->rows * sizeof *self->fixed_sums);
    for (int k = 0; k < MOST_LINES; k++) self->fixed_factor_sums[k] = -self->factor_targets[k];
    if (self->loose < self->store->columns) load_columns(self);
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

static void take_bytes(centered_matrix *self) {
    const spencer_store *store = self->store;
    int64_t m = 8 * store->blocks;
    self->checked_state = TAKE(self->job, store->blocks * STATE_PER_BLOCK, float);
    self->bytes = (byte_matrix){.rows = store->rows, .stride = padded_stride(m)};
    self->bytes.entries = spencer_take(self->job, store->columns + 8, (size_t)self->bytes.stride);
    self->bytes.inputs = TAKE(self->job, GREATER(m, store->columns) + 64, int8_t);
}

static void measure_and_load(centered_matrix *self) {
    const spencer_store *store = self->store;
    if (!self->job->status) spencer_measure_rows(self);
    if (!self->job->status) load_columns(self);
    if (self->job->status) return;
    spencer_discount_outliers(self);
    self->freedom = 0;
    for (int64_t j = 0; j < store->columns; j++) self->freedom += self->spreads[j];
    self->row_sizes = measure_sizes(self->variances, store->rows);
    self->column_sizes = measure_sizes(self->spreads, store->columns);
    double large_columns = (double)store->columns * pow(self->column_sizes.evenness, 4);
    self->wideness = GREATER(large_columns / (double)store->rows, 1);
}

centered_matrix spencer_center(spencer_job *job, const spencer_store *store) {
    int64_t m = store->rows, n = store->columns;
    centered_matrix self = {.job = job, .store = store, .in_bits = store->kind == KIND_BITS};
    float **by_row[] = {&self.means,    &self.variances, &self.weights,
                        &self.offsets,  &self.steps,     &self.fixed_sums,
                        &self.new_sums, &self.targets,   &self.outlier_squares};
    float **by_column[] = {&self.spreads, &self.sizes, &self.signs, &self.checked};
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++) *by_row[k] = take_line(job, m);
    for (size_t k = 0; k < sizeof by_column / sizeof *by_column; k++)
        *by_column[k] = take_line(job, n);
    self.origin = TAKE(job, round_up(n, 8), int32_t);
    self.scratch = take_line(job, GREATER(m, n));
    if (self.in_bits) {
        self.by_row = spencer_take_tiles(job, m, n);
        self.by_column = spencer_take_tiles(job, n, m);
    } else {
        take_bytes(&self);
    }
    if (job->status) return self;
    find_means(&self);
    for (int64_t i = 0; i < m; i++)
        self.targets[i] = (float)(store->target[i] - self.means[i] * self.total);
    measure_and_load(&self);
    return self;
}

/* Least squares, one factor at a time. Their loadings are nearly orthogonal. */
static void fit_factor_targets(centered_matrix *self) {
    enum { SWEEPS = 3 };
    const float_lines loadings = self->factors.loadings;
    const spencer_kernels *kernels = self->job->kernels;
    float *weighted = self->new_sums;
    for (int step = 0; step < SWEEPS * loadings.count; step++) {
        const float_lines own = {1, loadings.width, line_at(loadings, step % loadings.count)};
        for (int64_t i = 0; i < self->store->rows; i++)
            weighted[i] = own.values[i] * self->weights[i];
        float amount = kernels->dot(weighted, self->targets, own.width) /
                       (kernels->dot(weighted, own.values, own.width) + 1e-30f);
        self->factor_targets[step % loadings.count] += amount;
        add_lines(self->job, own, &amount, -1, self->targets);
    }
}

void spencer_take_out_factors(centered_matrix *self, common_factors factors) {
    self->factors = factors;
    self->loose_scores = take_lines(self->job, factors.scores.count, self->store->columns);
    self->squared_scores = take_lines(self->job, factors.scores.count, self->store->columns);
    if (self->in_bits) take_bytes(self), self->in_bits = false;
    self->job->ticks += pass_cost(self->store) * (1 + factors.scores.count / 4);
    measure_and_load(self);
    if (!self->job->status) fit_factor_targets(self);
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
    if (self->in_bits) {
        spencer_multiply_bits(self->job, &self->by_row, x, sums);
        return;
    }
    for (int64_t k = 0; k < self->loose; k++) self->scratch[k] = x[k] * self->sizes[k];
    spencer_multiply_bytes(self->job, &self->bytes, false, self->scratch, sums);
}

static void add_outliers(const centered_matrix *self, const float *x, float *sums) {
    for (int64_t k = 0; self->outliers && k < self->loose; k++) {
        const column_outliers *own = self->outliers + self->origin[k];
        for (int q = 0; q < own->count; q++) sums[own->rows[q]] += own->values[q] * x[k];
    }
}

void spencer_factor_sums(const centered_matrix *self, const float *x, float *sums) {
    dot_lines(self->job, self->loose_scores, x, sums);
    for (int k = 0; k < self->loose_scores.count; k++) sums[k] += self->fixed_factor_sums[k];
}

static void add_to_fixed_sums(centered_matrix *self, const float *signs) {
    int64_t m = self->store->rows;
    float *sums = self->new_sums, factor_sums[MOST_LINES] = {0};
    multiply(self, signs, sums);
    for (int64_t i = 0; i < m; i++) {
        self->fixed_sums[i] += self->in_bits ? (float)nearest(sums[i]) : sums[i];
        sums[i] = 0;
    }
    add_outliers(self, signs, sums);
    for (int64_t i = 0; i < m; i++) self->fixed_sums[i] += sums[i] / self->steps[i];
    spencer_factor_sums(self, signs, factor_sums);
    memcpy(self->fixed_factor_sums, factor_sums, sizeof factor_sums);
}

void spencer_fix_centered(centered_matrix *self, const float *signs, int32_t *sources) {
    const spencer_store *store = self->store;
    add_to_fixed_sums(self, signs);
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
        if (!self->in_bits)
            memcpy(byte_column(&self->bytes, k), byte_column(&self->bytes, end),
                   (size_t)store->rows);
    }
    self->bytes.columns = self->loose;
    gather_scores(self);
    if (self->in_bits)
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
    add_outliers(self, x, sums);
    for (int64_t i = 0; i < self->store->rows; i++) sums[i] -= self->targets[i];
}

void spencer_centered_pulls(const centered_matrix *self, const float *g, float *pulls) {
    int64_t m = 8 * self->store->blocks;
    for (int64_t i = 0; i < m; i++) self->scratch[i] = (self->offsets[i] - self->means[i]) * g[i];
    float shared = total_of(self->scratch, m);
    for (int64_t i = 0; i < m; i++) self->scratch[i] = self->steps[i] * g[i];
    if (self->in_bits)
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
    if (self->in_bits) { /* these products are exact on signs */
        multiply(self, signs, sums);
        double half = ((double)store->high - store->low) / 2, shared = (store->low + half) * total;
        for (int64_t i = 0; i < store->rows; i++) {
            double sum = (nearest(sums[i]) + self->fixed_sums[i]) * half + shared;
            largest = GREATER(largest, fabs(sum - store->target[i]));
        }
        return largest;
    }
    float factor_sums[MOST_LINES];
    spencer_centered_sums(self, signs, sums);
    spencer_factor_sums(self, signs, factor_sums);
    add_lines(self->job, self->factors.loadings, factor_sums, 1, sums);
    largest = sum_on_store(self);
    for (int64_t i = 0; i < store->rows; i++) {
        float sum =
            self->checked_state[state_slot(i)] - self->means[i] * (float)(total - self->total);
        self->fixed_sums[i] += (sum - sums[i]) / self->steps[i];
    }
    return largest;
}
