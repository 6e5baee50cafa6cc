/* Row sums that lose nothing, however far apart the terms are in size. */
#include "kernels/types.h"
#include "matrix/exact_sum.h"
#include "matrix/source.h"

/* Rows are added up in batches that hold this many limbs for each row of the source, or in all. */
enum { LIMBS_PER_ROW = 8, LEAST_LIMBS = 1 << 20 };

typedef struct batch {
    const spencer_source *source;
    const int8_t *signs;
    const double *less;
    int64_t first, end; /* of its rows */
    exact_sum sums;     /* of the first, with the others' limbs behind its own */
} batch;

static exact_sum sum_of(const batch *self, int64_t row) {
    exact_sum sum = self->sums;
    sum.limbs += (row - self->first) * sum.count;
    return sum;
}

static inline void add_products(const batch *self, exact_sum sum, int64_t column, double value) {
    if (self->signs) exact_add(sum, value * self->signs[column]);
    if (!self->less) return;
    double product = value * self->less[column];
    exact_add(sum, -product);
    exact_add(sum, -fma(value, self->less[column], -product));
}

static void add_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const batch self = *(const batch *)context;
    const spencer_source *source = self.source;
    int32_t type = source->view.value_type;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k), i = source->by_rows ? piece->line : position;
        int64_t j = source->by_rows ? position : piece->line;
        if (i < self.first || i >= self.end) continue;
        double value = piece->values[k];
        if ((type == SPENCER_INT64 || type == SPENCER_UINT64) && fabs(value) >= 0x1p53) {
            /* One double has not held it, so it goes in as two. */
            uint64_t bits;
            memcpy(&bits, entry_address(source, piece->line, piece->first + k), sizeof bits);
            add_products(&self, sum_of(&self, i), j, (double)(bits & UINT32_MAX));
            value = (double)(bits >> 32) * 0x1p32 - (value < 0 ? 0x1p64 : 0);
        }
        add_products(&self, sum_of(&self, i), j, value);
    }
}

double spencer_callers_sums(spencer_job *job, const spencer_source *source, const int8_t *signs,
                            const double *less, double *sums) {
    /* Limbs do not overflow, so nothing is scaled down. Scaling up keeps products whole. */
    spencer_source read = *source;
    read.factor = GREATER(source->factor, 1);
    const double *target = source->given_target;
    double smallest = less ? 0x1p-1074 : LESSER(source->smallest * read.factor, 1), largest = 0;
    exact_sum shape = exact_sum_for(smallest, GREATER(source->largest * read.factor, 1));
    int64_t m = source->view.rows;
    int64_t size = LESSER(m, GREATER(LIMBS_PER_ROW * m, LEAST_LIMBS) / shape.count);
    shape.limbs = TAKE(job, size * shape.count, int64_t);
    int power = -ilogb(read.factor);
    for (int64_t first = 0; first < m && !job->status; first += size) {
        batch self = {&read, signs, less, first, LESSER(first + size, m), shape};
        spencer_visit(job, &read, source->by_rows ? 0 : VISIT_IN_ORDER, add_piece, &self);
        for (int64_t i = first; i < self.end && !job->status; i++) {
            if (target) exact_add(sum_of(&self, i), -target[i] * read.factor);
            sums[i] = spencer_take_total(sum_of(&self, i), power, AWAY_FROM_ZERO);
            largest = GREATER(largest, fabs(sums[i]));
            spencer_pace(job, shape.count);
        }
    }
    spencer_give_back(job, shape.limbs);
    return job->status ? INFINITY : largest;
}
