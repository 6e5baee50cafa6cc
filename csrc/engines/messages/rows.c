/* A row must not hear its own last message again, nor a column its own. Where entries are
 * independent, one term each takes that echo out (GAMP: Rangan 2011). Orthogonal rows or columns
 * echo far more, and need the terms of VAMP (Rangan, Schniter and Fletcher 2017), in which an
 * orthogonal matrix has no system to solve. */
#include "engines/messages/rows.h"

row_side spencer_open_rows(const centered_matrix *matrix, const run_tuning *tuning) {
    spencer_job *job = matrix->job;
    int64_t m = 8 * matrix->store->blocks;
    row_side self = {.matrix = matrix, .tuning = tuning};
    self.sums = TAKE(job, m, float);
    self.g = TAKE(job, m, float);
    self.last_sums = TAKE(job, m, float);
    self.heard = TAKE(job, m, float);
    return self;
}

void spencer_restart_rows(row_side *self) {
    memset(self->g, 0, (size_t)self->matrix->store->rows * sizeof *self->g);
    self->precision = 0;
}

enum { PARTS = 8 };                /* a fixed number, so that totals do not depend on the threads */
static const double ROW_COST = 60; /* in vectorized entries */

typedef struct updating {
    const spencer_kernels *kernels;
    row_messages rows;
    int64_t blocks;
    row_totals totals[PARTS];
} updating;

static void update_parts(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    updating *self = context;
    for (int64_t part = begin; part < end; part++) {
        int64_t first = self->blocks * part / PARTS * 8,
                last = self->blocks * (part + 1) / PARTS * 8;
        row_messages rows = self->rows;
        rows.sums += first, rows.variances += first, rows.g += first;
        self->totals[part] = self->kernels->update_rows(&rows, last - first);
    }
}

static row_totals update_rows(const row_side *self, float window, float echo, float freedom) {
    const centered_matrix *matrix = self->matrix;
    int64_t m = matrix->store->rows;
    row_messages rows = {
        self->sums, matrix->variances, self->g, window, self->tuning->damping, echo, freedom};
    updating parts = {matrix->job->kernels, rows, matrix->store->blocks};
    spencer_parallel(matrix->job, PARTS, ROW_COST * (double)m / PARTS, update_parts, &parts);
    row_totals totals = {0};
    for (int k = 0; k < PARTS; k++) {
        totals.bend += parts.totals[k].bend;
        totals.largest = GREATER(totals.largest, parts.totals[k].largest);
    }
    for (int64_t i = m; i < round_up(m, 8); i++) self->g[i] = 0;
    return totals;
}

/* `echo` times a column's spread is how far its own mean lowers its pull. */
static void pull_columns(const row_side *self, const column_messages *columns, float echo) {
    spencer_centered_pulls(self->matrix, self->g, columns->pulls);
    for (int64_t k = 0; k < self->matrix->loose; k++)
        columns->pulls[k] += echo * columns->spreads[k] * columns->x[k];
}

static float hear_independent(row_side *self, const column_messages *columns, float window,
                              float echo, float freedom) {
    row_totals totals = update_rows(self, window, echo, freedom);
    pull_columns(self, columns, totals.bend / freedom);
    return totals.largest;
}

/* The matrix is taken as part of a square one, whose other columns are fixed at zero, or whose
 * other rows say nothing. */
static float hear_orthogonal(row_side *self, const column_messages *columns, float window,
                             float echo, float freedom) {
    const centered_matrix *matrix = self->matrix;
    int64_t m = matrix->store->rows;
    float size = (float)GREATER(m, matrix->store->columns), *g = self->g, *heard = self->heard;
    /* How free a row's sum is, if the row's own window is left out. */
    float open = 1 / GREATER(1 / freedom - self->precision, (float)(1 / matrix->freedom));
    for (int64_t i = 0; i < m; i++) {
        g[i] -= self->precision * (self->sums[i] - self->last_sums[i]) * matrix->weights[i];
        heard[i] = g[i] *= echo / freedom, self->last_sums[i] = self->sums[i];
    }
    row_totals totals = update_rows(self, window, open, open);
    float bend = LESSER(totals.bend / size, 0.95f), lead = bend / (1 - bend);
    self->precision = lead / open;
    for (int64_t i = 0; i < m; i++) g[i] += lead * (g[i] - heard[i]);
    pull_columns(self, columns, self->precision * size);
    return totals.largest;
}

float spencer_hear_rows(row_side *self, const column_messages *columns, column_totals totals,
                        float window) {
    spencer_centered_sums(self->matrix, columns->x, self->sums);
    const run_tuning *tuning = self->tuning;
    float freedom = tuning->caution * totals.freedom + tuning->spare_freedom;
    return (tuning->is_orthogonal ? hear_orthogonal : hear_independent)(
        self, columns, window, tuning->echo * totals.response, freedom);
}
