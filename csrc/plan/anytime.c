#include "plan/anytime.h"

/* Each engine gets ticks in proportion to its hope. That is 1 after a gain, and falls
 * with each run that brings none: slowly, and not far, while its fresh starts end near the best. */
static const double NEAR = 1.05, NEAR_FALL = 0.9, NEAR_HOPE = 0.3, FAR_FALL = 0.4, FAR_HOPE = 0.02;
/* An engine's runs grow, so that the last few take most of the time, up to an effort beyond which
 * one long run gains no more than several. Less than SHORTEST is not worth starting. */
static const double GROWTH = 3, LONGEST = 32, SHORTEST = 0.3;
/* A small matrix has no loop worth sharing among threads, so its runs are cut into starts. */
enum { SMALL_STARTS = 4 };
/* In first passes: what any run counts as, so that engines that give up at once end the search too.
 */
static const double LEAST_CHARGE = 0.02;

double spencer_run_engine(spencer_search *search, const spencer_engine *engine, double effort) {
    spencer_job *job = search->job;
    double ticks = job->ticks;
    int64_t mark = job->blocks_taken;
    search->settled |= engine->run(search, effort);
    spencer_release(job, mark);
    if (meets_bound(search)) spencer_verify(search);
    return job->ticks - ticks;
}

static void run_again(spencer_search *search, account *own) {
    double best = search->best, lower = search->lower, ticks = search->job->ticks;
    bool is_small = pass_cost(&search->store) < SMALL_PASS && !(own->traits & PROVES);
    int count = is_small ? SMALL_STARTS : 1;
    starts batch = {own->engine->run, own->effort / count, count, 0, own->traits & AFRESH};
    bool is_near = spencer_run_starts(search, batch) <= NEAR * best && batch.afresh;
    if (meets_bound(search)) spencer_verify(search);
    double spent = GREATER(search->job->ticks - ticks, LEAST_CHARGE * search->first_ticks);
    search->job->ticks = ticks + spent;
    own->ticks_per_effort = spent / own->effort;
    if (search->best < best || search->lower > lower)
        own->hope = 1;
    else if (is_near)
        own->hope = GREATER(own->hope * NEAR_FALL, NEAR_HOPE);
    else
        own->hope = GREATER(own->hope * FAR_FALL, FAR_HOPE);
    own->due += spent / own->hope;
}

/* Some engines suit only once the search has cost as much as they will. Returns the next one due.
 */
static account *next_engine(spencer_search *search, account *accounts, int count) {
    account *next = NULL;
    for (account *own = accounts; own < accounts + count && search_goes_on(search); own++) {
        if (own->engine && own->traits & ONCE && engine_suits(search, own->engine)) {
            spencer_run_engine(search, own->engine, 1);
            own->engine = NULL;
        }
        if (own->engine && own->suits && (!next || own->due < next->due)) next = own;
    }
    return search_goes_on(search) ? next : NULL;
}

void spencer_keep_searching(spencer_search *search, double effort, account *accounts, int count) {
    spencer_job *job = search->job;
    double pass = search->first_ticks = GREATER(job->ticks, pass_cost(&search->store));
    double budget = effort * pass;
    for (account *own = accounts; own < accounts + count; own++) {
        if (!own->ticks_per_effort) own->ticks_per_effort = pass;
        own->effort = 1;
        own->hope = !own->has_gained ? FAR_HOPE : own->traits & AFRESH ? 1 : NEAR_HOPE;
        /* A short try at a proof says little about a longer one, so those are due early. */
        double wait = own->traits & PROVES ? LEAST_CHARGE * pass : pass / 2;
        own->due = GREATER(own->ticks_per_effort, wait) / own->hope;
    }
    for (account *own;
         (own = next_engine(search, accounts, count)) && budget - job->ticks >= SHORTEST * pass;) {
        double affordable = (budget - job->ticks) / own->ticks_per_effort;
        own->effort = LESSER(GROWTH * own->effort, LONGEST);
        if (affordable < 1.5 * own->effort) own->effort = affordable;
        job->span_start = job->ticks / budget, job->fraction = 0;
        job->span = own->effort * own->ticks_per_effort / budget;
        run_again(search, own);
    }
}
