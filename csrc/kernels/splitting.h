/* What the kernels of the split search work on. */
#ifndef SPENCER_KERNELS_SPLITTING_H
#define SPENCER_KERNELS_SPLITTING_H

#include <stdint.h>

enum { GROUP_LANES = 8 };

/* The sums of up to eight groups, each less its share, while units are placed one by one. A node is
 * one such sum, with a lane for each group. */
typedef struct placing {
    float *means;  /* a node for each score */
    float *trees;  /* for each ladder, `tree_nodes` nodes over its bins, stored weighted */
    float *labels; /* a node for each feature, stored weighted */
    const float *ladder_weights, *feature_weights;
    int scores, ladders, levels, tree_nodes;
    int shifts[4], firsts[4]; /* per level: bin >> shift is the node's place after the first */
    float level_weights[4], mean_weight, size_weight;
    float own_weight; /* of all the nodes that one row's bins touch */
    float shares[GROUP_LANES];
    /* For the present stratum: the units that a group still takes, the share of its units that go
     * there, and how far the group is ahead of that. */
    float room[GROUP_LANES], pace[GROUP_LANES], ahead[GROUP_LANES];
} placing;

/* A unit is a row, or rows that stay together. */
typedef struct unit_view {
    const float *values;
    const uint8_t *bins;
    const float *row_masses; /* null for ones */
    const int32_t *features;
    const float *amounts; /* null for ones */
    int64_t rows, entries;
    float load; /* what it adds to its group's size */
} unit_view;

/* Columns of a panel hold one number for each of `width` units. Widths are multiples of this. */
enum { PANEL_STEP = 32 };

/* All swaps between the two sides of a block. Moving unit u alone would change the cost by
 * own[u] - side[u] * field[u], and swapping u and v adds pairs[u][v] to their two changes. */
typedef struct swap_scan {
    const float *pairs, *own, *field;
    const float *barred_first, *barred_second; /* 0 for a unit of that side that may move */
    const int32_t *firsts;                     /* the units of the first side */
    int first_count, count, width;
    int begin; /* a multiple of 16, before which no unit of the second side may move */
    /* Where loads differ, a swap passes loads[u] - loads[v] to the second side, and the square of
     * that amount's distance from the range between `least` and `most` costs `price`. */
    const float *loads;
    float least, most, price;
    float *scratch;
} swap_scan;

typedef struct swap_choice {
    int first, second; /* -1 if no swap is allowed */
} swap_choice;

#endif
