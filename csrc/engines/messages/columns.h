/* The columns' half of a round: from what the rows say, each column's field and mean. */
#ifndef SPENCER_MESSAGE_COLUMNS_H
#define SPENCER_MESSAGE_COLUMNS_H

#include "engines/messages/tuning.h"

/* Its vectors have an entry for each of the matrix's loose columns. */
typedef struct column_side {
    centered_matrix *matrix;
    const run_tuning *tuning;
    column_messages messages;
    column_totals totals;
    float *last_x;
    /* The last round's changes in the means, times those in the fields. */
    double stride;
    float pace;       /* the gain of all pulls, at most 1 */
    int32_t *sources; /* see spencer_fix_centered */
} column_side;

column_side spencer_open_columns(centered_matrix *matrix, const run_tuning *tuning);
/* Small random fields, for a matrix whose columns are all loose. */
void spencer_restart_columns(column_side *self, spencer_random *random, double share);
/* Takes in the pulls, with the reinforcement that leaves this share of the freedom. `strain` is
 * how hard the rows pushed back against the last round's stride. */
void spencer_hear_columns(column_side *self, double share, double strain);
/* Fixes the columns with an outlier beyond the limit, up to a quarter of all, so that their
 * outliers cancel where they can. Every column must be loose. `sums` is scratch, for each row. */
void spencer_fix_outlying(column_side *self, double limit, float *sums);
/* Fixes all but about `keep` columns, the most decided first. */
void spencer_fix_decided(column_side *self, double keep);
/* The signs that the loose columns lean to. They last until the next call on `self`. */
const float *spencer_round_columns(column_side *self);

#endif
