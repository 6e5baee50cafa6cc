/* Row sums from the caller's own arrays: what every reported discrepancy rests on. */
#include "matrix/source.h"

typedef struct summing {
    const spencer_kernels *kernels;
    const int8_t *signs;
    bool is_signed;
    double *sums, *errors;
} summing;

static void add_row_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const summing *self = context;
    double sum = self->sums[piece->line], error = self->errors[piece->line];
    if (piece->bytes) {
        add_compensated(&sum, &error,
                        self->kernels->signed_sum_bytes(piece->bytes, self->signs + piece->first,
                                                        piece->count, self->is_signed));
    } else if (piece->positions) {
        for (int k = 0; k < piece->count; k++)
            add_compensated(&sum, &error, piece->values[k] * self->signs[piece->positions[k]]);
    } else {
        self->kernels->signed_sum(piece->values, self->signs + piece->first, piece->count, &sum,
                                  &error);
    }
    self->sums[piece->line] = sum;
    self->errors[piece->line] = error;
}

static void add_column_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const summing *self = context;
    int sign = self->signs[piece->line];
    if (piece->bytes) {
        /* Integers this small add exactly, as long as the target is kept apart from them. */
        self->kernels->add_bytes(piece->bytes, sign, piece->count, self->is_signed,
                                 self->errors + piece->first);
    } else if (piece->positions) {
        for (int k = 0; k < piece->count; k++)
            add_compensated(self->sums + piece->positions[k], self->errors + piece->positions[k],
                            piece->values[k] * sign);
    } else {
        self->kernels->add_values(piece->values, sign, piece->count, self->sums + piece->first,
                                  self->errors + piece->first);
    }
}

bool spencer_is_vast(const spencer_source *source, const spencer_survey *survey) {
    double farthest = 0;
    for (int64_t i = 0; source->target && i < source->view.rows; i++)
        farthest = GREATER(farthest, fabs(source->target[i]));
    double reach = survey_largest(survey) * (double)source->view.columns + farthest;
    return reach >= 0x1p53 * source->factor;
}

/* Only adding up the n errors rounds, and each error is at most 2^-53 of the row's reach. */
bool spencer_is_doubtful(const spencer_source *source, double largest) {
    double n = (double)source->view.columns + 32; /* the kernels' lanes are further terms */
    double errors = n * 0x1p-53 * n * (source->largest * source->factor);
    /* They are multiples of the smallest number's last bit, so up to its size they add exactly. */
    if (errors < source->smallest * source->factor) return false;
    return n * 0x1p-53 * errors > 0x1p-36 * largest;
}

double spencer_source_sums(spencer_job *job, const spencer_source *source, const int8_t *signs,
                           double *sums) {
    int64_t rows = source->view.rows;
    summing self = {job->kernels, signs, source->view.value_type == SPENCER_INT8, sums,
                    TAKE(job, rows, double)};
    if (job->status) return INFINITY;
    for (int64_t i = 0; i < rows; i++) sums[i] = source->target ? -source->target[i] : 0;
    if (source->by_rows)
        spencer_visit(job, source, VISIT_BYTES, add_row_piece, &self);
    else
        spencer_visit(job, source, VISIT_BYTES | VISIT_IN_ORDER, add_column_piece, &self);
    double largest = 0;
    for (int64_t i = 0; i < rows; i++) {
        sums[i] += self.errors[i];
        largest = GREATER(largest, fabs(sums[i]));
    }
    spencer_give_back(job, self.errors);
    return largest;
}
