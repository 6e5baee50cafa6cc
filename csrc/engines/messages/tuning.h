/* Where a run departs from the theory, by its length and by the matrix's shape and kind. */
#ifndef SPENCER_TUNING_H
#define SPENCER_TUNING_H

#include "engines/messages/centered.h"

typedef struct run_tuning {
    bool is_orthogonal;
    double windows[2]; /* at the first round and at the last */
    /* What the last window would be without factors, and the size of their part of an entry. */
    double noise_window, factor_entry;
    /* Every share is of this freedom: that of no more columns than there are rows. While more are
     * unsettled, the rows have little to say, so a wide matrix hurries down to it. */
    double freedom;
    double settling;     /* the freedom falls as this power of the share of rounds left */
    float echo, caution; /* factors on a row's echo, and on the variance of its sum */
    float spare_freedom; /* added to that variance, to keep the last rounds calm */
    float damping;       /* the share of a row's last message that stays */
    double least_reinforcement, most_reinforcement;
    /* The share that the run ends at, and that below which every round's signs are tried. */
    double last_share, worth_rounding;
    double most_strain; /* over the columns' stride; beyond it they slow their pace */
    double patience;  /* rounds in which the sums may swing, as they do at first towards a target */
    double strayed;   /* after those, a sum beyond this ends the run */
    double on_course; /* a result beyond this is one that Relax may beat */
} run_tuning;

run_tuning spencer_tune_run(const centered_matrix *matrix, int64_t rounds, bool is_orthogonal);

#endif
