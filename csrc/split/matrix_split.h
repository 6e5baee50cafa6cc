/* A split of a matrix whose columns are numbers or classes. */
#ifndef SPENCER_MATRIX_SPLIT_H
#define SPENCER_MATRIX_SPLIT_H

#include "matrix/source.h"

/* The caller must have opened the source and checked the sizes. */
void spencer_split_matrix(spencer_job *job, spencer_source *source, const spencer_splitting *wanted,
                          const double *sizes, int32_t *groups, spencer_info *info);

#endif
