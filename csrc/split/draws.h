/* What callers ask of the search: independent splits or samples of one table. */
#ifndef SPENCER_DRAWS_H
#define SPENCER_DRAWS_H

#include "split/search.h"

typedef struct split_request {
    int32_t groups;
    const double *sizes, *shares; /* see split_goal */
    int32_t size_tier;
    double slack;
    double settling;
    bool is_unbiased;
    const double *chances; /* null, or per unit its chance of group 1, to draw a sample instead */
    const int32_t *fixed;  /* null, or per unit its group or -1 */
    int64_t coins;         /* so many units are left to chance */
    int64_t draws;
    double
        *largest_gap; /* null, or where to write it for a single draw; infinity if time ran out */
    /* For a table that is part of a larger one, each may be null: a split to go on from, each
     * group's sums of the other rows, and where to write each group's sums of all. */
    const int32_t *start;
    const double *others;
    double *sums;
} split_request;

/* Writes the rows' groups, draw after draw. */
void spencer_draw_splits(spencer_job *job, const split_columns *columns,
                         const split_request *request, int32_t *groups);

/* Each unit's chance of each group is that group's share. No unit may be FIXED. */
void spencer_split_without_bias(split_search *search);
/* Each unit gets the group 1 with its chance, and else 0. Of the goal, only `settling` is used. */
void spencer_sample_units(split_search *search, const double *chances);

#endif
