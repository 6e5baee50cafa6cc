/* The constants of thinning; thin.h explains the words. Work is in coordinates compared, at
 * effort 1. */
#ifndef SPENCER_THIN_TUNING_H
#define SPENCER_THIN_TUNING_H

/* clang-format off */
static const double
    DISTANCE_WORK = 8,          /* the work of one distance, besides that of its coordinates */

    /* Cells. Their search takes time by the square of the rows that they choose. */
    LARGEST_CHOICE = 1024,      /* the most rows that one cell chooses */
    CHOICE_PAIRS = 8388608,     /* that limit falls to this over all the rows wanted */
    SMALLEST_CHOICE = 256,      /* the lowest that it falls to */
    WIDTH_SAMPLE = 32,          /* rows that are sampled to find the column that varies most */

    /* Candidates, and the rows that they are measured against. */
    CANDIDATES_PER_ROW = 24,    /* candidates for each row wanted */
    FEWEST_CANDIDATES = 8192,   /* the fewest candidates, in all cells together */
    NARROW_WORK = 32,           /* where a distance takes more work, there are fewer candidates */
    REFERENCE_PER_ROW = 64,     /* the fewest rows to measure against, for each row wanted */
    REFERENCE_WORK = 6e9,       /* a cell is halved until measuring takes no more */
    HALVING_PASSES = 3,         /* over a block's pairs: one to choose, and others to correct */

    /* Annealing. A sweep offers every chosen row an exchange. */
    SWEEP_WORK = 12e9,          /* the work of all sweeps together */
    FEWEST_SWEEPS = 10,         /* the fewest sweeps, whatever their work */
    MOST_SWEEPS = 1000,         /* the most sweeps */
    FIRST_MOVES = 0.85,         /* the share of rows that should move in the first sweeps */
    STEERING = 30,              /* over the number of sweeps: how fast the heat may change */
    FIRST_HEAT = 0.6,           /* as a multiple of the median cost of a row's best exchange */
    MOST_HEAT = 100,            /* the limit on that multiple, for when too few rows can move */
    HEAT_SAMPLE = 64,           /* rows that are sampled to find that median */
    DESCENT_SHARE = 0.15,       /* the share of sweeps without heat, before and after annealing */
    SWEEPS_PER_REFRESH = 16,    /* prices are then summed anew, since floats gather errors */
    SHARED_WORK = 5e5;          /* threads share one row's distances if they take this much work */
/* clang-format on */

#endif
