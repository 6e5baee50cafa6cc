/* Rounding for the Python package, some of whose methods are not written in C. */
#ifndef SPENCER_ROUND_H
#define SPENCER_ROUND_H

#include "round/rounder.h"

/* spencer_round with another colorer, or with spencer_color for null. */
spencer_status spencer_round_with(spencer_colorer colorer, void *context,
                                  const spencer_matrix *matrix, const spencer_rounding *rounding,
                                  const spencer_settings *settings, int8_t *z, spencer_info *info);

#endif
