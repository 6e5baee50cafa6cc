/* Drops the empty rows and columns of a matrix that is little else, since an engine spends some
 * eighty bytes on each. Whether it does depends on the values alone. */
#include "matrix/source.h"
#include "kernels/types.h"

/* Beyond this many lines for each entry, at least half of them are empty. */
enum { LINES_PER_ENTRY = 4, FREE_LINES = 1 << 14 };

/* Rows or columns. A place is first a mark that the line stays, and then its new number. */
typedef struct axis {
    int32_t *places, *origin;
    int64_t count;
} axis;

typedef struct squeezing {
    const spencer_source *source;
    axis lines, positions;
    int64_t nonzeros, entries, *offsets, *indices;
    char *values; /* null while the lines are marked */
} squeezing;

static void keep_entries(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    squeezing *self = context;
    size_t size = type_size(self->source->view.value_type);
    for (int k = 0; k < piece->count; k++) {
        if (piece->values[k] == 0) continue;
        int64_t position = piece_position(piece, k);
        if (!self->values) {
            self->lines.places[piece->line] = self->positions.places[position] = 1;
            self->nonzeros++;
            continue;
        }
        memcpy(self->values + (size_t)self->entries * size,
               entry_address(self->source, piece->line, piece->first + k), size);
        self->indices[self->entries++] = self->positions.places[position];
        self->offsets[self->lines.places[piece->line] + 1]++;
    }
}

static void renumber(spencer_job *job, axis *own, int64_t length, bool keeps_all) {
    for (int64_t k = 0; k < length; k++) own->count += keeps_all || own->places[k];
    own->origin = TAKE(job, own->count, int32_t);
    for (int32_t k = 0, kept = 0; own->origin && kept < own->count; k++)
        if (keeps_all || own->places[k]) own->origin[own->places[k] = kept++] = k;
}

/* Of the empty rows, only the one with the farthest target can matter. */
static void keep_farthest(const spencer_source *source, int32_t *marks) {
    int64_t farthest = -1;
    for (int64_t i = 0; source->target && i < source->view.rows; i++)
        if (!marks[i] && (farthest < 0 || fabs(source->target[i]) > fabs(source->target[farthest])))
            farthest = i;
    if (farthest >= 0) marks[farthest] = 1;
}

kept_lines spencer_squeeze(spencer_job *job, spencer_source *source, spencer_survey *survey,
                           bool keeps_columns) {
    int64_t m = source->view.rows, n = source->view.columns;
    if (job->status ||
        m + (keeps_columns ? 0 : n) <= LINES_PER_ENTRY * survey->nonzeros + FREE_LINES)
        return (kept_lines){0};
    const spencer_source given = unscaled(source);
    squeezing self = {.source = &given};
    axis *rows = source->by_rows ? &self.lines : &self.positions;
    axis *columns = source->by_rows ? &self.positions : &self.lines;
    rows->places = TAKE(job, m, int32_t);
    columns->places = TAKE(job, n, int32_t);
    spencer_visit(job, &given, VISIT_IN_ORDER, keep_entries, &self);
    if (job->status) return (kept_lines){0};
    keep_farthest(&given, rows->places);
    renumber(job, rows, m, false);
    renumber(job, columns, n, keeps_columns);
    self.offsets = TAKE(job, self.lines.count + 1, int64_t);
    self.indices = TAKE(job, self.nonzeros, int64_t);
    self.values = spencer_take(job, self.nonzeros, type_size(source->view.value_type));
    double *target = source->target ? TAKE(job, rows->count, double) : NULL;
    spencer_visit(job, &given, VISIT_IN_ORDER, keep_entries, &self);
    if (job->status) return (kept_lines){0};
    spencer_give_back(job, rows->places);
    spencer_give_back(job, columns->places);
    for (int64_t k = 0; k < self.lines.count; k++) self.offsets[k + 1] += self.offsets[k];
    for (int64_t i = 0; target && i < rows->count; i++) target[i] = given.target[rows->origin[i]];
    spencer_matrix view =
        spencer_sparse_matrix(source->by_rows ? SPENCER_CSR : SPENCER_CSC, rows->count,
                              columns->count, self.entries, SPENCER_INT64, self.offsets,
                              self.indices, (spencer_type)source->view.value_type, self.values);
    spencer_source_open(job, &view, source);
    *survey = spencer_admit(job, source, target);
    return (kept_lines){rows->origin, columns->origin};
}
