/* Measures what is left of a store without its means and factors, and packs that into bytes. */
#ifndef SPENCER_PACKING_H
#define SPENCER_PACKING_H

#include "engines/messages/parts.h"

/* Sets each row's variance, weight, offset and step. */
void spencer_measure_rows(centered_matrix *self);
/* Sets each column's spread, size, bytes and outliers, unless the job stops. */
void spencer_pack_columns(centered_matrix *self);
/* After that, takes the outliers' share out of the rows' variances. */
void spencer_discount_outliers(centered_matrix *self);

#endif
