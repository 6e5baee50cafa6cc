/* Which engines run, and with what budgets. */
#include "bundles.h"
#include "search.h"

enum {
    ALWAYS_EXHAUSTIVE = 20,
    MOST_RESTARTS = 5,
    MOST_PAIRINGS = 4,
    ROUGH_SWEEPS = 4,
    SMALL_SAMPLE = 4000
};
/* In vectorized entries. Small matrices get more passes, up to a fixed amount of work. */
static const double SMALL_RELAX = 4e8, SMALL_REPAIR = 6e8, SMALL_MULTIFLIP = 2e8;
static const double FEWEST_ROUNDS = 70, FEWEST_BIT_ROUNDS = 140, MOST_ROUNDS = 600;
static const double RESTART_WORK = 3e6;
static const double FEWEST_SWEEPS = 60, FEWEST_SPARSE_SWEEPS = 30, MOST_SWEEPS = 300,
                    FEWEST_PASSES = 2, MOST_PASSES = 3000;
/* Shares of the squared entries left by pairing: enough to search, and enough to skip Relax. */
static const double WORTH_PAIRING = 0.6, WELL_PAIRED = 0.1;

static double pass_cost(const spencer_store *store) {
    return store->column_cost * (double)store->columns;
}

static bool allows(const spencer_search *search, spencer_method method) {
    int32_t wanted = search->job->settings.method;
    return wanted == SPENCER_METHOD_AUTO || wanted == (int32_t)method;
}

static void relax(spencer_search *search, double effort, int attempt) {
    relax_style first = search->store.sparse ? RELAX_SPARSE : RELAX_DENSE;
    relax_style style = attempt % 2 ? RELAX_SMOOTH : first;
    double fewest = search->store.sparse ? FEWEST_SPARSE_SWEEPS : FEWEST_SWEEPS;
    double sweeps = effort * clamp(SMALL_RELAX / pass_cost(&search->store), fewest, MOST_SWEEPS);
    if (search_goes_on(search)) spencer_relax(search, style, (int64_t)clamp(sweeps, 2, 1e15));
}

static void repair(spencer_search *search, double effort, double small_share) {
    double pass = pass_cost(&search->store);
    double passes = clamp(small_share * SMALL_REPAIR / pass, FEWEST_PASSES, MOST_PASSES);
    if (search_goes_on(search)) spencer_repair(search, effort * pass * passes);
}

/* On a small matrix, success turns more on the start than on the length of the search. Where sums
 * are small whole numbers, the last step down is a large gain, and worth more starts. */
static void relax_and_repair(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    for (int k = 0; k <= MOST_RESTARTS && search_goes_on(search); k++) {
        spencer_search fresh = *search;
        fresh.best = INFINITY, fresh.verified = false;
        fresh.signs = TAKE(search->job, store->columns, int8_t);
        relax(&fresh, k ? effort / 2 : effort, k);
        bool coarse = store->integral && fresh.best < 64 * store->scale;
        repair(&fresh, k ? effort / 2 : effort, coarse ? 1 : 0.3);
        search->random = fresh.random;
        spencer_adopt(search, &fresh);
        spencer_give_back(search->job, fresh.signs);
        if ((k + 1) * pass_cost(store) > RESTART_WORK * (coarse ? 1 : 0.1)) return;
    }
}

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
    relax_and_repair(&tied, effort);
    spencer_offer_bundles(bundles, tied.signs, method);
}

/* True if pairing left so little that Relax on the whole matrix is unlikely to do better. With a
 * target, close columns need not take opposite signs, so only those that already do are tied. */
static bool pair_up(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    bool long_columns = store->column_cost > 800 || pass_cost(store) < RESTART_WORK;
    if (!allows(search, SPENCER_METHOD_PAIRING) || !long_columns || !search_goes_on(search))
        return false;
    int64_t mark = search->job->blocks_taken;
    spencer_bundles bundles = spencer_open_bundles(search);
    bool aimed = search->source->target != NULL;
    double left = spencer_has_close_columns(&bundles) ? spencer_pair_columns(&bundles, aimed) : 1;
    if (left < WORTH_PAIRING) search_bundles(&bundles, aimed, effort / 3, SPENCER_METHOD_PAIRING);
    spencer_release(search->job, mark);
    return left < WELL_PAIRED && store->rows > 1000;
}

/* In a very wide matrix, a sample of the columns can make up for a rough coloring of the rest. True
 * if it did as well as a random matrix with these column norms allows. */
static bool search_sample(spencer_search *search, double effort) {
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
static void tame_stiff_rows(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, mark = job->blocks_taken;
    if (search->store.kind < KIND_INT16 || !search_goes_on(search) ||
        !spencer_stiff_rows(&search->store, NULL).count)
        return;
    double *factors = TAKE(job, m, double), *target = TAKE(job, m, double);
    if (job->status) return;
    row_choice stiff = spencer_stiff_rows(&search->store, factors);
    spencer_source source = *search->source;
    for (int64_t i = 0; source.target && i < m; i++)
        target[i] = source.target[i] / source.factor * factors[i];
    source.row_factors = factors, source.factor = 1;
    spencer_search tamed = derive(search, &source, target);
    relax_and_repair(&tamed, effort);
    if (!job->status) spencer_multiflip(search, tamed.signs, &stiff, effort * SMALL_MULTIFLIP);
    spencer_release(job, mark);
}

/* True if the result is as low as was to be expected. */
static bool pass_messages(spencer_search *search, double effort) {
    const spencer_store *store = &search->store;
    bool bits = store->kind == KIND_BITS;
    if (!allows(search, SPENCER_METHOD_MESSAGES) || store->sparse || store->columns < 128 ||
        (bits && store->low == store->high) || !search_goes_on(search))
        return false;
    double small = SMALL_RELAX / pass_cost(store) * (bits ? 2 : 1);
    double rounds = effort * clamp(small, bits ? FEWEST_BIT_ROUNDS : FEWEST_ROUNDS, MOST_ROUNDS);
    return spencer_messages(search, (int64_t)clamp(rounds, 40, 1e15));
}

static void search_many_rows(spencer_search *search, double effort) {
    bool aimed = search->source->target != NULL;
    if (pass_messages(search, effort)) {
        if (pass_cost(&search->store) < RESTART_WORK) repair(search, effort, 0.1);
        return;
    }
    if (!aimed && pair_up(search, effort))
        repair(search, effort, 0.3);
    else
        relax_and_repair(search, effort);
    for (int k = 0; aimed && k < MOST_PAIRINGS; k++) {
        double before = search->best;
        pair_up(search, effort);
        if (search->best >= before) break;
    }
    if (allows(search, SPENCER_METHOD_MULTIFLIP)) tame_stiff_rows(search, effort);
}

static void run_engines(spencer_search *search, double effort) {
    if (search->job->settings.method == SPENCER_METHOD_REPAIR) {
        repair(search, effort, 1);
        return;
    }
    row_choice few = {0};
    if (allows(search, SPENCER_METHOD_MULTIFLIP) || allows(search, SPENCER_METHOD_DIFFERENCING))
        few = spencer_distinct_rows(search);
    bool one_row = few.count == 1 && allows(search, SPENCER_METHOD_DIFFERENCING);
    if (one_row)
        spencer_differencing(search, few.rows[0]);
    else if (search_sample(search, effort))
        repair(search, effort / 2, 0.1);
    else if (few.count && few.count <= 24 && !search->store.integral)
        relax_and_repair(search, effort / 3);
    else
        search_many_rows(search, effort);
    if (!few.count || !allows(search, SPENCER_METHOD_MULTIFLIP) || !search_goes_on(search) ||
        spencer_multiflip(search, search->signs, &few, effort * SMALL_MULTIFLIP))
        return;
    /* Some rows only looked like multiples of others, as under a large common offset. */
    if (one_row) search_many_rows(search, effort);
    if (search->store.rows > SPENCER_MAX_MULTIFLIP_ROWS || !search_goes_on(search)) return;
    for (few.count = 0; few.count < search->store.rows; few.count++)
        few.rows[few.count] = few.count;
    spencer_multiflip(search, search->signs, &few, effort * SMALL_MULTIFLIP);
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
