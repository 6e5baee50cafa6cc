/* The constants were measured on random matrices of each kind. */
#include "engines/messages/tuning.h"

#include "engines/messages/window.h"

/* Of the columns' bits, each factor asks for about one. */
static const double BITS_PER_FACTOR = 1.1;
/* The last few signs move every row through the factors, so the windows make room for this many of
 * their entries. The result ends further out still, by a part that grows as the root of their
 * number.
 */
static const double FACTOR_ROOM[2] = {1.9, 2.7}, FACTOR_OVERRUN = 0.6;

/* Unlike hypot, this has the same last bit on every system. */
static double root_of_squares(double a, double b) { return sqrt(a * a + b * b); }

/* The size of the factors' part of an entry, in the rows where that is large. */
static double factor_entry(const centered_matrix *matrix) {
    float_lines loadings = matrix->factors.loadings;
    double squares = 0, fourths = 0;
    for (int64_t i = 0; i < matrix->store->rows; i++) {
        double square = 0;
        for (int k = 0; k < loadings.count; k++)
            square += (double)line_at(loadings, k)[i] * line_at(loadings, k)[i];
        squares += square, fourths += square * square;
    }
    return squares > 0 ? sqrt(fourths / squares) : 0;
}

/* The number of equal factors that would weigh as these do. */
static double effective_count(const centered_matrix *matrix) {
    float_lines loadings = matrix->factors.loadings;
    double total = 0, squares = 0;
    for (int k = 0; k < loadings.count; k++) {
        const float *line = line_at(loadings, k);
        double strength = matrix->job->kernels->dot(line, line, loadings.width);
        total += strength, squares += strength * strength;
    }
    return squares > 0 ? total * total / squares : 0;
}

/* What is left of a matrix with factors or outliers is never quite noise, so its runs are calmer.
 * They also linger at the end, where the factors make each round's result a fresh draw. */
static void allow_for_structure(const centered_matrix *matrix, run_tuning *self) {
    self->damping += 0.13f;
    self->least_reinforcement -= 0.23, self->most_reinforcement -= 0.08;
    self->last_share += 0.3 / self->freedom, self->worth_rounding += 3 / self->freedom;
    self->most_strain = 2.15;
    double largest = 0;
    for (int64_t i = 0; matrix->outliers && i < matrix->store->rows; i++)
        largest = GREATER(largest, matrix->store->profiles[i].largest);
    self->strayed = (self->factor_entry > 0 ? 3 : 1) * self->strayed + 2 * largest;
    self->on_course = 1.22 * self->on_course +
                      FACTOR_OVERRUN * self->factor_entry * sqrt(effective_count(matrix));
}

run_tuning spencer_tune_run(const centered_matrix *matrix, int64_t rounds, bool is_orthogonal) {
    double ratio = (double)matrix->store->rows / (double)matrix->store->columns;
    double tallness = GREATER(ratio, 1), squareness = GREATER(1 - fabs(log2(ratio)), 0);
    /* 1 for a short run, falling to 0 for a long one. */
    double haste = LESSER(pow(60 / (double)rounds, 0.7), 1.3);
    double uneven_columns = 1 - matrix->column_sizes.evenness;
    double uneven_rows = pow(1 - matrix->row_sizes.evenness, 2);
    double wide = 1 - 1 / sqrt(matrix->wideness);
    run_tuning self = {
        .is_orthogonal = is_orthogonal,
        .factor_entry = factor_entry(matrix),
        .freedom = matrix->freedom / matrix->wideness,
        .settling = 4 - 1.1 * haste + 2.5 * uneven_columns,
        .echo = (float)(1 + 0.09 * squareness), /* in other shapes a stronger one is unstable */
        .caution = (float)(1.04 + 0.08 * haste + 0.2 * uneven_columns + 0.1 * wide),
        .spare_freedom = (float)(5e-4 * matrix->freedom / matrix->wideness + 0.75 * wide),
        .damping = (float)(0.085 - 0.135 * haste + 0.45 * uneven_columns + 0.7 * uneven_rows),
        .least_reinforcement = 0.2 * haste - 0.7 * uneven_columns,
        .most_reinforcement = 1.04 + 0.5 * wide,
        .last_share = 2e-4,
        .worth_rounding = 2e-3,
        .most_strain = is_orthogonal ? INFINITY : 6,
        .patience = 8 + 24 * wide};
    double loads[2] = {1 + (0.65 + 0.15 * haste) / sqrt(tallness),
                       0.95 + (0.09 - 0.12 * haste) / tallness};
    /* Small columns are worth less than a bit each, and small rows ask for less than it seems. */
    double for_rows =
        1 - BITS_PER_FACTOR * matrix->factors.scores.count / (double)matrix->store->columns;
    for (int k = 0; k < 2; k++)
        loads[k] *=
            pow(matrix->column_sizes.evenness, k ? 0.55 : 1) * (1 + 0.7 * uneven_rows) * for_rows;
    if (self.is_orthogonal) {
        /* A few spare columns already let the sums' total square shrink. */
        double spare = clamp(25 * (1 - ratio), 0, 1), tall = 1 - 1 / tallness;
        loads[0] = 0.55 + 0.55 * spare + 0.8 * tall, loads[1] = 0.38 + 0.42 * spare + 0.3 * tall;
        self.echo = 1.01f, self.caution = 0.94f, self.damping = 0.05f;
    }
    spencer_find_windows(matrix, self.is_orthogonal, loads, self.windows);
    self.noise_window = self.windows[1];
    for (int k = 0; k < 2; k++)
        self.windows[k] = root_of_squares(self.windows[k], FACTOR_ROOM[k] * self.factor_entry);
    self.strayed = 2 * self.windows[1] +
                   root_of_squares(widest_entry(matrix), self.factor_entry) * sqrt(matrix->freedom);
    self.on_course = (1.1 + 0.15 * wide) * self.windows[1];
    if (!is_plain(matrix)) allow_for_structure(matrix, &self);
    return self;
}
