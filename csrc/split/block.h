/* How alike the groups are, and a block: some units of two groups, with all that it takes to price
 * any swap among them. The cost is quadratic, so that is a field for each unit and a number for
 * each pair, however many columns the table has. */
#ifndef SPENCER_BLOCK_H
#define SPENCER_BLOCK_H

#include "split/roster.h"

enum { BLOCK_UNITS = 128, NO_UNIT = -1 };

typedef struct likeness {
    split_search *search;
    double *sums;     /* for each group; see sums_per_group */
    double *averages; /* the whole table's sums over its mass */
    /* If distances count: the points as a panel, and each group's pull on each of them. */
    float *points, *pulls;
    int64_t point_width;
} likeness;

likeness spencer_open_likeness(split_search *search);
/* For a unit that has gone to its present group. */
void spencer_account_move(likeness *self, int32_t unit, int32_t from);
/* The weighted squares of the gaps, each over its group's size. Tells the job the largest gap. */
double spencer_cost(const likeness *self);

static inline double gap_of(const likeness *self, int64_t group, int64_t at) {
    const double *sums = self->sums + group * sums_per_group(self->search->table);
    return sums[at] - sums[0] * self->averages[at];
}

typedef struct swap_block {
    const likeness *likeness;
    roster *roster;
    int32_t groups[2];
    /* The first side's units come first. Where loads differ, each side starts with NO_UNIT, and a
     * swap with that is a move. */
    int32_t units[BLOCK_UNITS];
    int count, first_count, width;
    float own[BLOCK_UNITS], field[BLOCK_UNITS], loads[BLOCK_UNITS], masses[BLOCK_UNITS];
    float *pairs; /* see swap_scan; a row is only there once has_row says so */
    bool has_row[BLOCK_UNITS];
    double work; /* in vectors */
    /* Panels: columns whose products count, heights on the ladders, points, and features. */
    float *dense, *heights, *points, *sparse;
    int dense_count, cuts;
    float overlaps[BLOCK_UNITS],
        overlap; /* of the units' features with the average's, and its own */
    int32_t *column_of, *used, *columns, used_count, most_used;
    float *numbers;
} swap_block;

swap_block *spencer_take_block(const likeness *likeness, roster *roster);
/* Draws units from the two groups. Scores count `mean_weight` times. */
void spencer_fill_block(swap_block *self, int32_t first, int32_t second, double mean_weight);
const float *spencer_block_row(swap_block *self, int at);

#endif
