/* Reads a source piece by piece, as doubles or raw bytes. */
#include "matrix/source.h"
#include "kernels/types.h"

enum { BYTE_PIECE = PIECE * 8, PIECES_PER_POLL = 4096 };

typedef struct reader {
    spencer_job *job;
    const spencer_source *source;
    spencer_visitor visitor;
    void *context;
    bool as_bytes;
    size_t value_size;
    int64_t group, piece_size;
    bool may_stop;
    const uint8_t *wanted; /* per line, or null for all */
} reader;

typedef struct piece_buffers {
    double values[PIECE];
    int32_t positions[PIECE];
} piece_buffers;

static int64_t line_size(const spencer_source *source, int64_t line) {
    const spencer_matrix *view = &source->view;
    if (!source->sparse) return source->length;
    return index_at(view, view->offsets, line + 1) - index_at(view, view->offsets, line);
}

static const uint8_t *read_bytes(const uint8_t *raw, int64_t step, int count, uint8_t *buffer) {
    if (step == 1) return raw;
    for (int k = 0; k < count; k++) buffer[k] = raw[k * step];
    return buffer;
}

static const int32_t *read_positions(const spencer_matrix *view, int64_t at, int count,
                                     int32_t *buffer) {
    if (view->index_type == SPENCER_INT32) return (const int32_t *)view->indices + at;
    for (int k = 0; k < count; k++) buffer[k] = (int32_t)((const int64_t *)view->indices)[at + k];
    return buffer;
}

static void read_piece(const reader *self, spencer_piece *piece, piece_buffers *buffers) {
    const spencer_source *source = self->source;
    const spencer_matrix *view = &source->view;
    int64_t at = source->sparse ? index_at(view, view->offsets, piece->line) + piece->first
                                : piece->line * source->line_stride + piece->first * source->step;
    const void *raw = (const char *)view->values + at * (int64_t)self->value_size;
    if (self->as_bytes) {
        piece->bytes = read_bytes(raw, source->step, piece->count, (uint8_t *)buffers->values);
        return;
    }
    if (source->sparse)
        piece->positions = read_positions(view, at, piece->count, buffers->positions);
    if (view->value_type == SPENCER_FLOAT64 && source->step == 1 && source->factor == 1 &&
        !source->row_factors) {
        piece->values = raw;
        return;
    }
    piece->values = buffers->values;
    self->job->kernels->widen(raw, view->value_type, source->step, piece->count, source->factor,
                              buffers->values);
    for (int k = 0; source->row_factors && k < piece->count; k++)
        buffers->values[k] *=
            source->row_factors[source->by_rows ? piece->line : piece_position(piece, k)];
}

static void read_groups(void *context, int64_t begin, int64_t end, int worker) {
    const reader *self = context;
    piece_buffers buffers;
    int64_t pieces = 0;
    for (int64_t group = begin; group < end; group++) {
        int64_t first_line = group * self->group, size = line_size(self->source, first_line);
        int64_t last_line = LESSER(first_line + self->group, self->source->lines);
        for (int64_t first = 0; first < size; first += self->piece_size) {
            for (int64_t line = first_line; line < last_line; line++) {
                if (self->wanted && !self->wanted[line]) continue;
                spencer_piece piece = {.line = line,
                                       .first = first,
                                       .count = (int)LESSER(self->piece_size, size - first)};
                read_piece(self, &piece, &buffers);
                self->visitor(self->context, &piece, worker);
                if (self->may_stop && !spencer_pace(self->job, piece.count)) return;
                if (++pieces % PIECES_PER_POLL == 0 && spencer_task_cancelled(self->job, worker))
                    return;
            }
        }
    }
}

void spencer_visit(spencer_job *job, const spencer_source *source, int flags,
                   spencer_visitor visitor, void *context) {
    spencer_visit_lines(job, source, NULL, flags, visitor, context);
}

void spencer_visit_lines(spencer_job *job, const spencer_source *source, const uint8_t *wanted,
                         int flags, spencer_visitor visitor, void *context) {
    if (job->status) return;
    reader self = {job,
                   source,
                   visitor,
                   context,
                   .value_size = type_size(source->view.value_type),
                   .wanted = wanted};
    bool tiled = (flags & VISIT_TILES) && !source->sparse;
    self.as_bytes = (flags & VISIT_BYTES) && self.value_size == 1 && !source->sparse &&
                    source->factor == 1 && !source->row_factors;
    self.may_stop = flags & VISIT_UNTIL_STOPPED;
    self.group = tiled ? TILE_LINES : 1;
    self.piece_size = tiled ? TILE_PIECE : self.as_bytes ? BYTE_PIECE : PIECE;
    int64_t groups = divide_up(source->lines, self.group);
    double cost = (double)source->stored / (double)(groups + 1) * (self.as_bytes ? 1 : 4) + 100;
    if (flags & VISIT_IN_ORDER)
        read_groups(&self, 0, groups, 0);
    else
        spencer_parallel(job, groups, cost, read_groups, &self);
}

typedef struct copying {
    const spencer_source *source;
    int64_t row;
    double *out;
} copying;

static void copy_row(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const copying *copy = context;
    bool by_rows = copy->source->by_rows;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k);
        if ((by_rows ? piece->line : position) == copy->row)
            copy->out[by_rows ? position : piece->line] = piece->values[k];
    }
}

void spencer_read_row(spencer_job *job, const spencer_source *source, int64_t row, double *out) {
    if (job->status) return;
    spencer_source across = *source;
    if (!source->sparse) {
        across.by_rows = true;
        across.lines = source->view.rows;
        across.length = source->view.columns;
        across.line_stride = source->view.row_stride;
        across.step = source->view.column_stride;
    }
    copying copy = {&across, row, out};
    reader self = {job, &across, copy_row, &copy, false, type_size(source->view.value_type),
                   1,   PIECE};
    if (across.by_rows)
        read_groups(&self, row, row + 1, 0);
    else
        spencer_visit(job, &across, 0, copy_row, &copy);
}

static void copy_columns(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const copying *copy = context;
    int64_t m = copy->source->view.rows;
    for (int k = 0; k < piece->count; k++) {
        int64_t at = piece_position(piece, k);
        copy->out[copy->source->by_rows ? at * m + piece->line : piece->line * m + at] =
            piece->values[k];
    }
}

double *spencer_read_columns(spencer_job *job, const spencer_source *source) {
    copying copy = {source, 0, TAKE(job, source->view.rows * source->view.columns, double)};
    spencer_visit(job, source, 0, copy_columns, &copy);
    return copy.out;
}
