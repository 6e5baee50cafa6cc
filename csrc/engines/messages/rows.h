/* The rows' half of a round: from the columns' means, what the rows say to each column. */
#ifndef SPENCER_MESSAGE_ROWS_H
#define SPENCER_MESSAGE_ROWS_H

#include "engines/messages/factor_side.h"

typedef struct row_side {
    const centered_matrix *matrix;
    const run_tuning *tuning;
    factor_side factors;
    float *sums, *last_sums;      /* of the columns' means, without the factors */
    float *full_sums, *variances; /* with them; the variances are for each unit of freedom */
    float *g, *stiffnesses;       /* what each row says, and how fast that falls as its sum grows */
    /* The sum of stiffness * (the last round's change in the sum)^2: how hard the rows push back.
     */
    double strain;
    /* For orthogonal matrices: what the rows heard, and the precision of what they said. */
    float *heard, precision;
} row_side;

row_side spencer_open_rows(const centered_matrix *matrix, const run_tuning *tuning);
void spencer_restart_rows(row_side *self);
/* Sets the columns' pulls, and returns the largest row sum of their means. */
float spencer_hear_rows(row_side *self, const column_messages *columns, column_totals totals,
                        float window);

#endif
