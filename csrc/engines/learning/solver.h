/* Decides whether some rows can all end within a window, as a SAT solver would, but on the rows
 * themselves. All arithmetic is in integers, and whatever had to be rounded to get there was
 * rounded toward a wider window. So a refutation is a proof, while a coloring may be off by that
 * rounding. */
#ifndef SPENCER_SOLVER_H
#define SPENCER_SOLVER_H

#include "matrix/rows.h"

typedef enum answer { UNDECIDED, MET, REFUTED } answer;

/* Literal 2v says that variable v is +1, and 2v + 1 that it is -1. */
typedef struct term {
    int64_t weight; /* 2|a|, in the row's units */
    /* In a row's list: the literal that pushes its sum up. In a variable's: the side that its +1
     * pushes toward, where side 2r is row r's upper side, and 2r + 1 its lower. */
    int32_t pusher;
} term;

typedef struct side {
    int64_t slack;   /* the capacity, less the weights that push toward this side */
    int64_t largest; /* weight */
} side;

typedef struct row_facts {
    int64_t magnitude; /* the sum of |a|, rounded up */
    double scale;      /* a power of two: units per source unit */
    double target;
    int64_t capacity[2];
    bool is_ignored, is_used; /* left out of the question; or part of a refutation */
} row_facts;

typedef struct variable {
    int32_t column, level, place; /* in the source; of its decision; on the trail */
    int32_t reason;               /* a clause's place, ~side, or NO_REASON */
    int32_t heap_place;           /* or -1 */
    uint8_t phase;                /* its last value, as a literal's low bit */
    uint8_t is_seen, is_justified;
} variable;

/* Learned clauses, end to end in a store of fixed size. Each has a header, and then its literals,
 * of which the first two are watched. */
enum { SIZE, GLUE, NEXT /* two: in the list of each watched literal */, LITERALS = NEXT + 2 };
enum { NO_REASON = INT32_MIN, NO_CLAUSE = -1 };

typedef struct solver {
    spencer_job *job;
    int32_t rows, variables;
    row_facts *facts;
    side *sides;
    int64_t *row_starts, *variable_starts;
    term *row_terms, *variable_terms; /* a row's go by falling weight */
    bool is_symmetric;                /* there is no target, so -x is as good as x */

    variable *vars;
    int8_t *values; /* per literal: 1 if true, -1 if false */
    int32_t *trail, *level_starts, assigned, propagated, level;
    int32_t *reason, *learned, *pending;
    double *activities, bump;
    int32_t *heap, heap_size;

    int32_t *clauses, *watches, clauses_used, clause_room;
    double window; /* the narrowest in which a stored clause was learned */
    double steps;  /* the work so far, in entries visited */
} solver;

/* Takes the rows k of the list for which chosen[k] is not zero, or all for null. With `is_rounded`,
 * the values are taken to be off by what a double loses. The solver is unusable if the job has
 * stopped. */
solver spencer_open_solver(spencer_job *job, const spencer_source *source, const row_list *rows,
                           const uint8_t *chosen, bool is_rounded);
/* Starts from these signs, and from the rows in which they leave the window. */
void spencer_start_from(solver *self, const int8_t *signs, double window);
/* Goes on until `steps` is reached. After MET the phases are the coloring; after REFUTED the rows
 * that are marked as used suffice for it. */
answer spencer_decide(solver *self, double window, double steps);
/* Forgets the clauses and the marks, as is needed before a row is ignored. */
void spencer_forget(solver *self);

/* Between setup.c and solver.c. */
void spencer_set_window(solver *self, double window);

#endif
