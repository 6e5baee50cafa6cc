/* One pruned search of a small problem. It may miss any coloring, and so proves nothing. */
#ifndef SPENCER_ATTEMPT_H
#define SPENCER_ATTEMPT_H

#include "engines/lattice/basis.h"
#include "runtime/random.h"

/* What one attempt hands to the next, in units in which no step has an entry above 1. */
typedef struct attempt {
    spencer_random *random;
    double best, enough; /* what is to be beaten, and what would end the search */
    double least_miss;   /* if not 0: only sums of zero will do, and no other is below this */
    int misses;          /* attempts without a gain, less two for each with one */
    double dip;          /* how hard to prune */
    int8_t signs[MOST_STEPS];
} attempt;

attempt spencer_first_attempt(spencer_random *random, double best, double enough);
/* True if it lowered `best`, and set `signs`. */
bool spencer_attempt(basis *lattice, const small_problem *problem, attempt *goal);

#endif
