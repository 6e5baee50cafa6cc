/* The rows' half of a round: from the columns' means, what the rows say to each column. */
#ifndef SPENCER_MESSAGE_ROWS_H
#define SPENCER_MESSAGE_ROWS_H

#include "engines/messages/tuning.h"

typedef struct row_side {
    const centered_matrix *matrix;
    const run_tuning *tuning;
    float *sums, *g;
    /* For orthogonal matrices: the last round's sums, what the rows heard, and the precision of
     * what they said. */
    float *last_sums, *heard, precision;
} row_side;

row_side spencer_open_rows(const centered_matrix *matrix, const run_tuning *tuning);
void spencer_restart_rows(row_side *self);
/* Sets the columns' pulls, and returns the largest row sum of their means. */
float spencer_hear_rows(row_side *self, const column_messages *columns, column_totals totals,
                        float window);

#endif
