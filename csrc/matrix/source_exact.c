/* Row sums that lose nothing, however large the terms are. Each pass cuts from every term the next
 * few bits, so few that doubles add them exactly. */
#include "matrix/source.h"
#include "kernels/types.h"

/* An entry is two doubles, each with its product by a sign and the two halves of that by a real. */
enum { TERMS_PER_ENTRY = 6 };

typedef struct digit_pass {
    const spencer_source *source;
    const int8_t *signs;
    const double *less;
    double above, unit; /* powers of two: the pass takes the bits from `unit` up to `above` */
    double *digits;     /* their sum, per row */
    double left;        /* the most that any term has below `unit` */
} digit_pass;

static void add_digit(digit_pass *pass, int64_t row, double term) {
    if (term == 0 || fabs(term) >= 0x1p53 * pass->above) return;
    if (fabs(term) >= pass->above) term -= trunc(term / pass->above) * pass->above;
    double digit = trunc(term / pass->unit) * pass->unit;
    pass->digits[row] += digit;
    pass->left = GREATER(pass->left, fabs(term - digit));
}

static void add_products(digit_pass *pass, int64_t row, int64_t column, double value) {
    if (value == 0) return;
    if (pass->signs) add_digit(pass, row, value * pass->signs[column]);
    if (!pass->less) return;
    double product = value * pass->less[column];
    add_digit(pass, row, -product);
    add_digit(pass, row, -fma(value, pass->less[column], -product));
}

static void add_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    digit_pass *pass = context;
    const spencer_source *source = pass->source;
    int32_t type = source->view.value_type;
    for (int k = 0; k < piece->count; k++) {
        double high = piece->values[k], low = 0;
        if (type == SPENCER_INT64 || type == SPENCER_UINT64) {
            uint64_t bits;
            memcpy(&bits, entry_address(source, piece->line, piece->first + k), sizeof bits);
            low = (double)(bits & UINT32_MAX) * source->factor;
            high = ldexp((double)(bits >> 32), 32);
            high = (high - (type == SPENCER_INT64 && bits >> 63 ? 0x1p64 : 0)) * source->factor;
        }
        int64_t position = piece_position(piece, k), i = source->by_rows ? piece->line : position;
        int64_t j = source->by_rows ? position : piece->line;
        add_products(pass, i, j, high);
        add_products(pass, i, j, low);
    }
}

/* Leaves in *sum the double nearest to the total, and in *error the rest. */
static void carry(double *sum, double *error, double digits) {
    add_compensated(sum, error, digits);
    double rest = *error;
    *error = 0;
    add_compensated(sum, error, rest);
}

double spencer_exact_sums(spencer_job *job, const spencer_source *source, const int8_t *signs,
                          const double *less, double *sums) {
    int64_t m = source->view.rows, mark = job->blocks_taken;
    int width = 52 - ilogb(TERMS_PER_ENTRY * (double)source->view.columns + 1);
    double *errors = TAKE(job, m, double), largest = 0;
    /* The first pass, with a unit that no term reaches, only finds the largest. */
    digit_pass pass = {source, signs, less, INFINITY, 0x1p1023, TAKE(job, m, double), 0};
    if (job->status) return INFINITY;
    for (int64_t i = 0; i < m; i++) sums[i] = 0;
    for (;;) {
        spencer_visit(job, source, VISIT_IN_ORDER, add_piece, &pass);
        for (int64_t i = 0; i < m; i++) {
            if (source->target) add_digit(&pass, i, -source->target[i]);
            carry(sums + i, errors + i, pass.digits[i]);
            pass.digits[i] = 0;
        }
        if (job->status || pass.left == 0) break;
        pass.above = pass.unit;
        pass.unit = ldexp(1, GREATER(ilogb(pass.left) + 1 - width, -1074));
        pass.left = 0;
    }
    for (int64_t i = 0; i < m; i++) {
        if (errors[i] != 0 && (errors[i] > 0) == (sums[i] > 0))
            sums[i] = nextafter(sums[i], 2 * sums[i]);
        largest = GREATER(largest, fabs(sums[i]));
    }
    spencer_release(job, mark);
    return largest;
}
