/* Chances as whole numbers of units, with the same means and the same totals. */
#ifndef SPENCER_CHANCES_H
#define SPENCER_CHANCES_H

#include "runtime/job.h"
#include "runtime/random.h"

typedef struct spencer_chances {
    spencer_job *job;
    spencer_random *random;
    int64_t columns;
    const double *chances;
    const int64_t *strata; /* or null */
    bool keeps_totals;
    int32_t *order; /* the columns whose chance is neither 0 nor 1, stratum after stratum */
    int64_t count;
    int bits;
    int32_t *units; /* per column: its chance so far, of 2^bits */
} spencer_chances;

static inline int64_t stratum_of(const spencer_chances *self, int64_t column) {
    return self->strata ? self->strata[column] : 0;
}

/* Where the stratum of columns[first] ends, in a list that goes by strata. */
static inline int64_t stratum_end(const spencer_chances *self, const int32_t *columns,
                                  int64_t count, int64_t first) {
    int64_t end = first + 1;
    while (end < count && stratum_of(self, columns[end]) == stratum_of(self, columns[first])) end++;
    return end;
}

/* A total this near a whole number is meant to be whole. Single precision comes as near. */
static inline bool is_meant_whole(double total) {
    return fabs(total - nearest(total)) <= LESSER(0x1p-23 * total, 1e-4);
}

/* Checks the chances and strata, and sets `count`. */
void spencer_check_chances(spencer_chances *self);
/* Sets `order`, at random within each stratum, and `units`, whose means are the chances. */
void spencer_draw_units(spencer_chances *self);

#endif
