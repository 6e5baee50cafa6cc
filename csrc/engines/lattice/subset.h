/* Chooses the small problem within a larger one. */
#ifndef SPENCER_SUBSET_H
#define SPENCER_SUBSET_H

#include "engines/lattice/basis.h"
#include "runtime/random.h"
#include "runtime/ranked.h"

/* The moves that subsets are drawn from. A step is half of what making a move adds to the sums. */
typedef struct move_pool {
    int count, rows;
    double *steps;   /* `rows` for each */
    ranked *members; /* a squared length, and the number of a move */
    double sums[MOST_ROWS];
} move_pool;

/* Brings `size` members to the front, and makes them the problem, in which all signs are now -1. */
void spencer_choose_subset(spencer_job *job, spencer_random *random, move_pool *pool, int size,
                           small_problem *problem);

#endif
