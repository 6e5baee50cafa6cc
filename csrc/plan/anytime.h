/* Where effort goes after the first pass: to the engines that have paid on this matrix. */
#ifndef SPENCER_ANYTIME_H
#define SPENCER_ANYTIME_H

#include "search/engine.h"

enum {
    UNTIL_SETTLED = 1, /* the first pass skips it once an engine has done as well as it should */
    AFRESH = 2,        /* a further run starts from nothing, and not from the best coloring */
    ONCE = 4,          /* a further run would find the same */
    PROVES = 8,        /* it may raise the bound, so its runs are never cut into starts */
    ALONE = 16,        /* if the caller names it, only bounds run beside it */
    SHARED = 32,       /* it also runs when the caller names an engine that is not alone */
    BOUND = 64         /* it runs whatever the caller names */
};

/* An engine in one search, and what it has cost and gained there. */
typedef struct account {
    const spencer_engine *engine; /* null if it is not allowed, or is done with */
    int traits;
    bool suits;
    bool has_gained;         /* in the first pass; of fresh starts, only the best has */
    double ticks_per_effort; /* of its last run, or 0 before any */
    double effort, hope, due;
} account;

static inline bool engine_suits(const spencer_search *search, const spencer_engine *engine) {
    return !engine->suits || engine->suits(search);
}

/* Runs an engine on the search itself, and returns its ticks. */
double spencer_run_engine(spencer_search *search, const spencer_engine *engine, double effort);

/* Goes on until the job has spent `effort` first passes. */
void spencer_keep_searching(spencer_search *search, double effort, account *accounts, int count);

#endif
