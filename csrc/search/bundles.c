#include "search/bundles.h"

spencer_bundles spencer_open_bundles(spencer_search *search) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    spencer_bundles self = {.search = search, .count = store->columns};
    self.next = TAKE(job, store->columns, int32_t);
    self.signs = TAKE(job, store->columns, int8_t);
    self.heads = TAKE(job, store->columns, int32_t);
    self.state = TAKE(job, STATE_PER_BLOCK * store->blocks, float);
    self.rows = TAKE(job, store->rows + 1, int32_t);
    self.values = TAKE(job, store->rows + 1, float);
    for (int32_t j = 0; !job->status && j < store->columns; j++) {
        self.next[j] = -1;
        self.signs[j] = search->signs[store_origin(store, j)];
        self.heads[j] = j;
    }
    return self;
}

static void add_bundle(spencer_bundles *self, int32_t head, float sign) {
    const spencer_search *search = self->search;
    for (int32_t j = head; j >= 0; j = self->next[j])
        search->job->kernels->add_column(&search->store, j, sign * self->signs[j], self->state);
}

static inline int64_t take_entry(spencer_bundles *self, int32_t row, int64_t count) {
    float value = self->state[sum_slot(self->search->store.sparse, row)];
    self->state[sum_slot(self->search->store.sparse, row)] = 0;
    self->rows[count] = row;
    self->values[count] = value;
    return count + (value != 0);
}

static int64_t take_sparse(spencer_bundles *self, int32_t head, int64_t count) {
    const store_lines *lines = &self->search->store.by_column;
    for (int32_t j = head; j >= 0; j = self->next[j])
        for (int64_t k = lines->offsets[j]; k < lines->offsets[j + 1]; k++)
            count = take_entry(self, lines->positions[k], count);
    return count;
}

/* Into `rows` and `values`. Returns the number of entries other than zero. */
static int64_t read_bundles(spencer_bundles *self, int32_t first, int32_t second, float sign) {
    const spencer_store *store = &self->search->store;
    add_bundle(self, first, 1);
    add_bundle(self, second, sign);
    if (store->sparse) return take_sparse(self, second, take_sparse(self, first, 0));
    int64_t count = 0;
    for (int64_t block = 0; block < store->blocks; block++) {
        uint64_t words[4];
        memcpy(words, self->state + STATE_PER_BLOCK * block, sizeof words);
        if (!(words[0] | words[1] | words[2] | words[3])) continue;
        for (int32_t i = (int32_t)(8 * block); i < LESSER(8 * block + 8, store->rows); i++)
            count = take_entry(self, i, count);
    }
    return count;
}

double spencer_bundles_square(spencer_bundles *self, int32_t first, int32_t second, float sign) {
    const spencer_search *search = self->search;
    double total = 0;
    if (search->store.sparse) {
        for (int64_t k = read_bundles(self, first, second, sign); k-- > 0;)
            total += (double)self->values[k] * self->values[k];
        return total;
    }
    add_bundle(self, first, 1);
    add_bundle(self, second, sign);
    return search->job->kernels->take_squares(self->state, search->store.blocks);
}

void spencer_turn_bundle(spencer_bundles *self, int32_t head) {
    for (int32_t j = head; j >= 0; j = self->next[j]) self->signs[j] = (int8_t)-self->signs[j];
}

/* In store units. */
static spencer_matrix bundle_matrix(spencer_bundles *self) {
    spencer_job *job = self->search->job;
    int64_t m = self->search->store.rows, entries = 0;
    float largest = 0;
    for (int64_t b = 0; b < self->count && (b % 16 || spencer_poll(job)); b++) {
        int64_t count = read_bundles(self, self->heads[b], -1, 0);
        for (int64_t k = 0; k < count; k++) largest = GREATER(largest, fabsf(self->values[k]));
        entries += count;
    }
    bool narrow = self->search->store.integral && largest <= INT8_MAX;
    store_kind kind = narrow ? KIND_INT8 : KIND_FLOAT;
    int64_t size = (int64_t)kind_size(kind);
    bool sparse = entries * (size + 8) < m * self->count * size;
    void *values = spencer_take(job, sparse ? entries : m * self->count, (size_t)size);
    int64_t *offsets = TAKE(job, self->count + 1, int64_t);
    int64_t *rows = TAKE(job, sparse ? entries : 0, int64_t);
    for (int64_t b = 0; b < self->count && (b % 16 || spencer_poll(job)); b++) {
        int64_t count = read_bundles(self, self->heads[b], -1, 0);
        for (int64_t k = 0; k < count; k++) {
            if (sparse) rows[offsets[b] + k] = self->rows[k];
            store_value(kind, values, sparse ? offsets[b] + k : b * m + self->rows[k],
                        self->values[k]);
        }
        offsets[b + 1] = offsets[b] + count;
    }
    spencer_matrix matrix = spencer_sparse_matrix(
        sparse ? SPENCER_CSC : SPENCER_DENSE, m, self->count, entries, SPENCER_INT64, offsets, rows,
        narrow ? SPENCER_INT8 : SPENCER_FLOAT32, values);
    matrix.row_stride = 1;
    matrix.column_stride = m;
    return matrix;
}

static double *bundle_target(spencer_bundles *self) {
    spencer_job *job = self->search->job;
    const spencer_store *store = &self->search->store;
    double *target = TAKE(job, store->rows, double);
    float *x = TAKE(job, store->columns, float), *state = spencer_new_state(self->search);
    if (job->status) return NULL;
    for (int64_t j = 0; j < store->columns; j++) x[j] = self->signs[j];
    for (int64_t b = 0; b < self->count; b++)
        for (int32_t j = self->heads[b]; j >= 0; j = self->next[j]) x[j] = 0;
    spencer_store_sums(job, store, x, state);
    for (int64_t i = 0; i < store->rows; i++) target[i] = -state[sum_slot(store->sparse, i)];
    return target;
}

static void offer_bundles(spencer_bundles *self, const int8_t *turns, spencer_method method) {
    spencer_search *search = self->search;
    float *x = TAKE(search->job, search->store.columns, float);
    if (search->job->status) return;
    for (int64_t b = 0; b < self->count; b++)
        if (turns[b] < 0) spencer_turn_bundle(self, self->heads[b]);
    for (int64_t j = 0; j < search->store.columns; j++) x[j] = self->signs[j];
    spencer_offer(search, x, self->state, method);
}

void spencer_search_bundles(spencer_bundles *self, bool others_fixed, engine_run run, double effort,
                            spencer_method method) {
    spencer_search *search = self->search;
    spencer_job *job = search->job;
    spencer_matrix view = bundle_matrix(self);
    const double *target = others_fixed ? bundle_target(self) : NULL;
    if (!spencer_poll(job)) return;
    spencer_source source;
    spencer_source_open(job, &view, &source);
    spencer_search tied = spencer_derive(search, &source, target);
    tied.lower = search->lower / search->store.scale;
    tied.unit = search->unit * search->store.scale;
    run(&tied, effort);
    offer_bundles(self, tied.signs, method);
}
