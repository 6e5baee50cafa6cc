/* The common factors' part of a round. The signed sum of a factor's scores stands between the
 * columns, which make it, and the rows, which each get a multiple of it. So it hears the rows as a
 * column does, and speaks to the columns as a row does. */
#ifndef SPENCER_FACTOR_SIDE_H
#define SPENCER_FACTOR_SIDE_H

#include "engines/messages/tuning.h"

/* The short arrays have an entry for each factor. */
typedef struct factor_side {
    const centered_matrix *matrix;
    const run_tuning *tuning;
    float_lines squared_loadings;
    float *by_column, *by_row; /* scratch */
    float sums[MOST_LINES], last_sums[MOST_LINES];
    /* Where the columns alone would put the sum, and with what variance. */
    float guesses[MOST_LINES], doubts[MOST_LINES];
    /* What the rows say: a precision, and that times where they want the sum. */
    float precisions[MOST_LINES], wishes[MOST_LINES];
    float means[MOST_LINES]; /* from both */
    /* What it says to the columns, and how fast that falls as the sum grows. */
    float g[MOST_LINES], stiffnesses[MOST_LINES];
} factor_side;

factor_side spencer_open_factors(const centered_matrix *matrix, const run_tuning *tuning);
void spencer_restart_factors(factor_side *self);
/* Hears the columns' means, and adds the factors' part to each row's sum and variance. The
 * variances are for each unit of freedom. */
void spencer_tell_rows(factor_side *self, const float *x, float echo, float freedom, float *sums,
                       float *variances);
/* Hears the rows, and corrects their g for the way that the factors then move. */
void spencer_answer_rows(factor_side *self, const float *row_stiffnesses, float *g);
void spencer_add_factor_pulls(const factor_side *self, const column_messages *columns);
/* The sum of stiffness * (the last round's change in the sum)^2. */
double spencer_factor_strain(const factor_side *self);

#endif
