/* How alike the groups are, and what a swap would change in that.
 *
 * The cost of a split is the weighted sum of its squared gaps. A block is up to BLOCK_UNITS units
 * from two groups, its sides. Since the cost is quadratic, two numbers for each unit and one for
 * each pair give the change from any swap in a block, however many columns the table has. A panel
 * is an array that holds, column after column, one number for each unit. */
#ifndef SPENCER_BLOCK_H
#define SPENCER_BLOCK_H

#include "split/roster.h"

enum { BLOCK_UNITS = 128, NO_UNIT = -1 };

typedef struct likeness {
    split_search *search;
    double *sums;     /* for each group; see sums_per_group */
    double *averages; /* the whole table's sums over its mass */
    /* If distances count: the points as a panel, and each group's pull on each point. A pull is
     * half of how much nearer, in total distance, the point is to that group than to an even share
     * of all. */
    float *points, *pulls;
    int64_t point_width;
} likeness;

likeness spencer_open_likeness(split_search *search);
/* Updates the sums after a unit has moved from the group `from` to its present one. */
void spencer_account_move(likeness *self, int32_t unit, int32_t from);
/* The cost, with each group's part divided by its size. Also stores the largest gap in the job, for
 * the progress report. */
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
    /* Moving a unit alone changes the cost by own - field from the first side, and by own + field
     * from the second. `own` comes from the unit's own size, and `field` from the present gaps. */
    float own[BLOCK_UNITS], field[BLOCK_UNITS], masses[BLOCK_UNITS];
    float *pairs; /* what a swap adds to its two moves; a row is computed when first needed */
    bool has_row[BLOCK_UNITS];
    double work; /* done so far, in SIMD vectors touched */
    /* Panels of the units' dense sums, of their heights on the ladders, of their points, and of
     * their features. */
    float *dense, *heights, *points, *sparse;
    int dense_count, cuts;
    /* The weighted product of each unit's features with the table's average, and of that average
     * with itself. */
    float overlaps[BLOCK_UNITS], overlap;
    int32_t *column_of, *used, *columns, used_count, most_used;
    float *numbers;
} swap_block;

swap_block *spencer_take_block(const likeness *likeness, roster *roster);
/* Fills the block with random units of two groups. The scores' weight is multiplied by
 * `mean_weight`. */
void spencer_fill_block(swap_block *self, int32_t first, int32_t second, double mean_weight);
/* The row of `pairs` for the unit at this position. */
const float *spencer_block_row(swap_block *self, int at);

#endif
