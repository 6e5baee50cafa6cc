/* The steps that auto.c chooses among: engines with their budgets (stages.c), and searches on a
 * matrix that is derived from the caller's (derived.c). */
#ifndef SPENCER_STAGES_H
#define SPENCER_STAGES_H

#include "search/search.h"

/* In vectorized entries. */
static inline double pass_cost(const spencer_store *store) {
    return store->column_cost * (double)store->columns;
}
#define SMALL_PASS 3e6

void spencer_run_relax_and_repair(spencer_search *search, double effort);
/* `share` scales the extra passes that a small matrix gets. */
void spencer_run_repair(spencer_search *search, double effort, double share);
/* True if the result is as low as was to be expected. */
bool spencer_run_messages(spencer_search *search, double effort);
bool spencer_run_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                           double effort);

/* True if pairing left so little that Relax on the whole matrix is unlikely to do better. With
 * `beyond_means`, columns are not close just because their rows have a common mean. */
bool spencer_search_pairs(spencer_search *search, double effort, bool beyond_means);
/* True if a sample of the columns did as well as a random matrix with these norms allows. */
bool spencer_search_sample(spencer_search *search, double effort);
void spencer_search_tamed(spencer_search *search, double effort);

#endif
