/* The constants were measured on random matrices of each kind. */
#include "engines/messages/tuning.h"

#include "engines/messages/window.h"

/* The variance of the squared singular values, as a share of what independent entries give. */
static const double ORTHOGONAL = 0.3;
/* Ratios of the sides beyond which the terms for independent entries do as well. */
static const double TALLEST = 16, WIDEST = 1.7;

static double column_weight(const centered_matrix *matrix, int64_t column) {
    return matrix->spreads[column] > 1e-12 ? 1 / matrix->spreads[column] : 0;
}

/* With rows and columns scaled to one size, a random vector goes from the shorter side to the
 * longer and back. It grows by the same factor both ways only if all singular values are alike. */
static bool is_orthogonal(const centered_matrix *matrix, spencer_random *random) {
    int64_t counts[2] = {matrix->store->rows, matrix->store->columns};
    int side = counts[0] > counts[1];
    double oblong = (double)counts[!side] / (double)counts[side], squares[3] = {0};
    if (oblong > (side ? TALLEST : WIDEST)) return false;
    float *g = TAKE(matrix->job, round_up(counts[0], 8), float);
    float *x = TAKE(matrix->job, round_up(counts[1], 8), float);
    for (int step = 0; step < 3 && !matrix->job->status; step++, side = !side) {
        if (step && side) spencer_centered_pulls(matrix, g, x);
        if (step && !side) spencer_centered_product(matrix, x, g);
        float *values = side ? x : g;
        for (int64_t k = 0; k < counts[side]; k++) {
            double weight = side ? column_weight(matrix, k) : matrix->weights[k];
            double value = step ? values[k] * sqrt(weight) : random_sign(random) * (weight > 0);
            squares[step] += value * value;
            values[k] = (float)(value * sqrt(weight));
        }
    }
    return fabs(squares[0] * squares[2] - squares[1] * squares[1]) * oblong <
           ORTHOGONAL * squares[1] * squares[1];
}

run_tuning spencer_tune_run(const centered_matrix *matrix, int64_t rounds, spencer_random *random) {
    double ratio = (double)matrix->store->rows / (double)matrix->store->columns;
    double tallness = GREATER(ratio, 1), squareness = GREATER(1 - fabs(log2(ratio)), 0);
    /* 1 for a short run, falling to 0 for a long one. */
    double haste = LESSER(pow(60 / (double)rounds, 0.7), 1.3);
    double uneven_columns = 1 - matrix->column_sizes.evenness;
    double uneven_rows = pow(1 - matrix->row_sizes.evenness, 2);
    double wide = 1 - 1 / sqrt(matrix->wideness);
    run_tuning self = {
        .is_orthogonal = is_orthogonal(matrix, random),
        .freedom = matrix->freedom / matrix->wideness,
        .settling = 4 - 1.1 * haste + 2.5 * uneven_columns,
        .echo = (float)(1 + 0.09 * squareness), /* in other shapes a stronger one is unstable */
        .caution = (float)(1.04 + 0.08 * haste + 0.2 * uneven_columns + 0.1 * wide),
        .spare_freedom = (float)(5e-4 * matrix->freedom / matrix->wideness + 0.75 * wide),
        .damping = (float)(0.085 - 0.135 * haste + 0.45 * uneven_columns + 0.7 * uneven_rows),
        .least_reinforcement = 0.2 * haste - 0.7 * uneven_columns,
        .most_reinforcement = 1.04 + 0.5 * wide,
        .patience = 8 + 24 * wide,
        .on_course = 1.1 + 0.15 * wide};
    double loads[2] = {1 + (0.65 + 0.15 * haste) / sqrt(tallness),
                       0.95 + (0.09 - 0.12 * haste) / tallness};
    /* Small columns are worth less than a bit each, and small rows ask for less than it seems. */
    for (int k = 0; k < 2; k++)
        loads[k] *= pow(matrix->column_sizes.evenness, k ? 0.55 : 1) * (1 + 0.7 * uneven_rows);
    if (self.is_orthogonal) {
        /* A few spare columns already let the sums' total square shrink. */
        double spare = clamp(25 * (1 - ratio), 0, 1), tall = 1 - 1 / tallness;
        loads[0] = 0.55 + 0.55 * spare + 0.8 * tall, loads[1] = 0.38 + 0.42 * spare + 0.3 * tall;
        self.echo = 1.01f, self.caution = 0.94f, self.damping = 0.05f;
    }
    spencer_find_windows(matrix, self.is_orthogonal, loads, self.windows);
    return self;
}
