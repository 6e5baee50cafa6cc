/* The matrix that one bit's coloring works on, copied from the caller's. */
#include "round/rounder.h"
#include "kernels/types.h"

#include <stdlib.h>

enum { OWN_ENTRIES = 2, FEW_MORE_ROWS = 16 };

typedef struct copying {
    const int32_t *places;
    bool by_rows;
    matrix_part *part;
    int64_t *cursors; /* of a sparse part's columns; null while its entries are counted */
} copying;

static double value_at(const matrix_part *part, int64_t at) {
    return part->view.value_type == SPENCER_FLOAT32 ? ((float *)part->values)[at]
                                                    : ((double *)part->values)[at];
}

static void add_value(matrix_part *part, int64_t at, double value) {
    if (part->view.value_type == SPENCER_FLOAT32)
        ((float *)part->values)[at] += (float)value;
    else
        ((double *)part->values)[at] += value;
}

static int64_t column_start(const matrix_part *part, int64_t column) {
    return part->offsets ? part->offsets[column] : column * part->view.rows;
}

static void copy_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const copying *self = context;
    matrix_part *part = self->part;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k), i = self->by_rows ? piece->line : position;
        int32_t place = self->places[self->by_rows ? position : piece->line];
        if (!place || piece->values[k] == 0) continue;
        int64_t column = abs(place) - 1;
        if (part->offsets && !self->cursors) {
            part->offsets[column + 1]++;
            continue;
        }
        int64_t at = column_start(part, column) + (part->offsets ? self->cursors[column]++ : i);
        if (part->offsets) part->rows[at] = i;
        add_value(part, at, place > 0 ? piece->values[k] : -piece->values[k]);
    }
}

/* Adds up the two entries that a pair has in one row, and closes the gaps. Each column's own
 * entries start as zeros in the last two rows. */
static void compact(spencer_job *job, matrix_part *part, int own) {
    int64_t *place_of_row = TAKE(job, part->view.rows, int64_t), kept = 0;
    if (job->status) return;
    for (int64_t j = 0, from = 0; j < part->view.columns; j++) {
        int64_t first = kept, end = part->offsets[j + 1];
        for (int k = 0; k < own; k++) part->rows[end - 1 - k] = part->view.rows - 1 - k;
        for (; from < end; from++) {
            int64_t row = part->rows[from];
            double value = value_at(part, from);
            add_value(part, from, -value);
            if (place_of_row[row] <= first) part->rows[kept] = row, place_of_row[row] = ++kept;
            add_value(part, place_of_row[row] - 1, value);
        }
        part->offsets[j + 1] = kept;
    }
    part->view.entries = kept;
    spencer_give_back(job, place_of_row);
}

static void measure(matrix_part *part) {
    int64_t stored = column_start(part, part->view.columns);
    for (int64_t at = 0; at < stored; at++) {
        part->largest = GREATER(part->largest, fabs(value_at(part, at)));
        part->entries += value_at(part, at) != 0;
    }
    for (int64_t at = 0; part->entries && at < stored; at++) {
        double value = value_at(part, at) / part->largest;
        part->squares += value * value;
    }
}

matrix_part spencer_take_part(rounder *self, const int32_t *places, int64_t columns,
                              int64_t more_rows, bool has_pairs) {
    spencer_job *job = self->job;
    const spencer_source *source = &self->source;
    bool sparse = source->sparse || more_rows > source->view.rows + FEW_MORE_ROWS;
    /* Only where nothing is lost, so that the caller's type does not change the result. */
    bool narrow =
        !source->row_factors && (type_size(source->view.value_type) <= 2 ||
                                 (source->view.value_type == SPENCER_FLOAT32 && !has_pairs));
    spencer_type type = narrow ? SPENCER_FLOAT32 : SPENCER_FLOAT64;
    int64_t rows = source->view.rows + more_rows;
    matrix_part part = {.view = spencer_dense_matrix(rows, columns, type, NULL)};
    copying copy = {places, source->by_rows, &part, NULL};
    part.view.row_stride = 1, part.view.column_stride = rows;
    if (sparse) {
        part.offsets = TAKE(job, columns + 1, int64_t);
        spencer_visit(job, source, VISIT_IN_ORDER, copy_piece, &copy);
        if (job->status) return part;
        for (int64_t j = 0; j < columns; j++)
            part.offsets[j + 1] += part.offsets[j] + (more_rows ? OWN_ENTRIES : 0);
        part.rows = TAKE(job, part.offsets[columns], int64_t);
        copy.cursors = TAKE(job, columns, int64_t);
        part.view = spencer_sparse_matrix(SPENCER_CSC, rows, columns, 0, SPENCER_INT64,
                                          part.offsets, part.rows, type, NULL);
    }
    part.view.values = part.values =
        spencer_take(job, column_start(&part, columns), type_size(type));
    spencer_visit(job, source, VISIT_IN_ORDER | VISIT_TILES, copy_piece, &copy);
    if (sparse) compact(job, &part, more_rows ? OWN_ENTRIES : 0);
    if (!job->status) measure(&part);
    return part;
}

void spencer_set_own_entry(matrix_part *part, int64_t column, int which, int64_t row,
                           double value) {
    int64_t at = part->offsets ? part->offsets[column + 1] - OWN_ENTRIES + which
                               : column_start(part, column) + row;
    if (part->offsets) part->rows[at] = row;
    add_value(part, at, value);
}

double spencer_try_column(const matrix_part *part, int64_t column, int64_t rows, double times,
                          double *sums, bool commit) {
    double change = 0;
    for (int64_t first = column_start(part, column), at = first;
         at < column_start(part, column + 1); at++) {
        int64_t i = part->offsets ? part->rows[at] : at - first;
        if (i >= rows) break;
        double before = sums[i], after = before + times * value_at(part, at) / part->largest;
        change += after * after * after * after - before * before * before * before;
        if (commit) sums[i] = after;
    }
    return change;
}
