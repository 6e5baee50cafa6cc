/* Learning: asks the solver for one window after another, between the bound and the best coloring.
 * It settles matrices in which a few short or uneven rows decide the result, and does nothing for
 * dense or random ones. So it starts small, and each bound that it raises earns it more. */
#include "engines/engines.h"
#include "engines/learning/solver.h"

static const double STEP_COST = 20, LOADING_STEPS = 14; /* in ticks; and per entry */
/* Budgets in steps, at effort 1. A first try is about a hundredth of what a small matrix gets in
 * all, or TRY_SHARE of the work done so far, and a few passes. With headway it gets about as much
 * as Relax does. */
static const double FIRST_TRY = 2e5, FIRST_PASSES = 4, TRY_SHARE = 0.02, AFTER_AN_ANSWER = 1e6,
                    WITH_HEADWAY = 2e7, ON_ITS_OWN = 1e8;
/* The first window lies low in the gap, where a random matrix gives no answer and so earns nothing.
 * A later one may take this share of what is left. Beside a hard one, narrow gaps are not halved.
 */
static const double FIRST_SHARE = 0.2, PROBE_SHARE = 0.3, NARROW_GAP = 0.02, FEW_WINDOWS = 12;
/* Before any coloring is known, a matrix of up to this many entries is worth loading. */
static const double EARLY_ENTRIES = 1e5;
/* Nothing is forced in a long and even row until nearly all of it is decided. So a share of the
 * rows must be as short as this, in their largest entries, unless the columns are few. */
static const double SHORT_ROW = 6, SHORT_SHARE = 0.05, FEW_COLUMNS = 32;
enum { START_SWEEPS = 6 }; /* of Relax, for phases that are near */
enum { SMALL_CORE = 400 }; /* rows, of which each is tested for being needed */

/* For a dense store this is an estimate, which is right where a row's entries are of one size. */
static double entries_in(const spencer_store *store, int64_t row) {
    if (store->sparse) return (double)(store->by_row.offsets[row + 1] - store->by_row.offsets[row]);
    row_profile own = store->profiles[row];
    return GREATER(own.magnitude * own.magnitude / (own.squares + 1e-300),
                   (double)store->columns / 16);
}

/* Whether the row can leave the window at all. The margin is for the store's precision. */
static bool can_leave(const spencer_store *store, int64_t row, double window) {
    return (store->profiles[row].magnitude + fabs(store->target[row])) * store->scale * 1.001 >=
           window;
}

static double entries_that_count(const spencer_store *store, double window) {
    double entries = 0;
    for (int64_t i = 0; i < store->rows; i++)
        entries += can_leave(store, i, window) * entries_in(store, i);
    return entries;
}

static double just_below_best(const spencer_search *search) {
    return search->is_exact ? search->best - 1 : search->best * (1 - SPENCER_OPTIMAL_TOLERANCE / 2);
}

typedef struct learning {
    spencer_search *search;
    row_list rows;
    solver solver;
    int8_t *signs;
    uint8_t *core;  /* per row of the list */
    double refuted; /* the widest window that this run has refuted, or -1 */
} learning;

static answer ask(learning *self, double window, double steps) {
    spencer_search *search = self->search;
    solver *solver = &self->solver;
    if (window != solver->window) spencer_start_from(solver, search->signs, window);
    if (!spencer_pace(search->job, 0)) return UNDECIDED;
    answer found = spencer_decide(solver, window, solver->steps + steps);
    if (found == REFUTED) {
        self->refuted = window;
        search->lower = search->is_exact ? window + 1 : window;
        for (int32_t r = 0; r < solver->rows; r++) self->core[r] = solver->facts[r].is_used;
    } else if (found == MET) {
        double before = search->best;
        memcpy(self->signs, search->signs, (size_t)search->store.columns);
        for (const variable *own = solver->vars; own < solver->vars + solver->variables; own++)
            self->signs[own->column] = own->phase ? -1 : 1;
        spencer_offer_signs(search, self->signs, SPENCER_METHOD_LEARNING);
        solver->steps += pass_cost(&search->store) / STEP_COST;
        if (search->best >= before) return UNDECIDED; /* the gain was lost in rounding */
    }
    return found;
}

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
    /* Among a few whole numbers, the bound itself is the best guess, and settles most. */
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
        answer found =
            ask(self, window, (budget - self->solver.steps) * (is_last_hope ? 1 : PROBE_SHARE));
        if (found == UNDECIDED)
            hard = (hard_range){LESSER(hard.low, window), GREATER(hard.high, window)};
        asks_top = found == MET && window < top;
        if (found != UNDECIDED && !probe) budget += effort * AFTER_AN_ANSWER;
        if (self->refuted >= 0) budget = GREATER(budget, earned(search, effort));
    }
}

static int64_t count_of(const uint8_t *flags, int64_t count) {
    int64_t total = 0;
    for (int64_t k = 0; k < count; k++) total += flags[k];
    return total;
}

/* Refutes the window again on the core alone, and then without each of its rows in turn. Returns
 * the steps that this took. */
static double shrink_core(spencer_search *search, const row_list *rows, uint8_t *core,
                          double window, double budget) {
    solver small = spencer_open_solver(search->job, search->source, rows, core, search->is_rounded);
    int64_t count = count_of(core, rows->count);
    for (int32_t left_out = -2;
         left_out < small.rows && small.steps < budget && spencer_poll(search->job); left_out++) {
        if (left_out >= 0 && (count > SMALL_CORE || small.facts[left_out].is_ignored)) continue;
        if (left_out >= 0) small.facts[left_out].is_ignored = true;
        spencer_forget(&small);
        if (spencer_decide(&small, window, small.steps + (budget - small.steps) / 2) != REFUTED) {
            if (left_out < 0) break;
            small.facts[left_out].is_ignored = false;
            continue;
        }
        count = 0;
        for (int32_t r = 0; r < small.rows; r++)
            count += !(small.facts[r].is_ignored = !small.facts[r].is_used);
    }
    for (int64_t k = 0, r = 0; !search->job->status && k < rows->count; k++)
        if (core[k]) core[k] = !small.facts[r++].is_ignored;
    return small.steps;
}

static void publish_core(spencer_search *search, const row_list *rows, uint8_t *core, double window,
                         double budget) {
    search->job->ticks += STEP_COST * shrink_core(search, rows, core, window, budget);
    memset(search->bottleneck, 0, (size_t)search->store.rows);
    for (int64_t k = 0; k < rows->count; k++) search->bottleneck[rows->origin[k]] = core[k];
}

static double budget_for(const spencer_search *search, double effort) {
    if (is_asked_for(search, SPENCER_METHOD_LEARNING))
        return effort * GREATER(ON_ITS_OWN, 10 * pass_cost(&search->store));
    double first_try = effort * GREATER(FIRST_TRY, TRY_SHARE * search->first_ticks / STEP_COST);
    if (search->learning == LEARNING_IN_VAIN && effort < 2)
        return 0; /* only a longer try is worth it */
    return search->learning == LEARNING_PAYS ? GREATER(first_try, earned(search, effort))
                                             : first_try;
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
    learning self = {search, spencer_read_rows(job, search->source, wanted), .refuted = -1};
    if (!spencer_poll(job)) return false;
    self.solver = spencer_open_solver(job, search->source, &self.rows, NULL, search->is_rounded);
    self.signs = TAKE(job, store->columns, int8_t);
    self.core = TAKE(job, self.rows.count, uint8_t);
    if (!spencer_poll(job)) return false;
    double entries = (double)self.rows.offsets[self.rows.count];
    close_gap(&self, narrowest, budget_for(search, effort) + FIRST_PASSES * entries, effort);
    job->ticks += STEP_COST * (self.solver.steps + LOADING_STEPS * entries);
    search->learning =
        GREATER(search->learning, self.refuted < 0 ? LEARNING_IN_VAIN : LEARNING_PAYS);
    if (self.refuted < 0) return false;
    publish_core(search, &self.rows, self.core, self.refuted, FIRST_TRY + self.solver.steps / 4);
    return false;
}

static bool has_short_rows(const spencer_store *store) {
    int64_t rows = 0, short_rows = 0;
    for (const row_profile *row = store->profiles; row < store->profiles + store->rows; row++) {
        rows += row->magnitude > row->largest;
        short_rows += row->magnitude > row->largest && row->magnitude <= SHORT_ROW * row->largest;
    }
    return (double)short_rows >= SHORT_SHARE * (double)rows ||
           (double)store->columns <= FEW_COLUMNS;
}

static bool suits_early(const spencer_search *search) {
    return !is_asked_for(search, SPENCER_METHOD_LEARNING) && search->best == INFINITY &&
           search->distinct.count != 1 &&
           entries_that_count(&search->store, search->lower) <= EARLY_ENTRIES &&
           has_short_rows(&search->store);
}

static bool run_early(spencer_search *search, double effort) {
    return learn(search, effort, EARLY_ENTRIES);
}

static double affordable_entries(const spencer_search *search, double effort) {
    return is_asked_for(search, SPENCER_METHOD_LEARNING)
               ? INFINITY
               : budget_for(search, effort) / LOADING_STEPS / 2;
}

static bool suits(const spencer_search *search) {
    return is_asked_for(search, SPENCER_METHOD_LEARNING) || has_short_rows(&search->store);
}

static bool run(spencer_search *search, double effort) {
    return learn(search, effort, affordable_entries(search, effort));
}

const spencer_engine spencer_early_learning_engine = {SPENCER_METHOD_LEARNING, suits_early,
                                                      run_early};
const spencer_engine spencer_learning_engine = {SPENCER_METHOD_LEARNING, suits, run};

void spencer_shrink_bottleneck(spencer_search *search) {
    /* For reals, fewer rows are shown to force only a bound that is lower by a hair. */
    double window =
        search->is_exact ? search->lower - 1 : search->lower * (1 - SPENCER_OPTIMAL_TOLERANCE / 4);
    if (entries_that_count(&search->store, window) > EARLY_ENTRIES) return;
    row_list rows = spencer_read_rows(search->job, search->source, search->bottleneck);
    uint8_t *core = TAKE(search->job, rows.count, uint8_t);
    if (!spencer_poll(search->job) || rows.count < 2) return;
    memset(core, 1, (size_t)rows.count);
    publish_core(search, &rows, core, window, FIRST_TRY / 2);
    if (!search->is_exact && count_of(core, rows.count) < rows.count) search->lower = window;
}
