/* How many colorings of a subset lie in a window depends on two things: how short its steps are,
 * and how near zero the other columns leave the sums. A subset at random loses a factor of 1.6 in
 * the window by the second alone. */
#include "engines/lattice/subset.h"

enum { TRIES_PER_MEMBER = 30 }; /* more would make all subsets alike */

static void exchange(ranked *a, ranked *b) {
    ranked held = *a;
    *a = *b, *b = held;
}

static void improve(spencer_random *random, move_pool *pool, int size, int tries, double *center) {
    int m = pool->rows;
    double squares = 0, least = INFINITY;
    for (int k = 0; k < size; k++) squares += pool->members[k].key;
    for (int step = 0; step < tries; step++) {
        ranked *out = pool->members + random_below(random, size);
        ranked *in = pool->members + size + random_below(random, pool->count - size);
        double moved[MOST_ROWS], distance = 0,
                                 changed = GREATER(squares + in->key - out->key, 1e-250);
        for (int i = 0; i < m; i++) {
            moved[i] = center[i] + pool->steps[in->first * m + i] - pool->steps[out->first * m + i];
            distance += moved[i] * moved[i];
        }
        /* Minus the logarithm of the sums' density at zero, were they normal and alike in all rows.
         */
        double cost = distance / changed + log(changed);
        if (!(cost < least)) continue;
        least = cost, squares = changed;
        memcpy(center, moved, (size_t)m * sizeof *center);
        exchange(in, out);
    }
}

void spencer_choose_subset(spencer_job *job, spencer_random *random, move_pool *pool, int size,
                           small_problem *problem) {
    int m = problem->rows = pool->rows,
        tries = pool->count > size ? TRIES_PER_MEMBER * pool->count : 0;
    problem->size = size;
    memcpy(problem->center, pool->sums, sizeof pool->sums);
    for (int k = 0; k < size; k++) {
        exchange(pool->members + k, pool->members + k + random_below(random, pool->count - k));
        for (int i = 0; i < m; i++)
            problem->center[i] += pool->steps[pool->members[k].first * m + i];
    }
    improve(random, pool, size, tries, problem->center);
    for (int k = 0; k < size; k++)
        memcpy(problem->steps[k], pool->steps + pool->members[k].first * m,
               (size_t)m * sizeof(double));
    job->ticks += (double)tries * (4 * m + 100);
}
