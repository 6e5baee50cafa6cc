/* What the engines share: the problem, and the best coloring so far. They know nothing of each
 * other; auto.c decides which run. */
#ifndef SPENCER_SEARCH_H
#define SPENCER_SEARCH_H

#include "kernels.h"

typedef struct spencer_search {
    spencer_job *job;
    const spencer_source *source;
    spencer_store store;
    spencer_random random;
    int8_t *signs;      /* the best coloring, in the source's column order */
    double best, lower; /* in source units */
    spencer_method method;
} spencer_search;

/* The slack allows for the store's single precision. */
static inline bool search_goes_on(spencer_search *search) {
    return search->best > search->lower * (1 + 1e-7) && spencer_poll(search->job);
}

static inline void search_record(spencer_search *search, double value, spencer_method method) {
    search->best = value;
    search->method = method;
    search->job->discrepancy = LESSER(search->job->discrepancy, value / search->source->factor);
}

/* Rounds x, which is in the store's column order, to signs, and keeps them if they are the best. */
void spencer_offer(spencer_search *search, float *x, float *state, spencer_method method);
/* The same for signs in the source's order, judged on the source. */
void spencer_offer_signs(spencer_search *search, const int8_t *signs, spencer_method method);
/* Zero sums, and a weight of one for each row. */
float *spencer_new_state(spencer_search *search);

void spencer_run_method(spencer_search *search, const spencer_survey *survey);
void spencer_find_lower_bound(spencer_search *search);

/* Budgets are in vectorized entries. */
void spencer_relax(spencer_search *search, int64_t sweeps);
void spencer_repair(spencer_search *search, double budget);
/* True if the result is near what counting predicts. */
bool spencer_messages(spencer_search *search, int64_t rounds);
void spencer_multiflip(spencer_search *search, double budget);
void spencer_differencing(spencer_search *search, int64_t row);
void spencer_exhaustive(spencer_search *search);

#endif
