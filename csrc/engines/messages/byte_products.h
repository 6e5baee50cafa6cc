/* Products with a dense matrix of bytes, to eight bits. Whole numbers add exactly, so the result
 * does not depend on the order. */
#ifndef SPENCER_BYTE_PRODUCTS_H
#define SPENCER_BYTE_PRODUCTS_H

#include "matrix/store.h"

/* Entries lie within +-127. There is room to read 32 rows and 4 columns at a time. */
typedef struct byte_matrix {
    int64_t rows, columns, stride;
    int8_t *entries; /* by columns */
    int8_t *inputs;  /* room for either side, rounded up to 32 */
} byte_matrix;

static inline int8_t *byte_column(const byte_matrix *matrix, int64_t column) {
    return matrix->entries + column * matrix->stride;
}

/* A x, or with `transposed`, the transpose times x. */
void spencer_multiply_bytes(spencer_job *job, const byte_matrix *matrix, bool transposed,
                            const float *inputs, float *outputs);

#endif
