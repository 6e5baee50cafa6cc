/* Meet in the middle: the best of billions of small sets of moves, in a few dimensions. Unlike a
 * lattice search, it makes few moves, and so spares the rows that it does not look at. */
#ifndef SPENCER_MEET_H
#define SPENCER_MEET_H

#include "runtime/job.h"

/* Looks for moves whose sum with `point` has a smaller largest entry than `point` has, and toggles
 * their flags in `chosen`. Each half of the moves gives up to `most` sets, smallest first. */
void spencer_meet(spencer_job *job, const double *moves, int count, int rows, const double *point,
                  int most, int8_t *chosen);

#endif
