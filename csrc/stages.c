#include "stages.h"

enum { MOST_RESTARTS = 5 };
/* In vectorized entries. Small matrices get more passes, up to a fixed amount of work. */
static const double SMALL_RELAX = 4e8, SMALL_REPAIR = 6e8, SMALL_MULTIFLIP = 2e8;
static const double FEWEST_ROUNDS = 70, FEWEST_BIT_ROUNDS = 140, MOST_ROUNDS = 600;
static const double FEWEST_SWEEPS = 60, FEWEST_SPARSE_SWEEPS = 30, MOST_SWEEPS = 300,
                    FEWEST_PASSES = 2, MOST_PASSES = 3000;

static void relax(spencer_search *search, double effort, int attempt) {
    relax_style first = search->store.sparse ? RELAX_SPARSE : RELAX_DENSE;
    relax_style style = attempt % 2 ? RELAX_SMOOTH : first;
    double fewest = search->store.sparse ? FEWEST_SPARSE_SWEEPS : FEWEST_SWEEPS;
    double sweeps = effort * clamp(SMALL_RELAX / pass_cost(&search->store), fewest, MOST_SWEEPS);
    if (search_goes_on(search)) spencer_relax(search, style, (int64_t)clamp(sweeps, 6, 1e15));
}

void spencer_run_repair(spencer_search *search, double effort, double share) {
    double pass = pass_cost(&search->store);
    double passes = clamp(share * SMALL_REPAIR / pass, FEWEST_PASSES, MOST_PASSES);
    if (search_goes_on(search)) spencer_repair(search, effort * pass * passes);
}

/* On a small matrix, success turns more on the start than on the length of the search. Where sums
 * are small whole numbers, the last step down is a large gain, and worth more starts. */
void spencer_run_relax_and_repair(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    for (int k = 0; k <= MOST_RESTARTS && search_goes_on(search); k++) {
        spencer_search fresh = *search;
        fresh.best = INFINITY, fresh.verified = false;
        fresh.signs = TAKE(search->job, store->columns, int8_t);
        relax(&fresh, k ? effort / 2 : effort, k);
        bool coarse = store->integral && fresh.best < 64 * store->scale;
        spencer_run_repair(&fresh, k ? effort / 2 : effort, coarse ? 1 : 0.3);
        search->random = fresh.random;
        spencer_adopt(search, &fresh);
        spencer_give_back(search->job, fresh.signs);
        if ((k + 1) * pass_cost(store) > SMALL_PASS * (coarse ? 1 : 0.1)) return;
    }
}

bool spencer_run_messages(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    bool bits = store->kind == KIND_BITS;
    if (store->sparse || store->columns < 128 || (bits && store->low == store->high) ||
        !search_goes_on(search))
        return false;
    double small = SMALL_RELAX / pass_cost(store) * (bits ? 2 : 1);
    double rounds = effort * clamp(small, bits ? FEWEST_BIT_ROUNDS : FEWEST_ROUNDS, MOST_ROUNDS);
    return spencer_messages(search, (int64_t)clamp(rounds, 40, 1e15));
}

bool spencer_run_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                           double effort) {
    return spencer_multiflip(search, start, choice, effort * SMALL_MULTIFLIP);
}
