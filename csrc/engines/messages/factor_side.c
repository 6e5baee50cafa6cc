#include "engines/messages/factor_side.h"

static const float FACTOR_ECHO = 0.93f; /* over that of a row; a full one would swing */

factor_side spencer_open_factors(const centered_matrix *matrix, const run_tuning *tuning) {
    spencer_job *job = matrix->job;
    float_lines loadings = matrix->factors.loadings;
    factor_side self = {matrix, tuning, take_lines(job, loadings.count, matrix->store->rows)};
    self.by_column = take_line(job, matrix->store->columns);
    self.by_row = take_line(job, matrix->store->rows);
    for (int64_t k = 0; !job->status && k < loadings.count * loadings.width; k++)
        self.squared_loadings.values[k] = loadings.values[k] * loadings.values[k];
    return self;
}

void spencer_restart_factors(factor_side *self) {
    *self = (factor_side){self->matrix, self->tuning, self->squared_loadings, self->by_column,
                          self->by_row};
}

static float variance_of(const factor_side *self, int k) {
    return 1 / (1 / self->doubts[k] + self->precisions[k]);
}

static float mean_of(const factor_side *self, int k) {
    return (self->guesses[k] / self->doubts[k] + self->wishes[k]) * variance_of(self, k);
}

void spencer_tell_rows(factor_side *self, const float *x, float echo, float freedom, float *sums,
                       float *variances) {
    const centered_matrix *matrix = self->matrix;
    const run_tuning *tuning = self->tuning;
    float own_variances[MOST_LINES];
    memcpy(self->last_sums, self->sums, sizeof self->sums);
    spencer_factor_sums(matrix, x, self->sums);
    for (int64_t k = 0; k < matrix->loose; k++) self->by_column[k] = 1 - x[k] * x[k];
    dot_lines(matrix->job, matrix->squared_scores, self->by_column, self->doubts);
    for (int k = 0; k < self->squared_loadings.count; k++) {
        self->doubts[k] = tuning->caution * self->doubts[k] + tuning->spare_freedom;
        self->guesses[k] =
            self->sums[k] - FACTOR_ECHO * echo / freedom * self->doubts[k] * self->g[k];
        self->means[k] = mean_of(self, k), own_variances[k] = variance_of(self, k);
    }
    add_lines(matrix->job, matrix->factors.loadings, self->means, 1, sums);
    add_lines(matrix->job, self->squared_loadings, own_variances, 1 / freedom, variances);
}

void spencer_answer_rows(factor_side *self, const float *row_stiffnesses, float *g) {
    const centered_matrix *matrix = self->matrix;
    int64_t m = 8 * matrix->store->blocks;
    int count = self->squared_loadings.count;
    float moves[MOST_LINES], apart = 0, together = 0;
    dot_lines(matrix->job, self->squared_loadings, row_stiffnesses, self->precisions);
    dot_lines(matrix->job, matrix->factors.loadings, g, self->wishes);
    for (int k = 0; k < count; k++) {
        self->wishes[k] += self->precisions[k] * self->means[k];
        moves[k] = mean_of(self, k) - self->means[k];
        apart += moves[k] * moves[k] / variance_of(self, k);
        together += moves[k] * moves[k] / self->doubts[k];
    }
    memset(self->by_row, 0, (size_t)m * sizeof *self->by_row);
    add_lines(matrix->job, matrix->factors.loadings, moves, 1, self->by_row);
    /* Each has moved as if alone. Where the same few rows pull at many, that goes too far. */
    together += matrix->job->kernels->weighted_squares(self->by_row, row_stiffnesses, m);
    float share = together > apart ? apart / together : 1;
    for (int k = 0; k < count; k++) {
        self->wishes[k] -= (1 - share) * moves[k] / variance_of(self, k);
        self->g[k] = (mean_of(self, k) - self->guesses[k]) / self->doubts[k];
        self->stiffnesses[k] = self->precisions[k] * variance_of(self, k) / self->doubts[k];
    }
    for (int64_t i = 0; i < m; i++) g[i] -= share * row_stiffnesses[i] * self->by_row[i];
}

void spencer_add_factor_pulls(const factor_side *self, const column_messages *columns) {
    const centered_matrix *matrix = self->matrix;
    float *echoes = self->by_column;
    memset(echoes, 0, (size_t)matrix->loose * sizeof *echoes);
    add_lines(matrix->job, matrix->squared_scores, self->stiffnesses, 1, echoes);
    add_lines(matrix->job, matrix->loose_scores, self->g, 1, columns->pulls);
    for (int64_t k = 0; k < matrix->loose; k++) columns->pulls[k] += echoes[k] * columns->x[k];
}

double spencer_factor_strain(const factor_side *self) {
    double strain = 0;
    for (int k = 0; k < self->squared_loadings.count; k++) {
        double change = self->sums[k] - self->last_sums[k];
        strain += self->stiffnesses[k] * change * change;
    }
    return strain;
}
