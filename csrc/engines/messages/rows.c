/* A row must not hear its own last message again, nor a column its own. Where entries are
 * independent, one term each takes that echo out (GAMP: Rangan 2011). Orthogonal rows or columns
 * echo far more, and need the terms of VAMP (Rangan, Schniter and Fletcher 2017), in which an
 * orthogonal matrix has no system to solve. */
#include "engines/messages/rows.h"

row_side spencer_open_rows(const centered_matrix *matrix, const run_tuning *tuning) {
    row_side self = {matrix, tuning, spencer_open_factors(matrix, tuning)};
    float **vectors[] = {&self.sums, &self.last_sums,   &self.full_sums, &self.variances,
                         &self.g,    &self.stiffnesses, &self.heard};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = take_line(matrix->job, matrix->store->rows);
    return self;
}

void spencer_restart_rows(row_side *self) {
    size_t size = (size_t)self->matrix->store->rows * sizeof *self->g;
    memset(self->g, 0, size), memset(self->stiffnesses, 0, size);
    self->precision = 0;
    spencer_restart_factors(&self->factors);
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
        rows.sums += first, rows.variances += first, rows.g += first, rows.stiffnesses += first;
        self->totals[part] = self->kernels->update_rows(&rows, last - first);
    }
}

static row_totals update_rows(const row_side *self, float window, float echo, float freedom) {
    const centered_matrix *matrix = self->matrix;
    int64_t m = matrix->store->rows;
    row_messages rows = {self->full_sums, self->variances,       self->g, self->stiffnesses,
                         window,          self->tuning->damping, echo,    freedom};
    updating parts = {matrix->job->kernels, rows, matrix->store->blocks};
    spencer_parallel(matrix->job, PARTS, ROW_COST * (double)m / PARTS, update_parts, &parts);
    row_totals totals = {0};
    for (int k = 0; k < PARTS; k++) {
        totals.bend += parts.totals[k].bend;
        totals.largest = GREATER(totals.largest, parts.totals[k].largest);
    }
    for (int64_t i = m; i < round_up(m, 8); i++) self->g[i] = self->stiffnesses[i] = 0;
    return totals;
}

/* `echo` times a column's spread is how far its own mean lowers its pull. */
static void pull_columns(const row_side *self, const column_messages *columns, float echo) {
    spencer_centered_pulls(self->matrix, self->g, columns->pulls);
    for (int64_t k = 0; k < self->matrix->loose; k++)
        columns->pulls[k] += echo * columns->spreads[k] * columns->x[k];
}

/* Each outlier adds to its row's variance for as long as its column is unsettled. */
static void doubt_outliers(const row_side *self, const float *x, float freedom) {
    const centered_matrix *matrix = self->matrix;
    for (int64_t k = 0; k < matrix->loose; k++) {
        const column_outliers *own = matrix->outliers + matrix->origin[k];
        for (int q = 0; q < own->count; q++)
            self->variances[own->rows[q]] +=
                own->values[q] * own->values[q] * (1 - x[k] * x[k]) / freedom;
    }
}

static void pull_outliers(const row_side *self, const column_messages *columns) {
    const centered_matrix *matrix = self->matrix;
    for (int64_t k = 0; k < matrix->loose; k++) {
        const column_outliers *own = matrix->outliers + matrix->origin[k];
        for (int q = 0; q < own->count; q++) {
            float echo = own->values[q] * self->stiffnesses[own->rows[q]] * columns->x[k];
            columns->pulls[k] += own->values[q] * (self->g[own->rows[q]] + echo);
        }
    }
}

static float hear_independent(row_side *self, const column_messages *columns, float window,
                              float echo, float freedom) {
    const centered_matrix *matrix = self->matrix;
    bool has_factors = matrix->factors.scores.count;
    if (matrix->outliers) doubt_outliers(self, columns->x, freedom);
    if (has_factors)
        spencer_tell_rows(&self->factors, columns->x, echo, freedom, self->full_sums,
                          self->variances);
    self->strain += spencer_factor_strain(&self->factors);
    float largest = update_rows(self, window, echo, freedom).largest;
    if (has_factors) spencer_answer_rows(&self->factors, self->stiffnesses, self->g);
    pull_columns(self, columns,
                 matrix->job->kernels->dot(self->stiffnesses, matrix->variances,
                                           round_up(matrix->store->rows, PANEL_STEP)));
    if (has_factors) spencer_add_factor_pulls(&self->factors, columns);
    if (matrix->outliers) pull_outliers(self, columns);
    return largest;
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
        g[i] -= self->precision * (self->sums[i] - self->last_sums[i]) / matrix->variances[i] *
                (matrix->weights[i] > 0);
        heard[i] = g[i] *= echo / freedom;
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
    const centered_matrix *matrix = self->matrix;
    int64_t m = 8 * matrix->store->blocks;
    float *sums = self->last_sums, *changes = self->full_sums;
    self->last_sums = self->sums, self->sums = sums;
    spencer_centered_sums(matrix, columns->x, sums);
    for (int64_t i = 0; i < m; i++) changes[i] = sums[i] - self->last_sums[i];
    self->strain = matrix->job->kernels->weighted_squares(changes, self->stiffnesses, m);
    memcpy(self->full_sums, sums, (size_t)m * sizeof *sums);
    memcpy(self->variances, matrix->variances, (size_t)m * sizeof *sums);
    const run_tuning *tuning = self->tuning;
    float freedom = tuning->caution * totals.freedom + tuning->spare_freedom;
    return (tuning->is_orthogonal ? hear_orthogonal : hear_independent)(
        self, columns, window, tuning->echo * totals.response, freedom);
}
