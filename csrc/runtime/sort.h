/* A sort that hears the clock and the caller. */
#ifndef SPENCER_SORT_H
#define SPENCER_SORT_H

#include "runtime/job.h"

/* As qsort. If the job stops meanwhile, the items are all there, in some order. */
void spencer_sort(spencer_job *job, void *items, int64_t count, size_t size,
                  int (*compare)(const void *, const void *));

#endif
