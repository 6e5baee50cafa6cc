/* Some of the caller's rows, copied exactly, for the engines that prove things about them. */
#ifndef SPENCER_ROWS_H
#define SPENCER_ROWS_H

#include "matrix/source.h"

/* Row k is the source's origin[k], and has the entries from offsets[k] up to offsets[k + 1]. None
 * is zero. Their order is the caller's. */
typedef struct row_list {
    int64_t count, *offsets, *columns;
    int32_t *origin;
    double *values;
} row_list;

/* The rows i for which wanted[i] is not zero, or all if `wanted` is null. The list is unusable if
 * the job has stopped. */
row_list spencer_read_rows(spencer_job *job, const spencer_source *source, const uint8_t *wanted);

bool spencer_entries_are_whole(spencer_job *job, const spencer_source *source,
                               const spencer_survey *survey);
/* True if every entry and every target is a whole number, and every sum of them is below 2^53, so
 * that doubles add them exactly. */
bool spencer_sums_are_exact(spencer_job *job, const spencer_source *source,
                            const spencer_survey *survey);

#endif
