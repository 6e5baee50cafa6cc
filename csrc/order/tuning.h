/* The constants of the search for an order. Work is in vectors touched, at effort 1. */
#ifndef SPENCER_ORDER_TUNING_H
#define SPENCER_ORDER_TUNING_H

/* clang-format off */
static const double
    /* Halving. A pass offers each row of one half an exchange with a row of the other. */
    NODE_WEIGHT = 1.5,        /* of a node of a column's tree, against the column's mean */
    ROWS_PER_NODE = 0.25,     /* a shorter stretch leaves that level of the trees out */
    HALVING_WORK = 1e8,       /* of all passes, */
    MOST_PASSES = 48,         /* with at most so many for a stretch */
    EARLY_ROWS = 4096,        /* these get the passes of a table so short, since they are used most */
    LONGEST_PASS = 2048,      /* exchanges; more gain little, however long the stretch */
    PART_ROWS = 1024,         /* at least, for a thread to order by itself */

    /* Smoothing. */
    STARTS = 40,              /* on a short table, */
    STARTED_ROWS = 600,       /* and fewer where they would have more rows than this together */
    HALVING_SHARE = 0.2,      /* of a start's time, for the report of progress */
    MOST_FEATURES = 1024,     /* beyond which the sums are too many to keep for every place */
    REACH = 24,               /* places between two rows that are exchanged, at most */
    TRIES_PER_ROW = 1000,     /* in all rounds, */
    SMOOTHING_WORK = 1.2e8,   /* or as many as touch so many vectors in one place each, */
    FEWEST_TRIES = 4,         /* but at least so many */
    TRY_WORK = 6,             /* of a try, beyond its vectors */
    ROUNDS = 12,              /* the heat falls, and the windows shift, from each to the next */
    SOFT_ROUNDS = 6,          /* that lower the gaps' 8th powers; the others lower the 16th */
    HEAT = 3,                 /* at first, in the median cost of a place */
    HEAT_STEP = 4,            /* from one start to the next, */
    MOST_HEAT = 1000,         /* up to this: among few places, the worst lie far above the median */
    RIVALS = 3,               /* places, of which a try takes the worst */

    /* Classes alone. */
    FINEST_BOUND = 1e-6;      /* in rows: how near to the least bound on the gaps the search comes */
/* clang-format on */

#endif
