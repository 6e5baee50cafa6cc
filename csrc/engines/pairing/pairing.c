/* Pairing: two columns that nearly cancel are tied into one much shorter column, round after
 * round. In a geometric set system this ties nearby points, which few sets part, as in a matching
 * of low crossing number. */
#include "engines/engines.h"
#include "engines/pairing/ties.h"

/* In vectorized entries. Short columns are cheap for Relax, and seldom nearly cancel. */
static const double LONG_COLUMN = 800;
/* Shares of the squared entries left by pairing: enough to search, and enough to skip Relax. */
static const double WORTH_PAIRING = 0.6, WELL_PAIRED = 0.1;
/* Another pairing gains more than a longer search on one, so each search gets a small share. With
 * a target only some columns are tied each time, so there must be several pairings. */
static const double SEARCH_SHARE = 0.125, FEWEST_AIMED = 3, MOST_PAIRINGS = 4;

/* Where sums are whole and small, the next pairing may well end one lower. Elsewhere, and where
 * Multiflip follows, it gains little, so pairings stop after this many ticks. */
static const double FINE_WORK = 2.5e8;

static bool is_worth_another(const spencer_search *search, double ticks_per_effort) {
    if (search->source->target || search->store.sparse) return true;
    return (is_coarse(search, COARSE) && !search->distinct.count) || ticks_per_effort < FINE_WORK;
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    bool aimed = search->source->target != NULL;
    if (!spencer_has_close_columns(search, 1 - search->explained)) return false;
    column_sketches sketches = spencer_open_sketches(search);
    double pairings = effort * clamp(3 * SMALL_PASS / pass_cost(&search->store),
                                     aimed ? FEWEST_AIMED : 1, MOST_PAIRINGS);
    double left = 0, least = 1, ticks = job->ticks;
    for (int64_t k = 0; k < pairings && left < WORTH_PAIRING && search_goes_on(search); k++) {
        if (k >= effort && !is_worth_another(search, (job->ticks - ticks) / effort)) break;
        int64_t mark = job->blocks_taken;
        spencer_bundles bundles = spencer_open_bundles(search);
        if (job->status) break;
        left = spencer_pair_columns(&bundles, &sketches, aimed);
        least = LESSER(least, left);
        if (left < WORTH_PAIRING)
            spencer_search_bundles(&bundles, aimed, spencer_search_derived,
                                   LESSER(effort, 1) * SEARCH_SHARE, SPENCER_METHOD_PAIRING);
        spencer_release(job, mark);
    }
    return !aimed && least < WELL_PAIRED;
}

static bool is_worth_a_look(const spencer_search *search) {
    const spencer_store *store = &search->store;
    bool is_done = search->settled && search->method != SPENCER_METHOD_MESSAGES;
    return !is_done && !has_few_real_rows(search) &&
           (store->column_cost > LONG_COLUMN || pass_cost(store) < SMALL_PASS);
}

static bool suits(const spencer_search *search) {
    return !search->source->target && is_worth_a_look(search);
}

/* With a target, close columns need not take opposite signs. So this comes after a first coloring,
 * and ties only those that already do. */
static bool suits_target(const spencer_search *search) {
    return search->source->target && is_worth_a_look(search);
}

const spencer_engine spencer_pairing_engine = {SPENCER_METHOD_PAIRING, suits, run};
const spencer_engine spencer_aimed_pairing_engine = {SPENCER_METHOD_PAIRING, suits_target, run};
