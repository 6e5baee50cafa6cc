/* What some of the rows cannot meet, all cannot. So a few short rows raise the bound at little
 * cost, however large the rest of the matrix is. */
#include "engines/learning/questions.h"

enum { LONGEST_ALONE = 12 };              /* of the rows that are tried without the others */
static const double LOADING_SHARE = 0.06; /* of the budget; a few rows are what this is for */

/* Marks the shortest rows, with no more than so many entries. Returns the largest sum that one of
 * them can have, or 0 if they are too few or too many to be worth a try of their own. */
static double choose_shortest(const spencer_search *search, double most_entries, uint8_t *wanted) {
    const spencer_store *store = &search->store;
    double entries[LONGEST_ALONE + 2] = {0}, taken = 0, reach = 0;
    for (int64_t i = 0; i < store->rows; i++) {
        wanted[i] = (uint8_t)ceil(clamp(row_length(store->profiles + i), 1, LONGEST_ALONE + 1));
        entries[wanted[i]] += entries_in(store, i);
    }
    int longest = 0, short_rows = 0;
    while (longest < LONGEST_ALONE && taken + entries[longest + 1] <= most_entries)
        taken += entries[++longest];
    for (int64_t i = 0; i < store->rows; i++) {
        short_rows += wanted[i] > 1 && wanted[i] <= LESSER(longest, SHORT_ROW);
        wanted[i] = wanted[i] <= longest;
        if (wanted[i])
            reach = GREATER(reach, store->profiles[i].magnitude + fabs(store->target[i]));
    }
    return short_rows && 2 * taken < entries_that_count(store, 0) ? reach * store->scale : 0;
}

static bool refute_short_rows(spencer_search *search, double effort) {
    double budget = first_try(search, effort);
    uint8_t *wanted = TAKE(search->job, search->store.rows, uint8_t);
    if (!wanted) return false;
    double top = choose_shortest(search, LOADING_SHARE * budget / LOADING_STEPS, wanted);
    if (top <= search->lower) return false;
    if (search->best < INFINITY) spencer_verify(search);
    learning self = spencer_open_learning(search, wanted);
    for (top = LESSER(top, just_below_best(search));
         search_goes_on(search) && self.solver.steps < budget && search->lower <= top;) {
        double low = search->lower, gap = top - low;
        if (!search->is_exact && gap < SPENCER_OPTIMAL_TOLERANCE / 4 * top) break;
        double window = !search->is_exact    ? low + gap / 2
                        : gap <= FEW_WINDOWS ? low
                                             : floor(low + gap / 2);
        if (spencer_ask(&self, window, (budget - self.solver.steps) / 2) != REFUTED)
            top = window - search->is_exact;
    }
    if (!search->job->status) spencer_close_learning(&self);
    return false;
}

static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    for (const row_profile *row = store->profiles; row < store->profiles + store->rows; row++)
        if (row_length(row) > 1 && row_length(row) <= SHORT_ROW) return true;
    return false;
}

/* A bound that is known early ends the search as soon as it is met. A large matrix gets only one
 * try. */
static bool suits_early(const spencer_search *search) {
    return pass_cost(&search->store) < 10 * SMALL_PASS && suits(search);
}

const spencer_engine spencer_early_short_rows_bound = {SPENCER_METHOD_AUTO, suits_early,
                                                       refute_short_rows};
const spencer_engine spencer_short_rows_bound = {SPENCER_METHOD_AUTO, suits, refute_short_rows};
