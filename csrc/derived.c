#include "search/bundles.h"
#include "stages.h"

enum { ROUGH_SWEEPS = 4, SMALL_SAMPLE = 4000 };
/* In vectorized entries. Short columns are cheap for Relax, and seldom nearly cancel. */
static const double LONG_COLUMN = 800;
/* Shares of the squared entries left by pairing: enough to search, and enough to skip Relax. */
static const double WORTH_PAIRING = 0.6, WELL_PAIRED = 0.1;

/* A search on a matrix that was derived from the caller's. It starts from all ones. */
static spencer_search derive(spencer_search *search, spencer_source *source, const double *target) {
    spencer_job *job = search->job;
    spencer_survey survey = spencer_admit(job, source, target);
    spencer_search derived = {.job = job, .source = source, .best = INFINITY};
    derived.random.state = random_bits(&search->random);
    derived.signs = TAKE(job, source->view.columns, int8_t);
    if (job->status) return derived;
    memset(derived.signs, 1, (size_t)source->view.columns);
    if (survey.nonzeros)
        spencer_store_build(job, source, &survey, &derived.random, &derived.store);
    else
        derived.best = 0; /* nothing to search */
    return derived;
}

static void search_bundles(spencer_bundles *bundles, bool others_fixed, double effort,
                           spencer_method method) {
    spencer_search *search = bundles->search;
    spencer_job *job = search->job;
    spencer_matrix view = spencer_bundle_matrix(bundles);
    const double *target = others_fixed ? spencer_bundle_target(bundles) : NULL;
    if (!spencer_poll(job)) return;
    spencer_source source;
    spencer_source_open(job, &view, &source);
    spencer_search tied = derive(search, &source, target);
    tied.lower = search->lower / search->store.scale;
    tied.unit = search->unit * search->store.scale;
    spencer_run_relax_and_repair(&tied, effort);
    spencer_offer_bundles(bundles, tied.signs, method);
}

/* With a target, close columns need not take opposite signs, so only those that already do are
 * tied. Returns the share of the squared entries that was left. */
static double pair_once(spencer_search *search, double effort, double strictness) {
    const spencer_store *store = &search->store;
    bool long_columns = store->column_cost > LONG_COLUMN || pass_cost(store) < SMALL_PASS;
    if (!long_columns || !search_goes_on(search)) return 1;
    int64_t mark = search->job->blocks_taken;
    spencer_bundles bundles = spencer_open_bundles(search);
    bool aimed = search->source->target != NULL;
    double left =
        spencer_has_close_columns(&bundles, strictness) ? spencer_pair_columns(&bundles, aimed) : 1;
    if (left < WORTH_PAIRING) search_bundles(&bundles, aimed, effort, SPENCER_METHOD_PAIRING);
    spencer_release(search->job, mark);
    return left;
}

/* Another pairing gains more than a longer search on one. */
bool spencer_search_pairs(spencer_search *search, double effort, bool beyond_means) {
    const spencer_store *store = &search->store;
    double squares = 0, means = 0;
    for (int64_t i = 0; beyond_means && i < store->rows; i++) {
        squares += store->profiles[i].squares;
        means += store->profiles[i].sum * store->profiles[i].sum / (double)store->columns;
    }
    double strictness = beyond_means ? 1 - means / squares : 1;
    double fewest = search->source->target ? 3 : 1, left = 0, least = 1;
    double pairings = effort * clamp(3 * SMALL_PASS / pass_cost(store), fewest, 4);
    for (int64_t k = 0; k < pairings && left < WORTH_PAIRING; k++) {
        left = pair_once(search, LESSER(effort, 1) / 8, strictness);
        least = LESSER(least, left);
    }
    return least < WELL_PAIRED && 4 * store->rows >= store->columns;
}

/* In a very wide matrix, a sample of the columns can make up for a rough coloring of the rest. */
bool spencer_search_sample(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    double m = (double)store->rows, n = (double)store->columns, squares = 0;
    double size = SMALL_SAMPLE + 4 * sqrt(m * n * GREATER(effort, 1));
    if (store->sparse || 4 * size > n || !search_goes_on(search)) return false;
    int64_t mark = search->job->blocks_taken;
    spencer_relax(search, RELAX_DENSE, ROUGH_SWEEPS);
    spencer_bundles bundles = spencer_open_bundles(search);
    if (search_goes_on(search)) {
        random_permutation(&search->random, bundles.heads, store->columns);
        bundles.count = (int64_t)size;
        search_bundles(&bundles, true, effort, SPENCER_METHOD_RELAX);
    }
    spencer_release(search->job, mark);
    for (int64_t i = 0; i < store->rows; i++) squares += store->profiles[i].squares;
    return search->best < (0.7 * sqrt(squares / n) + store->integral) * store->scale;
}

/* Rows that dwarf the rest hold Relax fast. So it runs with them scaled down, and then a few
 * well-chosen flips bring them back. */
void spencer_search_tamed(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, mark = job->blocks_taken;
    if (search->store.kind < KIND_INT16 || !search_goes_on(search)) return;
    stiff_rows stiff = spencer_stiff_rows(&search->store);
    if (!stiff.choice.count) return;
    double *factors = TAKE(job, m, double), *target = TAKE(job, m, double);
    if (job->status) return;
    for (int64_t i = 0; i < m; i++) factors[i] = 1;
    for (int k = 0; k < stiff.choice.count; k++) factors[stiff.choice.rows[k]] = stiff.factors[k];
    spencer_source source = *search->source;
    for (int64_t i = 0; source.target && i < m; i++)
        target[i] = source.target[i] / source.factor * factors[i];
    source.row_factors = factors, source.factor = 1;
    spencer_search tamed = derive(search, &source, target);
    spencer_run_relax_and_repair(&tamed, effort);
    if (!job->status) spencer_run_multiflip(search, tamed.signs, &stiff.choice, effort);
    spencer_release(job, mark);
}
