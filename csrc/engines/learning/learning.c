/* Learning: asks the solver for one window after another, between the bound and the best coloring.
 * It settles matrices in which a few short or uneven rows decide the result, and does nothing for
 * dense or random ones. So it starts small, and each bound that it raises earns it more. */
#include "engines/learning/questions.h"

/* Budgets in steps, at effort 1. A first try gets a few passes beyond first_try(). With headway it
 * gets about as much as Relax does. */
static const double FIRST_PASSES = 4, AFTER_AN_ANSWER = 1e6, WITH_HEADWAY = 2e7, ON_ITS_OWN = 1e8;
/* The first window lies low in the gap, where a random matrix gives no answer and so earns nothing.
 * A later one may take this share of what is left. Beside a hard one, narrow gaps are not halved.
 */
static const double FIRST_SHARE = 0.2, PROBE_SHARE = 0.3, NARROW_GAP = 0.02;
/* A share of the rows must be short, unless the columns are few. What counts as short and as few
 * grows with the root of a high effort, up to MOST_LENIENT times. */
static const double SHORT_SHARE = 0.05, FEW_COLUMNS = 32, MOST_LENIENT = 3;
enum { START_SWEEPS = 6 }; /* of Relax, for phases that are near */

/* How much the gap that is left deserves. A bound far below the best says little. */
static double earned(const spencer_search *search, double effort) {
    double closeness = search->lower / search->best;
    return effort * WITH_HEADWAY * clamp(2 * closeness * closeness, 0, 1) *
           LESSER(2 * closeness, 1);
}

/* The windows that have been too hard so far lie between these. */
typedef struct hard_range {
    double low, high;
} hard_range;

/* Halves the gap; once some window has been too hard, the gaps below and above that in turn. */
static double next_window(const spencer_search *search, double low, hard_range hard, int probe) {
    double top = just_below_best(search), share = probe ? 0.5 : FIRST_SHARE;
    bool is_hard = hard.low <= top;
    bool from_below = !is_hard || (probe % 2 && hard.low - low > NARROW_GAP * top);
    double from = from_below ? low : GREATER(low, hard.high),
           to = from_below ? LESSER(top, hard.low) : top;
    if (to - from < (is_hard ? NARROW_GAP : 1e-7) * top) return top;
    if (!search->is_exact) return from + share * (to - from);
    return from_below && to - from <= FEW_WINDOWS ? from
           : from_below                           ? floor(from + share * (to - from))
                                                  : top;
}

/* After each coloring it also asks for one just below it, which alone can close the gap. */
static void close_gap(learning *self, double narrowest, double budget, double effort) {
    spencer_search *search = self->search;
    const hard_range none = {INFINITY, -INFINITY};
    hard_range hard = none;
    bool asks_top = false;
    for (int probe = 0; search_goes_on(search) && self->solver.steps < budget; probe++) {
        double low = GREATER(search->lower, narrowest), top = just_below_best(search);
        if (search->is_exact) low = ceil(low);
        if (top < low) return;
        if (hard.high < low) hard = none;
        double window = asks_top ? top : next_window(search, low, hard, probe);
        bool is_last_hope = !probe || (window == top && hard.low <= top);
        answer found = spencer_ask(
            self, window, (budget - self->solver.steps) * (is_last_hope ? 1 : PROBE_SHARE));
        if (found == UNDECIDED)
            hard = (hard_range){LESSER(hard.low, window), GREATER(hard.high, window)};
        asks_top = found == MET && window < top;
        if (found != UNDECIDED && !probe) budget += effort * AFTER_AN_ANSWER;
        if (self->refuted >= 0) budget = GREATER(budget, earned(search, effort));
    }
}

static double budget_for(const spencer_search *search, double effort) {
    if (is_asked_for(search, SPENCER_METHOD_LEARNING))
        return effort * GREATER(ON_ITS_OWN, 10 * pass_cost(&search->store));
    double steps = first_try(search, effort);
    if (search->learning == LEARNING_IN_VAIN && steps < 2 * FIRST_TRY)
        return 0; /* only a longer try is worth it */
    return search->learning == LEARNING_PAYS ? GREATER(steps, earned(search, effort)) : steps;
}

static bool learn(spencer_search *search, double effort, double most_entries) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    if (!most_entries) return false;
    if (search->best == INFINITY) spencer_relax(search, START_SWEEPS);
    spencer_verify(search);
    /* Rows that cannot leave the narrowest window are left out. On uneven scales, that is most. */
    double narrowest = search->lower;
    for (int k = 0; k < 4 && entries_that_count(store, narrowest) > most_entries; k++)
        narrowest = (narrowest + just_below_best(search)) / 2;
    uint8_t *wanted = TAKE(job, store->rows, uint8_t);
    if (!search_goes_on(search) || entries_that_count(store, narrowest) > most_entries)
        return false;
    for (int64_t i = 0; i < store->rows; i++)
        wanted[i] = can_leave(store, i, narrowest) || narrowest < 1e-9 * store->scale;
    learning self = spencer_open_learning(search, wanted);
    self.signs = TAKE(job, store->columns, int8_t);
    if (!spencer_poll(job)) return false;
    close_gap(&self, narrowest, budget_for(search, effort) + FIRST_PASSES * self.entries, effort);
    spencer_close_learning(&self);
    search->learning =
        GREATER(search->learning, self.refuted < 0 ? LEARNING_IN_VAIN : LEARNING_PAYS);
    return false;
}

static bool has_short_rows(const spencer_search *search) {
    const spencer_store *store = &search->store;
    double leniency = clamp(sqrt(search->effort), 1, MOST_LENIENT);
    int64_t rows = 0, short_rows = 0;
    for (const row_profile *row = store->profiles; row < store->profiles + store->rows; row++) {
        rows += row_length(row) > 1;
        short_rows += row_length(row) > 1 && row_length(row) <= leniency * SHORT_ROW;
    }
    return (double)short_rows >= SHORT_SHARE * (double)rows ||
           (double)store->columns <= leniency * FEW_COLUMNS;
}

static bool suits_early(const spencer_search *search) {
    return !is_asked_for(search, SPENCER_METHOD_LEARNING) && search->best == INFINITY &&
           search->distinct.count != 1 &&
           entries_that_count(&search->store, search->lower) <= QUICK_ENTRIES &&
           has_short_rows(search);
}

static bool run_early(spencer_search *search, double effort) {
    return learn(search, effort, QUICK_ENTRIES);
}

static double affordable_entries(const spencer_search *search, double effort) {
    return is_asked_for(search, SPENCER_METHOD_LEARNING)
               ? INFINITY
               : budget_for(search, effort) / LOADING_STEPS / 2;
}

static bool suits(const spencer_search *search) {
    return is_asked_for(search, SPENCER_METHOD_LEARNING) || has_short_rows(search);
}

static bool run(spencer_search *search, double effort) {
    return learn(search, effort, affordable_entries(search, effort));
}

const spencer_engine spencer_early_learning_engine = {SPENCER_METHOD_LEARNING, suits_early,
                                                      run_early};
const spencer_engine spencer_learning_engine = {SPENCER_METHOD_LEARNING, suits, run};
