/* Splits for the Python package, which brings columns of any kind, and rules. */
#ifndef SPENCER_SPLIT_H
#define SPENCER_SPLIT_H

#include "split/draws.h"

/* These do what spencer_survey_columns and spencer_draw_splits do, as calls of their own. */
spencer_status spencer_survey_call(const number_column *columns, int64_t count, int64_t rows,
                                   const spencer_settings *settings, column_extent *extents,
                                   double *samples);
spencer_status spencer_split_call(const split_columns *columns, const split_request *request,
                                  const spencer_settings *settings, int32_t *groups);

#endif
