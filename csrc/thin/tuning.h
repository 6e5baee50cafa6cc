/* The constants of thinning. Work is in coordinates compared, at effort 1. */
#ifndef SPENCER_THIN_TUNING_H
#define SPENCER_THIN_TUNING_H

/* clang-format off */
static const double
    DISTANCE_WORK = 8,          /* of one distance, beyond its coordinates */

    /* Cells. Their search takes time by the square of the rows that they choose. */
    LARGEST_CHOICE = 1024,      /* rows that one cell chooses, */
    CHOICE_PAIRS = 8388608,     /* or this over all the rows wanted, */
    SMALLEST_CHOICE = 256,      /* down to this */
    WIDTH_SAMPLE = 32,          /* rows that tell along which column a cell is widest */

    /* Candidates, and the rows that they are measured against. */
    CANDIDATES_PER_ROW = 24,    /* for each row wanted, */
    FEWEST_CANDIDATES = 8192,   /* and at least so many; */
    NARROW_WORK = 32,           /* fewer, by the root, where a distance takes more than this */
    REFERENCE_PER_ROW = 64,     /* for each row wanted, at least */
    REFERENCE_WORK = 6e9,       /* a cell is halved until measuring takes no more */
    HALVING_PASSES = 3,         /* over a block's pairs: one to choose, and others to correct */

    /* Annealing. A sweep offers every chosen row an exchange. */
    SWEEP_WORK = 12e9,          /* of all sweeps, */
    FEWEST_SWEEPS = 10,         /* but with at least so many, */
    MOST_SWEEPS = 1000,         /* and at most */
    FIRST_MOVES = 0.85,         /* the share of rows that should move in the first sweeps */
    STEERING = 30,              /* over the sweeps: how fast the heat may change to bring that about */
    FIRST_HEAT = 0.6,           /* in the median cost of a row's best exchange, after a descent */
    MOST_HEAT = 100,            /* in the same, where too few rows can move */
    HEAT_SAMPLE = 64,           /* rows that give that median */
    DESCENT_SHARE = 0.15,       /* of the sweeps, at most, for each descent without heat */
    SWEEPS_PER_REFRESH = 16,    /* after which prices are summed anew, since floats drift */
    SHARED_WORK = 5e5;          /* of one row's distances, from which threads share them */
/* clang-format on */

#endif
