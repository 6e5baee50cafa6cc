/* Fills a sparse store from any source. No more than two copies exist at a time. */
#include "matrix/store.h"

enum {
    MAX_PARTS = 4,
    AHEAD = 16,
    ENTRIES_PER_POLL = 1 << 20,
    LONG_ORDER = 1 << 20,
    ROWS_IN_CACHE = 1 << 17
};
/* In vectorized entries: moving one entry to a random place, and to the next. */
static const double MOVE_COST = 20, COPY_COST = 4;

typedef struct building {
    spencer_job *job;
    const spencer_source *source;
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

/* For a sparse source of one value that stores no zeros, whose values need not be read. */
static void copy_positions(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const building *self = context;
    const spencer_matrix view = self->source->view;
    int32_t *positions = self->to.positions;
    for (int64_t k = begin; k < end; k++) positions[k] = (int32_t)index_at(&view, view.indices, k);
}

static store_lines compress(building *self, const spencer_survey *survey) {
    const spencer_source *source = self->source;
    if (!start_lines(self, (store_lines){0}, source->lines)) return self->to;
    int64_t *offsets = self->to.offsets;
    bool keeps_all = source->sparse && survey->nonzeros == source->stored;
    if (!keeps_all) spencer_visit(self->job, source, 0, count_nonzeros, self);
    for (int64_t line = 1; line <= source->lines; line++)
        offsets[line] = keeps_all ? index_at(&source->view, source->view.offsets, line)
                                  : offsets[line - 1] + offsets[line];
    take_entries(self);
    if (keeps_all && self->store->kind == KIND_BITS) {
        spencer_parallel(self->job, source->stored, COPY_COST, copy_positions, self);
        return self->to;
    }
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
        int64_t k = from.offsets[from.count * part / self->parts];
        int64_t last = from.offsets[from.count * (part + 1) / self->parts];
        while (k < last && !spencer_task_cancelled(self->job, worker)) {
            for (int64_t stop = LESSER(k + ENTRIES_PER_POLL, last); k < stop; k++) {
                PREFETCH(counts + from.positions[LESSER(k + 3 * AHEAD, last)]);
                counts[from.positions[k]]++;
            }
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

typedef struct leveling {
    spencer_job *job;
    store_lines columns;
    int64_t rows, parts;
    int32_t *order, *level; /* of the columns */
    int32_t *row_levels;    /* for each part in turn */
    int32_t heights[MAX_PARTS];
} leveling;

static int64_t part_start(const leveling *self, int64_t part) {
    return self->columns.count * part / self->parts;
}

/* Puts each column one level above the last that it shares a row with. */
static void level_parts(void *context, int64_t begin, int64_t end, int worker) {
    leveling *self = context;
    const int64_t *offsets = self->columns.offsets;
    const int32_t *rows = self->columns.positions, *order = self->order;
    for (int64_t part = begin; part < end; part++) {
        int32_t *row_level = self->row_levels + part * self->rows, height = 0;
        for (int64_t k = part_start(self, part), last = part_start(self, part + 1); k < last; k++) {
            if (k + AHEAD < last) {
                const int64_t *later = offsets + order[k + AHEAD / 2],
                              *next = offsets + order[k + 3];
                PREFETCH(offsets + order[k + AHEAD]);
                PREFETCH(rows + later[0]), PREFETCH(rows + later[1]);
                for (int64_t at = next[0]; self->rows > ROWS_IN_CACHE && at < next[1]; at++)
                    PREFETCH(row_level + rows[at]);
            }
            const int64_t first = offsets[order[k]], stop = offsets[order[k] + 1];
            int32_t lowest = 0;
            for (int64_t at = first; at < stop; at++) lowest = GREATER(lowest, row_level[rows[at]]);
            for (int64_t at = first; at < stop; at++) row_level[rows[at]] = lowest + 1;
            self->level[order[k]] = lowest;
            height = GREATER(height, lowest + 1);
            if (k % 256 == 0 && spencer_task_cancelled(self->job, worker)) return;
        }
        self->heights[part] = height;
    }
}

/* A sweep by levels computes just what a sweep in a random order would. A long order is cut into
 * parts, by its size alone, whose levels are found apart and then stacked. */
static void find_levels(spencer_job *job, spencer_store *store, store_lines columns,
                        spencer_random *random) {
    if (job->status) return;
    int64_t n = columns.count, entries = columns.offsets[n];
    leveling self = {job, columns, store->rows, 1};
    while (self.parts < MAX_PARTS && entries / self.parts >= GREATER(LONG_ORDER, 4 * store->rows))
        self.parts *= 2;
    store->origin = TAKE(job, n, int32_t);
    self.order = TAKE(job, n, int32_t), self.level = TAKE(job, n, int32_t);
    self.row_levels = TAKE(job, self.parts * store->rows, int32_t);
    if (!spencer_poll(job)) return;
    random_permutation(random, self.order, n);
    spencer_parallel(job, self.parts, MOVE_COST * (double)(entries / self.parts), level_parts,
                     &self);
    for (int64_t part = 0; part < self.parts; part++) {
        for (int64_t k = part_start(&self, part), last = part_start(&self, part + 1);
             part && k < last; k++)
            self.level[self.order[k]] += (int32_t)store->level_count;
        store->level_count += self.heights[part];
    }
    store->levels = TAKE(job, store->level_count + 2, int64_t);
    if (job->status) return;
    const int32_t *level = self.level;
    for (int64_t j = 0; j < n; j++) store->levels[level[j] + 2]++;
    for (int64_t k = 0; k < store->level_count; k++) store->levels[k + 2] += store->levels[k + 1];
    for (int64_t j = 0; j < n; j++) store->origin[store->levels[level[j] + 1]++] = (int32_t)j;
    spencer_give_back(job, self.order);
    spencer_give_back(job, self.level);
    spencer_give_back(job, self.row_levels);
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

void spencer_store_sparse(spencer_job *job, const spencer_source *source,
                          const spencer_survey *survey, spencer_random *random,
                          spencer_store *store) {
    building self = {.job = job, .source = source, .store = store};
    store_lines columns = compress(&self, survey);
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
