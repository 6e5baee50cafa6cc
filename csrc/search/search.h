/* What the engines share: the problem, and the best coloring so far. They know nothing of each
 * other; auto.c decides which run. */
#ifndef SPENCER_SEARCH_H
#define SPENCER_SEARCH_H

#include "kernels/kernels.h"

typedef struct spencer_search {
    spencer_job *job;
    const spencer_source *source;
    spencer_store store;
    spencer_random random;
    int8_t *signs;      /* the best coloring, in the source's column order */
    double best, lower; /* in source units */
    bool verified;      /* `best` comes from the source, not from the store */
    double unit; /* the caller's units per source unit, or 0 if `best` is not for the caller */
    spencer_method method;
} spencer_search;

/* The slack allows for the store's single precision. */
static inline bool search_goes_on(spencer_search *search) {
    return search->best > search->lower * (1 + 1e-7) && spencer_poll(search->job);
}

/* Keeps the signs x, in the store's order and with the given discrepancy, if they are the best. */
void spencer_keep(spencer_search *search, const float *x, double value, spencer_method method);
/* The same after rounding x to signs. */
void spencer_offer(spencer_search *search, float *x, float *state, spencer_method method);
/* The same for signs in the source's order, judged on the source. */
void spencer_offer_signs(spencer_search *search, const int8_t *signs, spencer_method method);
/* The same for the result of another search on the same store. */
void spencer_adopt(spencer_search *search, const spencer_search *other);
/* Recomputes `best` from the source. */
void spencer_verify(spencer_search *search);
/* Zero sums, and a weight of one for each row. */
float *spencer_new_state(spencer_search *search);

/* Takes an engine from phase 0 to 1 in a number of steps, or in fewer if time runs short. */
typedef struct schedule {
    int64_t step, steps;
    double phase, started, seconds, from;
} schedule;

schedule spencer_start_schedule(spencer_job *job, int64_t steps);
bool spencer_next_step(spencer_job *job, schedule *plan);

typedef struct row_choice {
    int count;
    int64_t rows[SPENCER_MAX_MULTIFLIP_ROWS];
} row_choice;

/* The rows that are neither empty nor multiples of larger ones; none, if they are too many. */
row_choice spencer_distinct_rows(spencer_search *search);

/* A few rows whose entries dwarf all others, or none; for each, a factor that brings it near them.
 */
typedef struct stiff_rows {
    row_choice choice;
    double factors[SPENCER_MAX_MULTIFLIP_ROWS];
} stiff_rows;

stiff_rows spencer_stiff_rows(const spencer_store *store);

void spencer_run_method(spencer_search *search, const spencer_survey *survey);
void spencer_raise_row_bound(spencer_search *search);
void spencer_raise_spectral_bound(spencer_search *search);

/* SMOOTH penalizes nearly every row, which does better where columns are orthogonal. */
typedef enum relax_style { RELAX_DENSE, RELAX_SMOOTH, RELAX_SPARSE } relax_style;

void spencer_relax(spencer_search *search, relax_style style, int64_t sweeps);
/* Budgets are in vectorized entries. */
void spencer_repair(spencer_search *search, double budget);
/* True if the result is near what counting predicts. */
bool spencer_messages(spencer_search *search, int64_t rounds);
/* Starts from the signs `start`, in the source's order, and looks at the chosen rows alone. False
 * if other rows are then far worse than those. */
bool spencer_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                       double budget);
void spencer_differencing(spencer_search *search, int64_t row);
void spencer_exhaustive(spencer_search *search);

#endif
