#include "engines/messages/byte_products.h"

/* So few terms cannot overflow the kernels' 32-bit sums. */
enum { MOST_TERMS = 1 << 16 };

typedef struct multiplying {
    spencer_job *job;
    const byte_matrix *matrix;
    int64_t band; /* rows */
    float unit, *outputs;
} multiplying;

static void sum_bands(void *context, int64_t begin, int64_t end, int worker) {
    const multiplying *self = context;
    const byte_matrix *matrix = self->matrix;
    for (int64_t top = begin * self->band; top < end * self->band; top += self->band) {
        int rows = (int)LESSER(self->band, matrix->rows - top);
        int64_t totals[BYTE_BAND] = {0};
        for (int64_t j = 0; j < matrix->columns; j += MOST_TERMS) {
            if (j && spencer_task_cancelled(self->job, worker)) return;
            self->job->kernels->add_byte_columns(
                matrix->entries + j * matrix->stride + top, matrix->stride, rows,
                (int)LESSER(MOST_TERMS, matrix->columns - j), matrix->inputs + j, totals);
        }
        for (int i = 0; i < rows; i++) self->outputs[top + i] = (float)totals[i] * self->unit;
    }
}

static void dot_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const multiplying *self = context;
    const byte_matrix *matrix = self->matrix;
    for (int64_t first = 4 * begin; first < 4 * end; first += 4) {
        int64_t totals[4] = {0};
        for (int64_t i = 0; i < matrix->rows; i += MOST_TERMS)
            self->job->kernels->dot_byte_columns(
                matrix->entries + first * matrix->stride + i, matrix->stride,
                (int)LESSER(MOST_TERMS, matrix->rows - i), matrix->inputs + i, totals);
        for (int k = 0; k < LESSER(4, matrix->columns - first); k++)
            self->outputs[first + k] = (float)totals[k] * self->unit;
    }
}

void spencer_multiply_bytes(spencer_job *job, const byte_matrix *matrix, bool transposed,
                            const float *inputs, float *outputs) {
    int64_t count = transposed ? matrix->rows : matrix->columns;
    float largest = 1e-20f;
    for (int64_t k = 0; k < count; k++) largest = GREATER(largest, fabsf(inputs[k]));
    for (int64_t k = 0; k < round_up(count, 32); k++)
        store_value(KIND_INT8, matrix->inputs, k, k < count ? inputs[k] * (127 / largest) : 0);
    /* Each thread gets a band, in whole cache lines. The sums are exact, so they do not change. */
    int64_t band = LESSER(round_up(divide_up(matrix->rows, job->threads), 64), BYTE_BAND);
    multiplying self = {job, matrix, band, largest / 127, outputs};
    if (transposed)
        spencer_parallel(job, divide_up(matrix->columns, 4), (double)count, dot_columns, &self);
    else
        spencer_parallel(job, divide_up(matrix->rows, band), (double)(band / 4 * count), sum_bands,
                         &self);
}
