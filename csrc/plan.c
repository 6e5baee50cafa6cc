#include "plan.h"

#include "bounds/bounds.h"
#include "engines/engines.h"

enum {
    UNTIL_SETTLED = 1, /* the first pass skips it once an engine has done as well as it should */
    AFRESH = 2,        /* a further run starts from nothing, and not from the best coloring */
    ONCE = 4,          /* a further run would find the same */
    ALONE = 8,         /* if the caller names it, no other engine runs */
    SHARED = 16,       /* it also runs when the caller names an engine that is not alone */
    BOUND = 32         /* it runs whatever the caller names */
};

typedef struct step {
    const spencer_engine *engine;
    int traits;
} step;

/* The first pass goes down this table, and runs each engine that suits the matrix. */
static const step PLAN[] = {
    {&spencer_row_bound, BOUND | ONCE},
    {&spencer_exhaustive_engine, ALONE | ONCE},
    {&spencer_spectral_bound, BOUND | ONCE},
    {&spencer_differencing_engine, ONCE},
    {&spencer_sample_engine, SHARED | UNTIL_SETTLED | AFRESH},
    {&spencer_messages_engine, UNTIL_SETTLED | AFRESH},
    {&spencer_pairing_engine, AFRESH},
    {&spencer_relax_engine, SHARED | UNTIL_SETTLED | AFRESH},
    {&spencer_aimed_pairing_engine, 0},
    {&spencer_tamed_engine, AFRESH},
    {&spencer_repair_engine, SHARED | ALONE},
    {&spencer_multiflip_engine, 0},
};
enum { STEPS = sizeof PLAN / sizeof *PLAN };

/* After that, each engine gets ticks in proportion to its hope. That is 1 after a gain, and falls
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

typedef struct account {
    double hope;                     /* 0 if the engine is not to run again */
    double due;                      /* its ticks so far, each divided by its hope at the time */
    double effort, ticks_per_effort; /* of its last run */
} account;

static bool is_allowed(const spencer_search *search, const step *own) {
    if (is_asked_for(search, SPENCER_METHOD_AUTO) || is_asked_for(search, own->engine->method))
        return true;
    for (const step *other = PLAN; other < PLAN + STEPS; other++)
        if (other->traits & ALONE && is_asked_for(search, other->engine->method))
            return own->traits & BOUND;
    return own->traits & (SHARED | BOUND);
}

static bool applies(const spencer_search *search, const step *own) {
    return is_allowed(search, own) && (!own->engine->suits || own->engine->suits(search));
}

static void first_pass(spencer_search *search, double effort, account *accounts) {
    spencer_job *job = search->job;
    int winner = 0;
    for (int k = 0; k < STEPS && search_goes_on(search); k++) {
        if (!applies(search, PLAN + k)) continue;
        double best = search->best, ticks = job->ticks;
        int64_t mark = job->blocks_taken;
        if (!(search->settled && PLAN[k].traits & UNTIL_SETTLED))
            search->settled |= PLAN[k].engine->run(search, effort);
        spencer_release(job, mark);
        accounts[k] =
            (account){PLAN[k].traits & ONCE ? 0 : FAR_HOPE, 0, 1, (job->ticks - ticks) / effort};
        if (search->best < best && PLAN[k].traits & AFRESH) winner = k;
        if (search->best < best && !(PLAN[k].traits & (AFRESH | ONCE)))
            accounts[k].hope = NEAR_HOPE;
    }
    if (accounts[winner].hope) accounts[winner].hope = 1;
}

static void run_again(spencer_search *search, const step *own, account *book, double least_charge) {
    double best = search->best, lower = search->lower, ticks = search->job->ticks;
    int count = pass_cost(&search->store) < SMALL_PASS ? SMALL_STARTS : 1;
    starts batch = {own->engine->run, book->effort / count, count, 0, own->traits & AFRESH};
    bool is_near = spencer_run_starts(search, batch) <= NEAR * best && batch.afresh;
    search->job->ticks = GREATER(search->job->ticks, ticks + least_charge);
    book->ticks_per_effort = (search->job->ticks - ticks) / book->effort;
    if (search->best < best || search->lower > lower)
        book->hope = 1;
    else
        book->hope = is_near ? GREATER(book->hope * NEAR_FALL, NEAR_HOPE)
                             : GREATER(book->hope * FAR_FALL, FAR_HOPE);
    book->due += (search->job->ticks - ticks) / book->hope;
}

/* Spends effort - 1 more first passes. */
static void keep_searching(spencer_search *search, double effort, account *accounts) {
    spencer_job *job = search->job;
    double pass = GREATER(job->ticks, pass_cost(&search->store)), budget = effort * pass;
    for (account *book = accounts; book < accounts + STEPS; book++) {
        if (!book->ticks_per_effort) book->ticks_per_effort = pass;
        if (book->hope) book->due = GREATER(book->ticks_per_effort, pass / 2) / book->hope;
    }
    while (search_goes_on(search)) {
        account *book = NULL;
        for (account *other = accounts; other < accounts + STEPS; other++)
            if (other->hope && (!book || other->due < book->due)) book = other;
        if (!book) return;
        double affordable = (budget - job->ticks) / book->ticks_per_effort;
        if (budget - job->ticks < SHORTEST * pass) return;
        book->effort = LESSER(GROWTH * book->effort, LONGEST);
        if (affordable < 1.5 * book->effort) book->effort = affordable;
        job->span_start = job->ticks / budget, job->fraction = 0;
        job->span = book->effort * book->ticks_per_effort / budget;
        run_again(search, PLAN + (book - accounts), book, LEAST_CHARGE * pass);
    }
}

void spencer_follow_plan(spencer_search *search, const spencer_survey *survey) {
    spencer_job *job = search->job;
    double effort = job->settings.effort;
    account accounts[STEPS] = {{0}};
    if (!spencer_poll(job)) return;
    spencer_store_build(job, search->source, survey, &search->random, &search->store);
    if (!spencer_poll(job)) return;
    if (is_asked_for(search, SPENCER_METHOD_AUTO) ||
        is_asked_for(search, SPENCER_METHOD_MULTIFLIP) ||
        is_asked_for(search, SPENCER_METHOD_DIFFERENCING))
        spencer_find_distinct_rows(search);
    /* A little more than 1 is better spent on a longer first pass. */
    double first = effort < 1 + 2 * SHORTEST ? effort : 1;
    job->span = first / effort;
    first_pass(search, first, accounts);
    if (effort > first) keep_searching(search, effort, accounts);
}
