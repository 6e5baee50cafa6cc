/* What an engine is, and how several independent starts of one are run. */
#ifndef SPENCER_ENGINE_H
#define SPENCER_ENGINE_H

#include "search/search.h"

/* Offers colorings to the search, or raises its bound. The work is in proportion to `effort`, and
 * is added to the job's ticks. Returns true if the result is as low as a fresh start can be
 * expected to reach. The memory that it takes is given back afterwards. */
typedef bool (*engine_run)(spencer_search *search, double effort);

typedef struct spencer_engine {
    spencer_method method;                       /* its name; AUTO if it has none */
    bool (*suits)(const spencer_search *search); /* a cheap test; null if it always does */
    engine_run run;
} spencer_engine;

typedef struct starts {
    engine_run run;
    double effort;    /* of each */
    int count, first; /* how many, and the number of the first */
    bool afresh;      /* or else each goes on from the best coloring */
} starts;

/* Runs the starts, on several threads if there are any, and keeps the best. Which that is does not
 * depend on the threads. An engine that raises the bound must run as a single start. Returns the
 * least discrepancy that they reached. */
double spencer_run_starts(spencer_search *search, starts batch);

#endif
