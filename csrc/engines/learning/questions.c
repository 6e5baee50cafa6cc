#include "engines/learning/questions.h"

enum { SMALL_CORE = 400 }; /* rows, of which each is tested for being needed */

answer spencer_ask(learning *self, double window, double steps) {
    spencer_search *search = self->search;
    solver *solver = &self->solver;
    if (window != solver->window) spencer_start_from(solver, search->signs, window);
    if (!spencer_pace(search->job, 0)) return UNDECIDED;
    answer found = spencer_decide(solver, window, solver->steps + steps);
    if (found == REFUTED) {
        self->refuted = window;
        search->lower = search->is_exact ? window + 1 : window;
        for (int32_t r = 0; r < solver->rows; r++) self->core[r] = solver->facts[r].is_used;
    } else if (found == MET && self->signs) {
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

learning spencer_open_learning(spencer_search *search, const uint8_t *wanted) {
    spencer_job *job = search->job;
    learning self = {search, spencer_read_rows(job, search->source, wanted), .refuted = -1};
    if (!spencer_poll(job)) return self;
    self.solver = spencer_open_solver(job, search->source, &self.rows, NULL, search->is_rounded);
    self.core = TAKE(job, self.rows.count, uint8_t);
    self.entries = (double)self.rows.offsets[self.rows.count];
    return self;
}

void spencer_close_learning(learning *self) {
    self->search->job->ticks += STEP_COST * (self->solver.steps + LOADING_STEPS * self->entries);
    if (self->refuted >= 0)
        publish_core(self->search, &self->rows, self->core, self->refuted,
                     FIRST_TRY + self->solver.steps / 4);
}

void spencer_shrink_bottleneck(spencer_search *search) {
    /* For reals, fewer rows are shown to force only a bound that is lower by a hair. */
    double window =
        search->is_exact ? search->lower - 1 : search->lower * (1 - SPENCER_OPTIMAL_TOLERANCE / 4);
    if (entries_that_count(&search->store, window) > QUICK_ENTRIES) return;
    row_list rows = spencer_read_rows(search->job, search->source, search->bottleneck);
    uint8_t *core = TAKE(search->job, rows.count, uint8_t);
    if (!spencer_poll(search->job) || rows.count < 2) return;
    memset(core, 1, (size_t)rows.count);
    publish_core(search, &rows, core, window, FIRST_TRY / 2);
    if (!search->is_exact && count_of(core, rows.count) < rows.count) search->lower = window;
}
