/* In a very wide matrix, a sample of the columns can make up for a rough coloring of the rest. */
#include "engines/engines.h"
#include "search/bundles.h"

enum { ROUGH_SWEEPS = 4 };    /* they leave sums that the sample can reach */
enum { SMALL_SAMPLE = 4000 }; /* fewer columns would cost the engines their accuracy */
/* What a random matrix with the same norms allows, as a share of a column's length. */
static const double EXPECTED = 0.7;

static double sample_size(const spencer_store *store, double effort) {
    double size = SMALL_SAMPLE + 4 * sqrt((double)store->rows * (double)store->columns * effort);
    return LESSER(size, (double)store->columns);
}

static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    return !store->sparse &&
           4 * sample_size(store, LESSER(search->effort, 1)) <= (double)store->columns;
}

static bool run(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    spencer_relax(search, ROUGH_SWEEPS);
    spencer_bundles bundles = spencer_open_bundles(search);
    if (!search_goes_on(search)) return true;
    random_permutation(&search->random, bundles.heads, store->columns);
    bundles.count = (int64_t)sample_size(store, effort);
    /* A low effort shrinks the sample and its search alike, since a short search ends far out. */
    spencer_search_bundles(&bundles, true, spencer_search_derived, GREATER(effort, sqrt(effort)),
                           SPENCER_METHOD_RELAX);
    return search->best <
           (EXPECTED * sqrt(total_squares(store) / (double)store->columns) + store->integral) *
               store->scale;
}

const spencer_engine spencer_sample_engine = {SPENCER_METHOD_AUTO, suits, run};
