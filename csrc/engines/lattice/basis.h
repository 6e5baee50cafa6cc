/* A lattice whose short vectors are good colorings, its reduction, and its enumeration.
 *
 * For signs y = 2z - 1, the vector (y, w (center + sum of y[k] steps[k])) is the offset plus the
 * sum of z[k] times (2 e[k], 2 w steps[k]). Every coloring has the squared length `size` in its
 * first part, and no other point has less, so short vectors are colorings with small sums. All this
 * is in doubles. It only proposes colorings, so lost precision costs time and nothing else. */
#ifndef SPENCER_BASIS_H
#define SPENCER_BASIS_H

#include "runtime/job.h"

enum { MOST_STEPS = 80, MOST_ROWS = SPENCER_MAX_MULTIFLIP_ROWS, STRIDE = MOST_STEPS + 4 };

typedef struct small_problem {
    int size, rows;
    double steps[MOST_STEPS][MOST_ROWS], center[MOST_ROWS];
} small_problem;

/* Vector k is the sum of counts[k][j] times the jth first vector, and has the coordinates
 * triangle[k][0..k] in an orthonormal frame. Vector `size` is the offset. */
typedef struct basis {
    spencer_job *job;
    const small_problem *problem;
    int size;
    double weight;
    double counts[MOST_STEPS + 1][STRIDE], triangle[MOST_STEPS + 1][STRIDE];
    double frame[MOST_STEPS + 1][MOST_STEPS + MOST_ROWS];
    double partial[MOST_STEPS + 1][STRIDE]; /* the enumeration's sums */
} basis;

/* Gets a point's coefficients and squared length. It may lower the bounds, and returns false to
 * stop. */
typedef bool (*point_visitor)(void *context, const double *coefficients, double square);

/* Visits the points, in vectors `first` up to `end` and projected away from those before, whose
 * last coordinates from k on have a squared length below bounds[k]. `offset` is added to each; for
 * null, one of each pair of opposite points is visited. Gives up after about so many ticks. */
void spencer_enumerate(basis *self, int first, int end, const double *offset, const double *bounds,
                       double ticks, point_visitor visitor, void *context);

/* Sets the basis up, and reduces it: by LLL, and then by tours over blocks of this many vectors. */
void spencer_reduce(basis *self, const small_problem *problem, double weight, int block, int tours);

#endif
