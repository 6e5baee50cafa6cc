/* The constants of the split search. A weight multiplies a squared gap between a group's sum and
 * its share, and that of a column's mean, in standard deviations, is 1. */
#ifndef SPENCER_SPLIT_TUNING_H
#define SPENCER_SPLIT_TUNING_H

/* clang-format off */
static const double
    /* The shape of a column of numbers. */
    ROWS_PER_GROUP = 6,        /* tails are clipped until a group is due so many rows' squares */
    NEAREST_CLIP = 3,          /* deviations, so that small groups keep a mean to even out */
    MILD_TAIL = 1.4,           /* in clips: a column that ends within this is not clipped */
    LONGEST_TAIL = 2,          /* in clips: what the farthest value is scaled down to */
    LARGEST_TIE = 0.06,        /* the share of the bins that one value may use up */
    BINS_PER_ROW = 4,          /* of the largest group, up to 256 bins */
    CUTS_WEIGHT = 0.2,         /* of all of a column's cuts together, */
    CUTS_PER_COLUMN = 0.04,    /* or this for each column, since many means cannot be made exact, */
    MOST_CUTS_WEIGHT = 3,      /* up to this; */
    HEAVY_CUTS_WEIGHT = 1.6,   /* and at least this with heavy tails or two peaks */

    /* Other weights. */
    COUNT_WEIGHT = 8,          /* of a class, beyond what one row adds to all the means */
    RULE_WEIGHT = 4,           /* of a stratum or of rows that are kept apart, against a class */
    SLACK_WEIGHT = 0.3,        /* of a size that is free to miss, so that it misses only for gain */

    /* Placing. */
    PLACED_MEAN_WEIGHT = 0.4,  /* against a node of a column's tree */
    LEAF_WEIGHT = 0.8,         /* of the smallest nodes of a tree */
    PLACED_SIZE_WEIGHT = 0.03, /* against all the nodes of one row */
    SHARD_UNITS = 32768,       /* at least, for a thread to place by itself */

    /* Mending. Work is in entries touched, at effort 1. */
    CANDIDATES = 64,           /* units that are priced for one move */
    FAULT_WEIGHT = 8,          /* of a count out of its range, and of each tier over the next */
    URGENCY_STEP = 0.2,        /* what a fault's weight gains when it resists a step, */
    URGENCY_KEPT = 0.7,        /* and the share of such gains that outlasts a calming */
    MENDING_PASSES = 100,      /* over the entries without a gain, after which it gives up, */
    LEAST_PATIENCE = 1e5,      /* but not before so much work, */
    RULE_PATIENCE = 2e7,       /* or so much while a rule of the caller's is broken */
    MOST_MENDING = 3e8,        /* unless the table is so long that its passes take more */
    MOST_CELLS = 1048576,      /* groups times features, beyond which groups go in batches */

    /* Units of unequal loads. */
    STARTS = 12,               /* on a small table, */
    STARTED_UNITS = 1200,      /* and fewer where they would have more units than this together */
    CLOSE_TOTALS = 1e-3,       /* of a share: likeness may cost so much, where greedy rules do, */
    EQUAL_TOTALS = 1e-6,       /* and so much always */
    MOST_DIFFERENCED = 1e7,    /* units times groups, beyond which totals that equal are left so */

    /* Swapping. Work is in blocks of full size, at effort 1. */
    BLOCKS_PER_GROUP = 2.5,    /* at least, */
    FULL_GROUP = 20,           /* and down to a third of that for groups of fewer units than this */
    BLOCKS_PER_ROOT = 3,       /* times the root of units times groups, */
    MOST_BLOCKS = 250,         /* up to this */
    LEAST_EFFORT = 0.002,      /* below which a long table is not even added up for swaps */
    MOST_SWAPPING = 2e8,       /* vectors touched, or a few blocks of a very wide table */
    JOINT_BLOCKS = 6,          /* times as many where distances between rows count */
    SMALL_BLOCK = 96,          /* units, up to which one may move several times */
    SWAPS_PER_BLOCK = 24,      /* tried beyond the best state, */
    SWAPS_PER_COLUMN = 0.5,    /* and so many more for each column, which makes a block dearer */
    SOFT_MEAN_WEIGHT = 0.015,  /* at the start: nearly exact means would forbid most swaps */
    SOFT_SHARE = 0.7,          /* of the work, over which that weight rises to 1 */
    BATCH_GROUPS = 16,         /* that are swapped among at once, */
    BATCH_UNITS = 2048,        /* or as many as have so many units */

    /* Colorings that settle means. */
    COLORED_UNITS = 1024,      /* at most, */
    FULL_SETTLING = 0.03,      /* and down to a quarter of them below this effort */
    COLORED_SUMS = 24,         /* beyond which a coloring does no better than swaps */

    /* Exact chances. */
    UNBIASED_EFFORT = 0.55,    /* a trial needs a thousand draws, and gains little by more */
    SPARE_BITS = 7,            /* of each chance, beyond those of the root of the units, */
    USUAL_BITS = 13,           /* up to so many in all, */
    FEWEST_SPARE_BITS = 3,     /* but no fewer than these */
    EFFORT_PER_BIT = 0.5;      /* an error counts half as much as one at the next bit */
/* clang-format on */

#endif
