/* Row sums for the Python package, computed just as spencer_color computes its discrepancy. */
#ifndef SPENCER_MEASURE_H
#define SPENCER_MEASURE_H

#include "spencer.h"

/* Writes A (signs - less) - target to `sums`, which must hold zeros. One of the two vectors is
 * null, and `less` lies from -1 to 1. */
spencer_status spencer_row_sums(const spencer_matrix *matrix, const spencer_settings *settings,
                                const int8_t *signs, const double *less, double *sums);

#endif
