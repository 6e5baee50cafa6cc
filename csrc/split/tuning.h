/* The constants of the split search; table.h, shape.h and search.h explain the words. A weight
 * multiplies a squared gap between a group's sum and its share. A column's sum, in standard
 * deviations, has the weight 1. */
#ifndef SPENCER_SPLIT_TUNING_H
#define SPENCER_SPLIT_TUNING_H

/* clang-format off */
static const double
    /* The shape of a column of numbers. */
    ROWS_PER_GROUP = 6,        /* no row's square may exceed 1 / this of a group's share of them */
    NEAREST_CLIP = 3,          /* the lowest clip, in standard deviations */
    MILD_TAIL = 1.4,           /* a column that ends within so many clips is not capped at all */
    LONGEST_TAIL = 2,          /* the longest tail is scaled down to at most so many clips */
    LARGEST_TIE = 0.06,        /* the share of the bins that one value may use up */
    BINS_PER_ROW = 4,          /* bins for each row of the largest group, up to 256 in all */
    CUTS_WEIGHT = 0.2,         /* the least weight of all of a column's cuts together */
    CUTS_PER_COLUMN = 0.04,    /* that weight grows by column, as many means cannot all be exact */
    MOST_CUTS_WEIGHT = 3,      /* the most that it grows to */
    HEAVY_CUTS_WEIGHT = 1.6,   /* its least value for a column with heavy tails or two peaks */

    /* Other weights. */
    COUNT_WEIGHT = 8,          /* of an exact count, beyond what one row adds to the means' cost */
    RULE_WEIGHT = 4,           /* of a stratum or a set to keep apart, as a multiple of a class's */
    SLACK_WEIGHT = 0.3,        /* of a size within its slack, so that it misses only for a gain */

    /* Placing. */
    PLACED_MEAN_WEIGHT = 0.4,  /* of a column's mean, where a node of its tree has the weight 1 */
    LEAF_WEIGHT = 0.8,         /* of the smallest nodes of a tree */
    PLACED_SIZE_WEIGHT = 0.03, /* of a group's size, as a share of all that one row touches */
    SHARD_UNITS = 32768,       /* the fewest units that a thread places by itself */

    /* Mending. Work is in entries touched, at effort 1. */
    CANDIDATES = 64,           /* units that are priced for one move */
    FAULT_WEIGHT = 8,          /* of a fault in the least serious tier */
    URGENCY_STEP = 0.2,        /* what a fault's urgency gains when a step fails to mend it */
    URGENCY_KEPT = 0.7,        /* the share of those gains that is kept each time they fade */
    MENDING_PASSES = 100,      /* it gives up after at most so many passes' work without a gain */
    LEAST_PATIENCE = 1e5,      /* the least work without a gain before it gives up */
    RULE_PATIENCE = 2e7,       /* the same, while one of the caller's rules is broken */
    MOST_MENDING = 3e8,        /* the most work in all, though a very long table gets more */
    MOST_CELLS = 1048576,      /* groups times features, beyond which groups go in batches */

    /* Units of unequal loads. */
    STARTS = 12,               /* the most starts that a small table gets */
    STARTED_UNITS = 1200,      /* a table gets this over its units, and at least one */
    CLOSE_TOTALS = 1e-3,       /* the most slack that totals get unasked, to allow swaps */
    EQUAL_TOTALS = 1e-6,       /* the least such slack; totals this close count as equal */
    MOST_DIFFERENCED = 1e7,    /* units times groups, beyond which differencing is a last resort */

    /* Swapping. The budget is in blocks of full size (see block.h), at effort 1. */
    BLOCKS_PER_GROUP = 2.5,    /* the fewest blocks for each group */
    FULL_GROUP = 20,           /* a group with fewer units gets fewer, down to a third */
    BLOCKS_PER_ROOT = 3,       /* blocks in all, over the square root of units times groups */
    MOST_BLOCKS = 250,         /* the most blocks that this formula gives */
    LEAST_EFFORT = 0.002,      /* below this effort, a long table gets no swaps at all */
    MOST_SWAPPING = 2e8,       /* the most SIMD vectors touched, though a huge table gets more */
    JOINT_BLOCKS = 6,          /* the factor on the blocks where distances between rows count */
    SMALL_BLOCK = 96,          /* in a block of up to so many units, each may move several times */
    SWAPS_PER_BLOCK = 24,      /* swaps without a new best state, after which a block is left */
    SWAPS_PER_COLUMN = 0.5,    /* more of them for each column, as a new block then costs more */
    SOFT_MEAN_WEIGHT = 0.015,  /* the means' first weight: nearly exact means forbid most swaps */
    SOFT_SHARE = 0.7,          /* the share of the work over which that weight rises to 1 */
    BATCH_GROUPS = 16,         /* the groups in one batch */
    BATCH_UNITS = 2048,        /* a batch has more groups if it would have fewer units than this */

    /* Colorings that settle means. */
    COLORED_UNITS = 1024,      /* the most units in one coloring */
    FULL_SETTLING = 0.03,      /* below this effort it has fewer, down to a quarter */
    COLORED_SUMS = 24,         /* with more sums than this, a coloring does no better than swaps */

    /* Exact chances, which unbiased.c rounds to some binary digits. */
    UNBIASED_EFFORT = 0.55,    /* a factor on the effort, since a trial needs a thousand draws */
    SPARE_BITS = 7,            /* digits beyond those of the square root of the number of units */
    USUAL_BITS = 13,           /* the most digits in all, unless that leaves too few spare ones */
    FEWEST_SPARE_BITS = 3,     /* the fewest spare digits */
    EFFORT_PER_BIT = 0.5;      /* a digit's effort over the next one's: its errors count half */
/* clang-format on */

#endif
