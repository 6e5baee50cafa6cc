#include "plan/plan.h"

#include "plan/anytime.h"
#include "bounds/bounds.h"
#include "engines/engines.h"

/* The first pass goes down this table, and runs each engine that suits the matrix, until a coloring
 * meets the bound. anytime.h explains the traits. */
static const struct step {
    const spencer_engine *engine;
    int traits;
} PLAN[] = {
    {&spencer_row_bound, BOUND | ONCE},
    {&spencer_exhaustive_engine, ALONE | ONCE},
    {&spencer_tour_engine, ONCE},
    {&spencer_spectral_bound, BOUND | ONCE},
    {&spencer_early_short_rows_bound, ONCE},
    {&spencer_early_learning_engine, ONCE},
    {&spencer_differencing_engine, ONCE},
    {&spencer_sample_engine, SHARED | UNTIL_SETTLED | AFRESH},
    {&spencer_messages_engine, UNTIL_SETTLED | AFRESH},
    {&spencer_pairing_engine, AFRESH},
    {&spencer_late_messages_engine, UNTIL_SETTLED | AFRESH},
    {&spencer_relax_engine, SHARED | UNTIL_SETTLED | AFRESH},
    {&spencer_aimed_pairing_engine, 0},
    {&spencer_tamed_engine, AFRESH},
    {&spencer_repair_engine, SHARED | ALONE},
    {&spencer_multiflip_engine, 0},
    {&spencer_lattice_engine, 0},
    {&spencer_late_exhaustive_engine, ONCE},
    {&spencer_blocks_engine, PROVES},
    {&spencer_short_rows_bound, PROVES},
    {&spencer_learning_engine, PROVES | ALONE},
};
enum { STEPS = sizeof PLAN / sizeof *PLAN };

static const double LONGEST_FIRST_PASS = 1.6; /* a little more effort is better spent there */

static bool is_allowed(const spencer_search *search, const struct step *own) {
    if (is_asked_for(search, SPENCER_METHOD_AUTO) || is_asked_for(search, own->engine->method))
        return true;
    for (const struct step *other = PLAN; other < PLAN + STEPS; other++)
        if (other->traits & ALONE && is_asked_for(search, other->engine->method))
            return own->traits & BOUND;
    return own->traits & (SHARED | BOUND);
}

static void run_table(spencer_search *search, double effort, account *accounts) {
    double ticks = search->job->ticks;
    account *best_start = NULL;
    spencer_find_distinct_rows(search);
    for (int k = 0; k < STEPS && search_goes_on(search); k++) {
        if (!is_allowed(search, PLAN + k)) continue;
        account *own = accounts + k;
        *own = (account){.engine = PLAN[k].engine, .traits = PLAN[k].traits};
        search->first_ticks = (search->job->ticks - ticks) / effort;
        own->suits = engine_suits(search, own->engine);
        if (!own->suits || (search->settled && own->traits & UNTIL_SETTLED)) continue;
        double best = search->best, lower = search->lower;
        own->ticks_per_effort = spencer_run_engine(search, own->engine, effort) / effort;
        own->has_gained = !(own->traits & AFRESH) && (search->best < best || search->lower > lower);
        if (own->traits & AFRESH && (search->best < best || !best_start)) best_start = own;
        if (own->traits & ONCE) own->engine = NULL;
    }
    if (best_start) best_start->has_gained = true;
}

static void first_pass(spencer_search *search, double effort) {
    search->effort = effort;
    run_table(search, effort, (account[STEPS]){{0}});
}

void spencer_follow_plan(spencer_search *search, const spencer_survey *survey) {
    spencer_job *job = search->job;
    double effort = job->settings.effort, first = effort < LONGEST_FIRST_PASS ? effort : 1;
    account accounts[STEPS] = {{0}};
    if (!spencer_poll(job)) return;
    spencer_store_build(job, search->source, survey, &search->random, &search->store);
    if (!spencer_poll(job)) return;
    search->first_pass = first_pass, search->effort = effort;
    job->span = first / effort;
    run_table(search, first, accounts);
    if (effort > first) spencer_keep_searching(search, effort, accounts, STEPS);
}

bool spencer_method_fits(int32_t method, int64_t rows, int64_t columns) {
    switch (method) {
    case SPENCER_METHOD_EXHAUSTIVE: return columns <= SPENCER_MAX_EXHAUSTIVE_COLUMNS;
    case SPENCER_METHOD_DIFFERENCING: return rows <= 1;
    case SPENCER_METHOD_LATTICE:
    case SPENCER_METHOD_MULTIFLIP: return rows <= SPENCER_MAX_MULTIFLIP_ROWS;
    default: return true;
    }
}
