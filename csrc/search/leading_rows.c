/* Finds the few rows, if there are few, that decide the discrepancy. A choice made here only
 * steers a search, whose result is then judged on all rows. */
#include "runtime/ranked.h"
#include "search/search.h"

enum { MOST_STIFF_ROWS = 16 };
/* Rows are stiff if their entries are this many times those of all the others. */
static const double STIFF = 8, SAME = 1e-5;

static double entry_size(const spencer_store *store, int64_t row) {
    const row_profile *profile = store->profiles + row;
    return profile->magnitude > 0 ? profile->squares / profile->magnitude : 0;
}

/* Whether two rows, with their targets, look like multiples of each other. */
static bool parallel(const spencer_store *store, const float *state, int64_t a, int64_t b) {
    const row_profile *first = store->profiles + a, *second = store->profiles + b;
    double ratio = first->largest / second->largest;
    double gap = fabs(state[state_slot(a)]) - ratio * fabs(state[state_slot(b)]);
    return fabs(first->magnitude - ratio * second->magnitude) <= SAME * first->magnitude &&
           fabs(gap) <= SAME * sqrt(first->squares);
}

row_choice spencer_distinct_rows(spencer_search *search) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    int64_t mark = job->blocks_taken;
    row_choice choice = {0};
    float *x = TAKE(job, store->columns, float), *state = spencer_new_state(search);
    if (job->status) return choice;
    for (int64_t j = 0; j < store->columns; j++)
        x[j] = (float)(random_uniform(&search->random) - 0.5);
    spencer_store_sums(job, store, x, state);
    for (int64_t i = 0; i < store->rows; i++) {
        if (store->profiles[i].largest == 0) continue;
        int k = 0;
        while (k < choice.count && !parallel(store, state, choice.rows[k], i)) k++;
        if (k == SPENCER_MAX_MULTIFLIP_ROWS) {
            choice.count = 0;
            break;
        }
        if (k == choice.count) choice.rows[choice.count++] = i;
        if (store->profiles[i].largest > store->profiles[choice.rows[k]].largest)
            choice.rows[k] = i;
    }
    spencer_release(job, mark);
    return choice;
}

stiff_rows spencer_stiff_rows(const spencer_store *store) {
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
