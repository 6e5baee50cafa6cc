/* Fills a sparse store from any source. No more than two copies exist at a time. */
#include "matrix/store.h"

enum { MAX_PARTS = 4, AHEAD = 16, ENTRIES_PER_POLL = 1 << 20 };
/* In vectorized entries: moving one entry to a random place. */
static const double MOVE_COST = 20;

typedef struct building {
    spencer_job *job;
    spencer_store *store;
    store_lines from, to;
    int64_t *cursors; /* where the next entry of each new line goes, for each part in turn */
    int64_t parts;
} building;

static void take_entries(building *self) {
    int64_t entries = self->to.offsets[self->to.count] + 8;
    self->to.positions = TAKE(self->job, entries, int32_t);
    self->to.values = TAKE(self->job, entries * (int64_t)kind_size(self->store->kind), uint8_t);
}

static void drop(spencer_job *job, store_lines *lines) {
    spencer_give_back(job, lines->offsets);
    spencer_give_back(job, lines->positions);
    spencer_give_back(job, lines->values);
}

static bool start_lines(building *self, store_lines from, int64_t count) {
    self->from = from;
    self->to = (store_lines){.count = count, .offsets = TAKE(self->job, count + 1, int64_t)};
    return spencer_poll(self->job);
}

static void count_nonzeros(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    int64_t nonzeros = 0;
    for (int k = 0; k < piece->count; k++) nonzeros += piece->values[k] != 0;
    ((building *)context)->to.offsets[piece->line + 1] += nonzeros;
}

static void copy_nonzeros(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    building *self = context;
    const store_kind kind = self->store->kind;
    int64_t at = self->to.offsets[piece->line] + self->cursors[piece->line];
    for (int k = 0; k < piece->count; k++) {
        if (piece->values[k] == 0) continue;
        self->to.positions[at] = (int32_t)piece_position(piece, k);
        if (kind != KIND_BITS)
            store_value(kind, self->to.values, at, piece->values[k] / self->store->scale);
        at++;
    }
    self->cursors[piece->line] = at - self->to.offsets[piece->line];
}

static store_lines compress(building *self, const spencer_source *source) {
    if (!start_lines(self, (store_lines){0}, source->lines)) return self->to;
    spencer_visit(self->job, source, 0, count_nonzeros, self);
    for (int64_t line = 0; line < source->lines; line++)
        self->to.offsets[line + 1] += self->to.offsets[line];
    take_entries(self);
    self->cursors = TAKE(self->job, source->lines, int64_t);
    spencer_visit(self->job, source, 0, copy_nonzeros, self);
    spencer_give_back(self->job, self->cursors);
    return self->to;
}

static void count_part(void *context, int64_t begin, int64_t end, int worker) {
    const building *self = context;
    const store_lines from = self->from;
    for (int64_t part = begin; part < end; part++) {
        int64_t *counts = self->cursors + part * self->to.count;
        int64_t last = from.offsets[from.count * (part + 1) / self->parts];
        for (int64_t k = from.offsets[from.count * part / self->parts]; k < last; k++) {
            counts[from.positions[k]]++;
            if (k % ENTRIES_PER_POLL == 0 && spencer_task_cancelled(self->job, worker)) return;
        }
    }
}

FORCE_INLINE void scatter(const building *self, int64_t part, int worker, size_t size) {
    const store_lines from = self->from, to = self->to;
    int64_t *cursors = self->cursors + part * to.count, entries = from.offsets[from.count];
    int64_t last = from.count * (part + 1) / self->parts;
    for (int64_t line = from.count * part / self->parts; line < last; line++) {
        for (int64_t k = from.offsets[line], end = from.offsets[line + 1]; k < end; k++) {
            if (k + 3 * AHEAD < entries) {
                PREFETCH(cursors + from.positions[k + 3 * AHEAD]);
                PREFETCH(to.positions + cursors[from.positions[k + 2 * AHEAD]]);
            }
            int64_t at = cursors[from.positions[k]]++;
            to.positions[at] = (int32_t)line;
            memcpy((char *)to.values + (size_t)at * size, (char *)from.values + (size_t)k * size,
                   size);
            if (k % ENTRIES_PER_POLL == 0 && spencer_task_cancelled(self->job, worker)) return;
        }
    }
}

static void scatter_part(void *context, int64_t begin, int64_t end, int worker) {
    const building *self = context;
    for (int64_t part = begin; part < end; part++) {
        switch (self->store->kind) {
        case KIND_BITS: scatter(self, part, worker, 0); break;
        case KIND_INT8: scatter(self, part, worker, 1); break;
        case KIND_INT16: scatter(self, part, worker, 2); break;
        default: scatter(self, part, worker, 4);
        }
    }
}

/* Each new line comes out sorted, however many parts the old lines were cut into. */
static store_lines transpose(building *self, store_lines from, int64_t count) {
    if (!start_lines(self, from, count)) return self->to;
    self->parts = LESSER(self->job->threads, MAX_PARTS);
    double cost = MOVE_COST * (double)from.offsets[from.count] / (double)self->parts;
    self->cursors = TAKE(self->job, self->parts * count, int64_t);
    spencer_parallel(self->job, self->parts, cost, count_part, self);
    if (self->job->status) return self->to;
    for (int64_t line = 0, at = 0; line < count; line++) {
        for (int64_t part = 0; part < self->parts; part++) {
            int64_t *cursor = self->cursors + part * count + line, size = *cursor;
            *cursor = at;
            at += size;
        }
        self->to.offsets[line + 1] = at;
    }
    take_entries(self);
    spencer_parallel(self->job, self->parts, cost, scatter_part, self);
    spencer_give_back(self->job, self->cursors);
    return self->to;
}

/* Takes the columns in random order, and puts each one level above the last that it shares a row
 * with. A sweep by levels then computes just what a sweep in that random order would. */
static void find_levels(spencer_job *job, spencer_store *store, store_lines columns,
                        spencer_random *random) {
    int64_t n = columns.count;
    store->origin = TAKE(job, n, int32_t);
    int32_t *order = TAKE(job, n, int32_t), *level = TAKE(job, n, int32_t);
    int32_t *row_level = TAKE(job, store->rows, int32_t);
    if (!spencer_poll(job)) return;
    random_permutation(random, order, n);
    for (int64_t k = 0; k < n; k++) {
        if (k + AHEAD < n) {
            PREFETCH(columns.offsets + order[k + AHEAD]);
            PREFETCH(columns.positions + columns.offsets[order[k + AHEAD / 2]]);
            PREFETCH(columns.positions + columns.offsets[order[k + AHEAD / 2] + 1]);
        }
        int64_t first = columns.offsets[order[k]], last = columns.offsets[order[k] + 1];
        int32_t lowest = 0;
        for (int64_t at = first; at < last; at++)
            lowest = GREATER(lowest, row_level[columns.positions[at]]);
        for (int64_t at = first; at < last; at++) row_level[columns.positions[at]] = lowest + 1;
        level[order[k]] = lowest;
        store->level_count = GREATER(store->level_count, lowest + 1);
        if (k % 256 == 0 && !spencer_poll(job)) return;
    }
    store->levels = TAKE(job, store->level_count + 2, int64_t);
    if (job->status) return;
    for (int64_t j = 0; j < n; j++) store->levels[level[j] + 2]++;
    for (int64_t k = 0; k < store->level_count; k++) store->levels[k + 2] += store->levels[k + 1];
    for (int64_t j = 0; j < n; j++) store->origin[store->levels[level[j] + 1]++] = (int32_t)j;
    spencer_give_back(job, order);
    spencer_give_back(job, level);
    spencer_give_back(job, row_level);
}

static void move_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const building *self = context;
    const store_lines from = self->from, to = self->to;
    const int32_t *origin = self->store->origin;
    size_t size = kind_size(self->store->kind);
    for (int64_t j = begin; j < end; j++) {
        if (j + AHEAD < end) {
            PREFETCH(from.offsets + origin[j + AHEAD]);
            PREFETCH(from.positions + from.offsets[origin[j + AHEAD / 2]]);
        }
        size_t at = (size_t)from.offsets[origin[j]], new_at = (size_t)to.offsets[j];
        size_t count = (size_t)to.offsets[j + 1] - new_at;
        memcpy(to.positions + new_at, from.positions + at, count * sizeof(int32_t));
        memcpy((char *)to.values + new_at * size, (char *)from.values + at * size, count * size);
    }
}

static store_lines reorder(building *self, store_lines from) {
    if (!start_lines(self, from, from.count)) return self->to;
    for (int64_t j = 0; j < from.count; j++) {
        const int64_t *offset = from.offsets + self->store->origin[j];
        self->to.offsets[j + 1] = self->to.offsets[j] + offset[1] - offset[0];
    }
    take_entries(self);
    spencer_parallel(self->job, from.count, self->store->column_cost, move_columns, self);
    return self->to;
}

void spencer_store_sparse(spencer_job *job, const spencer_source *source, spencer_random *random,
                          spencer_store *store) {
    building self = {.job = job, .store = store};
    store_lines columns = compress(&self, source);
    /* Sums in floats depend on the order, so unsorted columns go by way of rows. */
    if (!source->by_rows && source->unsorted) {
        columns = transpose(&self, columns, store->rows);
        drop(job, &self.from);
    }
    if (source->by_rows || source->unsorted) {
        columns = transpose(&self, columns, store->columns);
        drop(job, &self.from);
    }
    find_levels(job, store, columns, random);
    store->by_column = reorder(&self, columns);
    drop(job, &columns);
    store->by_row = transpose(&self, store->by_column, store->rows);
}
