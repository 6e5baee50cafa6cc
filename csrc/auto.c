/* Which engines run, and in what order. */
#include "stages.h"

enum { ALWAYS_EXHAUSTIVE = 20 };
/* With so few real rows Multiflip does the work, and Relax need only come near. */
enum { FEW_REAL_ROWS = 24 };

static bool allows(const spencer_search *search, spencer_method method) {
    int32_t wanted = search->job->settings.method;
    return wanted == SPENCER_METHOD_AUTO || wanted == (int32_t)method;
}

static void search_many_rows(spencer_search *search, double effort) {
    bool aimed = search->source->target != NULL, pairs = allows(search, SPENCER_METHOD_PAIRING);
    if (allows(search, SPENCER_METHOD_MESSAGES) && spencer_run_messages(search, effort)) {
        if (pairs) spencer_search_pairs(search, effort, true);
        if (pass_cost(&search->store) < SMALL_PASS) spencer_run_repair(search, effort, 0.1);
        return;
    }
    if (pairs && !aimed && spencer_search_pairs(search, effort, false))
        spencer_run_repair(search, effort, 0.3);
    else
        spencer_run_relax_and_repair(search, effort);
    if (pairs && aimed) spencer_search_pairs(search, effort, false);
    if (allows(search, SPENCER_METHOD_MULTIFLIP)) spencer_search_tamed(search, effort);
}

static void run_engines(spencer_search *search, double effort) {
    if (search->job->settings.method == SPENCER_METHOD_REPAIR) {
        spencer_run_repair(search, effort, 1);
        return;
    }
    row_choice few = {0};
    if (allows(search, SPENCER_METHOD_MULTIFLIP) || allows(search, SPENCER_METHOD_DIFFERENCING))
        few = spencer_distinct_rows(search);
    bool one_row = few.count == 1 && allows(search, SPENCER_METHOD_DIFFERENCING);
    if (one_row)
        spencer_differencing(search, few.rows[0]);
    else if (spencer_search_sample(search, effort))
        spencer_run_repair(search, effort / 2, 0.1);
    else if (few.count && few.count <= FEW_REAL_ROWS && !search->store.integral)
        spencer_run_relax_and_repair(search, effort / 3);
    else
        search_many_rows(search, effort);
    if (!few.count || !allows(search, SPENCER_METHOD_MULTIFLIP) || !search_goes_on(search) ||
        spencer_run_multiflip(search, search->signs, &few, effort))
        return;
    /* Some rows only looked like multiples of others, as under a large common offset. */
    if (one_row) search_many_rows(search, effort);
    if (search->store.rows > SPENCER_MAX_MULTIFLIP_ROWS || !search_goes_on(search)) return;
    for (few.count = 0; few.count < search->store.rows; few.count++)
        few.rows[few.count] = few.count;
    spencer_run_multiflip(search, search->signs, &few, effort);
}

void spencer_run_method(spencer_search *search, const spencer_survey *survey) {
    spencer_job *job = search->job;
    int32_t method = job->settings.method;
    if (!spencer_poll(job)) return;
    spencer_store_build(job, search->source, survey, &search->random, &search->store);
    if (!spencer_poll(job)) return;
    spencer_raise_row_bound(search);
    if (method == SPENCER_METHOD_EXHAUSTIVE ||
        (method == SPENCER_METHOD_AUTO && search->store.columns <= ALWAYS_EXHAUSTIVE)) {
        spencer_exhaustive(search);
        return;
    }
    spencer_raise_spectral_bound(search);
    /* A long run that is cut short leaves little, so a short one goes first. */
    if (job->settings.effort > 2) run_engines(search, 1);
    if (search_goes_on(search)) run_engines(search, job->settings.effort);
}
