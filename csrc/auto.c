/* Which engines run, and with what budgets. */
#include "search.h"

enum { ALWAYS_EXHAUSTIVE = 20, MOST_RESTARTS = 5 };
/* In vectorized entries. Small matrices get more passes, up to a fixed amount of work. */
static const double SMALL_RELAX = 4e8, SMALL_REPAIR = 6e8, SMALL_MULTIFLIP = 2e8;
static const double ROUNDS = 200, RESTART_WORK = 3e6;
static const double FEWEST_SWEEPS = 60, FEWEST_SPARSE_SWEEPS = 30, MOST_SWEEPS = 300,
                    FEWEST_PASSES = 2, MOST_PASSES = 3000;

static int64_t only_row(const spencer_store *store) {
    int64_t row = -1;
    for (int64_t i = 0; i < store->rows; i++) {
        if (store->profiles[i].largest == 0) continue;
        if (row >= 0) return -1;
        row = i;
    }
    return row;
}

static void relax_and_repair(spencer_search *search, double effort, bool relax) {
    double pass = search->store.column_cost * (double)search->store.columns;
    double small = relax ? 1 : 0.2; /* message passing leaves Repair little to gain */
    double fewest = search->store.sparse ? FEWEST_SPARSE_SWEEPS : FEWEST_SWEEPS;
    double sweeps = effort * clamp(SMALL_RELAX / pass, fewest, MOST_SWEEPS);
    if (relax && search_goes_on(search)) spencer_relax(search, (int64_t)clamp(sweeps, 2, 1e15));
    if (search_goes_on(search))
        spencer_repair(search, effort * pass *
                                   clamp(small * SMALL_REPAIR / pass, FEWEST_PASSES, MOST_PASSES));
}

/* On a small matrix, success turns more on the start than on the length of the search. */
static void restart(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    double pass = store->column_cost * (double)store->columns;
    for (int k = 1; k <= MOST_RESTARTS && k * pass < RESTART_WORK && search_goes_on(search); k++) {
        spencer_search fresh = *search;
        fresh.best = INFINITY;
        fresh.signs = TAKE(search->job, store->columns, int8_t);
        relax_and_repair(&fresh, effort / 2, true);
        search->random = fresh.random;
        if (fresh.best < search->best) {
            memcpy(search->signs, fresh.signs, (size_t)store->columns);
            search_record(search, fresh.best, fresh.method);
        }
        spencer_give_back(search->job, fresh.signs);
    }
}

static bool suits_messages(const spencer_search *search) {
    const spencer_store *store = &search->store;
    return !store->sparse && store->kind == KIND_BITS && store->low != store->high &&
           !search->source->target && store->columns >= 256 && 2 * store->rows >= store->columns;
}

static void run_engines(spencer_search *search, double effort) {
    int32_t method = search->job->settings.method;
    bool automatic = method == SPENCER_METHOD_AUTO;
    bool relax = method != SPENCER_METHOD_REPAIR;
    if ((automatic || method == SPENCER_METHOD_MESSAGES) && suits_messages(search) &&
        search_goes_on(search))
        relax = !spencer_messages(search, (int64_t)clamp(effort * ROUNDS, 10, 1e15));
    relax_and_repair(search, effort, relax);
    if (relax) restart(search, effort);
    if ((method == SPENCER_METHOD_MULTIFLIP ||
         (automatic && search->store.rows <= SPENCER_MAX_MULTIFLIP_ROWS)) &&
        search_goes_on(search))
        spencer_multiflip(search, effort * SMALL_MULTIFLIP);
}

void spencer_run_method(spencer_search *search, const spencer_survey *survey) {
    spencer_job *job = search->job;
    int32_t method = job->settings.method;
    bool automatic = method == SPENCER_METHOD_AUTO;
    if (!spencer_poll(job)) return;
    spencer_store_build(job, search->source, survey, &search->random, &search->store);
    if (!spencer_poll(job)) return;
    spencer_find_lower_bound(search);
    if (method == SPENCER_METHOD_EXHAUSTIVE ||
        (automatic && search->store.columns <= ALWAYS_EXHAUSTIVE)) {
        spencer_exhaustive(search);
        return;
    }
    int64_t row = only_row(&search->store);
    if (row >= 0 && (automatic || method == SPENCER_METHOD_DIFFERENCING)) {
        spencer_differencing(search, row);
        if (automatic && search_goes_on(search) && search->store.rows <= SPENCER_MAX_MULTIFLIP_ROWS)
            spencer_multiflip(search, job->settings.effort * SMALL_MULTIFLIP);
        return;
    }
    /* A long run that is cut short leaves little, so a short one goes first. */
    if (job->settings.effort > 2) run_engines(search, 1);
    run_engines(search, job->settings.effort);
}
