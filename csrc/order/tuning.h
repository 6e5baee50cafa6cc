/* The constants of the search for an order; order.h explains the words. Work is in SIMD vectors
 * touched, at effort 1. */
#ifndef SPENCER_ORDER_TUNING_H
#define SPENCER_ORDER_TUNING_H

/* clang-format off */
static const double
    /* Halving. A pass offers each row of one half an exchange with a row of the other. */
    NODE_WEIGHT = 1.5,        /* of a node of a column's tree, where its mean has the weight 1 */
    ROWS_PER_NODE = 0.25,     /* a stretch with fewer rows to a node skips that tree level */
    HALVING_WORK = 1e8,       /* the work of all passes together */
    MOST_PASSES = 48,         /* the most passes for one stretch */
    EARLY_ROWS = 4096,        /* the first rows are used most, and get a short table's passes */
    LONGEST_PASS = 2048,      /* the most exchanges that one pass tries; more gain little */
    PART_ROWS = 1024,         /* the fewest rows that a thread orders by itself */

    /* Smoothing. */
    STARTS = 40,              /* the most starts that a short table gets */
    STARTED_ROWS = 600,       /* a table gets this over its rows, and at least one */
    HALVING_SHARE = 0.2,      /* halving's share of a start, for the report of progress */
    MOST_FEATURES = 1024,     /* with more features, their gaps are too many to smooth */
    REACH = 24,               /* the farthest apart that two exchanged rows may be */
    TRIES_PER_ROW = 1000,     /* the most exchanges tried for each row, in all rounds together */
    SMOOTHING_WORK = 1.2e8,   /* a large table gets only the tries that fit in this work */
    FEWEST_TRIES = 4,         /* the fewest tries for each row */
    TRY_WORK = 6,             /* the work of a try, besides that of its vectors */
    ROUNDS = 12,              /* after each, the temperature falls and the windows shift */
    SOFT_ROUNDS = 6,          /* so many lower the gaps' 8th powers, and the rest the 16th */
    HEAT = 3,                 /* the first temperature, over the median cost of one position */
    HEAT_STEP = 4,            /* the factor on that temperature from one start to the next */
    MOST_HEAT = 1000,         /* its limit; a short table's worst cost is far above the median */
    RIVALS = 3,               /* a try draws so many positions, and works on the worst */

    /* Classes alone. */
    FINEST_BOUND = 1e-6;      /* in rows: how near the search comes to the least largest gap */
/* clang-format on */

#endif
