/* Rounding by colorings (Lovasz, Spencer and Vesztergombi). The chances are brought to a few bits.
 * Then, from the lowest bit up, the columns that have the bit set are colored, and each gains or
 * loses that bit, which clears it. chances.c holds the chances, part.c makes the matrix
 * for one bit, and signs.c colors it. A graph has an exact answer, in circulation.c. */
#ifndef SPENCER_ROUNDER_H
#define SPENCER_ROUNDER_H

#include "matrix/source.h"
#include "round/chances.h"

/* Does what spencer_color does. The methods that are written in Python come in by this. */
typedef spencer_status (*spencer_colorer)(const spencer_matrix *matrix,
                                          const spencer_settings *settings, int8_t *signs,
                                          spencer_info *info, void *context);

typedef struct rounder {
    spencer_job *job;
    spencer_source source;
    spencer_rounding wanted;
    spencer_colorer colorer;
    void *context;
    spencer_random random;
    spencer_chances p;
    bool integral;
    int32_t method; /* of the last coloring */
    double last_discrepancy;
    double caution; /* grows when an attempt ends too far from p */
    /* The coloring under way takes this share of the whole call, from `done` on. */
    double done, share;
    bool is_last; /* its discrepancy is twice that of the rounding */
} rounder;

/* Needs the job, what is wanted, the colorer and the random state. */
void spencer_round_matrix(rounder *self, const spencer_matrix *view, int8_t *z, spencer_info *info);

/* Writes A (units / 2^bits - p) to `sums`, and returns the largest magnitude. */
double spencer_rounding_errors(rounder *self, double *sums);

/* If the matrix is a bipartite graph, such as the margins of a two-way table, sets the units to an
 * unbiased rounding in which every row, every stratum and the total end at their floor or ceiling.
 * Returns whether it did. */
bool spencer_round_graph(rounder *self);

/* Some of the source's columns, or differences of two, with rows of our own below them. */
typedef struct matrix_part {
    spencer_matrix view;
    void *values;
    int64_t *offsets, *rows; /* null if dense */
    int64_t entries;         /* of the source's that are not zero, */
    double squares;          /* and the sum of their squares, in units of `largest` */
    double largest;
} matrix_part;

/* Column j of the source is added to column |places[j]| - 1, with the sign of places[j]; or left
 * out for 0. A sparse part has room for two more entries at the end of each column. */
matrix_part spencer_take_part(rounder *self, const int32_t *places, int64_t columns,
                              int64_t more_rows, bool has_pairs);
/* Sets the `which`th of a column's two entries in the rows of our own. */
void spencer_set_own_entry(matrix_part *part, int64_t column, int which, int64_t row, double value);
/* What adding `times` a column would add to the sum of the fourth powers of the first `rows` sums,
 * in units of `largest`. With `commit`, it is added. */
double spencer_try_column(const matrix_part *part, int64_t column, int64_t rows, double times,
                          double *sums, bool commit);

/* Signs for some columns, listed by strata, that bring their signed sum near `target`, which may be
 * null. If totals are kept, the signs add up to 0 or +-1 in each stratum and over all. Returns
 * their discrepancy, or infinity if that is not known. */
double spencer_choose_signs(rounder *self, const int32_t *columns, int64_t count,
                            const double *target, double effort, int8_t *signs);

#endif
