/* Rows that dwarf the rest hold Relax fast. So it runs with them scaled down, and then a few
 * well-chosen flips bring them back. */
#include "engines/engines.h"
#include "runtime/ranked.h"

enum { MOST_STIFF_ROWS = 16 }; /* more are beyond what a few flips can bring back */
/* Rows are stiff if their entries are this many times those of all the others. */
static const double STIFF = 8;

/* For each, a factor that brings it near the other rows. */
typedef struct stiff_rows {
    row_choice choice;
    double factors[SPENCER_MAX_MULTIFLIP_ROWS];
} stiff_rows;

static double entry_size(const spencer_store *store, int64_t row) {
    const row_profile *profile = store->profiles + row;
    return profile->magnitude > 0 ? profile->squares / profile->magnitude : 0;
}

static stiff_rows find_stiff_rows(const spencer_store *store) {
    ranked largest[MOST_STIFF_ROWS + 2];
    int held = 0;
    for (int32_t i = 0; i < store->rows; i++)
        held =
            keep_largest(largest, held, MOST_STIFF_ROWS + 1, (ranked){entry_size(store, i), i, 0});
    stiff_rows stiff = {0};
    for (int k = 1; k < held; k++)
        if (largest[k - 1].key > STIFF * largest[k].key) stiff.choice.count = k;
    for (int k = 0; k < stiff.choice.count; k++) {
        /* Rows that the store rounds to nothing lie at least this far below the largest. */
        double rest = GREATER(largest[stiff.choice.count].key, 0x1p-41);
        stiff.choice.rows[k] = largest[k].first;
        stiff.factors[k] = STIFF / 2 * rest / largest[k].key;
    }
    return stiff;
}

/* Message passing deals with a large mean, but not with large steps around it. */
static bool is_done(const spencer_search *search, int64_t stiffest) {
    const row_profile *row = search->store.profiles + stiffest;
    double n = (double)search->store.columns, mean = row->sum / n;
    double deviation = sqrt(GREATER(row->squares / n - mean * mean, 0)) * search->store.scale;
    return search->settled && search->method == SPENCER_METHOD_MESSAGES &&
           deviation < search->best / 2;
}

static bool suits(const spencer_search *search) {
    if (search->store.kind < KIND_INT16 || has_few_real_rows(search)) return false;
    row_choice stiff = find_stiff_rows(&search->store).choice;
    return stiff.count && !is_done(search, stiff.rows[0]);
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows;
    stiff_rows stiff = find_stiff_rows(&search->store);
    double *factors = TAKE(job, m, double), *target = TAKE(job, m, double);
    if (job->status) return false;
    for (int64_t i = 0; i < m; i++) factors[i] = 1;
    for (int k = 0; k < stiff.choice.count; k++) factors[stiff.choice.rows[k]] = stiff.factors[k];
    spencer_source source = *search->source;
    for (int64_t i = 0; source.target && i < m; i++)
        target[i] = source.target[i] / source.factor * factors[i];
    source.row_factors = factors, source.factor = 1;
    spencer_search tamed = spencer_derive(search, &source, target);
    spencer_search_derived(&tamed, effort);
    if (!job->status) spencer_multiflip(search, tamed.signs, &stiff.choice, effort);
    return false;
}

const spencer_engine spencer_tamed_engine = {SPENCER_METHOD_MULTIFLIP, suits, run};
