/* Finds the distinct rows, if they are few. The store shows at little cost that most matrices have
 * many. Only the caller's own values can show that two rows are multiples of each other. */
#include "search/search.h"

enum { MARKED_ENTRIES = 32 };
/* Relative gaps that rounding explains, in the store's single precision and in double. */
static const double SAME_IN_STORE = 1e-4, SAME = 1e-13;

static double weight_of(int64_t column) {
    return 1 + (double)(random_mix((uint64_t)column + 1) >> 11) * 0x1p-53;
}

/* A number that a row shares with its multiples, from its first entries. */
static double mark_of(const spencer_store *store, int64_t row) {
    const store_lines *lines = &store->by_row;
    int64_t first = store->sparse ? lines->offsets[row] : 0;
    int64_t count = store->sparse ? lines->offsets[row + 1] - first : store->columns;
    double sum = 0;
    for (int64_t k = first; k < first + LESSER(count, MARKED_ENTRIES); k++)
        sum += store->sparse
                   ? stored_value(store->kind, lines->values, k) * weight_of(lines->positions[k])
                   : dense_entry(store, row, k) * weight_of(k);
    return fabs(sum) / store->profiles[row].largest;
}

static bool has_many_rows(const spencer_store *store) {
    double marks[SPENCER_MAX_MULTIFLIP_ROWS + 1], sizes[SPENCER_MAX_MULTIFLIP_ROWS + 1];
    int count = 0;
    for (int64_t i = 0; i < store->rows && count <= SPENCER_MAX_MULTIFLIP_ROWS; i++) {
        if (store->profiles[i].largest == 0) continue;
        double mark = marks[count] = mark_of(store, i);
        double size = sizes[count] = store->profiles[i].magnitude / store->profiles[i].largest;
        int k = 0;
        while (GREATER(fabs(marks[k] - mark), fabs(sizes[k] / size - 1)) > SAME_IN_STORE) k++;
        count += k == count;
    }
    return count > SPENCER_MAX_MULTIFLIP_ROWS;
}

typedef struct row_print {
    double product, product_error, magnitude, magnitude_error;
} row_print;

typedef struct printing {
    bool by_rows;
    row_print *prints;
} printing;

static void add_to_prints(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const printing *self = context;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k);
        row_print *print = self->prints + (self->by_rows ? piece->line : position);
        double weight = weight_of(self->by_rows ? position : piece->line);
        add_compensated(&print->product, &print->product_error, piece->values[k] * weight);
        add_compensated(&print->magnitude, &print->magnitude_error, fabs(piece->values[k]));
    }
}

void spencer_find_distinct_rows(spencer_search *search) {
    const spencer_source *source = search->source;
    row_choice *choice = &search->distinct;
    int64_t m = search->store.rows;
    if (m > SPENCER_MAX_MULTIFLIP_ROWS && has_many_rows(&search->store)) return;
    printing self = {source->by_rows, TAKE(search->job, m, row_print)};
    spencer_visit(search->job, source, source->by_rows ? 0 : VISIT_IN_ORDER, add_to_prints, &self);
    if (search->job->status) return;
    double shapes[SPENCER_MAX_MULTIFLIP_ROWS + 1], sizes[SPENCER_MAX_MULTIFLIP_ROWS] = {0};
    for (int64_t i = 0; i < m; i++) {
        row_print print = self.prints[i];
        double size = print.magnitude + print.magnitude_error,
               target = source->target ? source->target[i] : 0;
        if (size == 0) continue;
        double shape = shapes[choice->count] = LESSER(
            fabs(print.product + print.product_error - target * weight_of(-2)) / size, 1e300);
        int k = 0;
        while (fabs(shapes[k] - shape) > SAME * (1 + shape)) k++;
        if (k == SPENCER_MAX_MULTIFLIP_ROWS) {
            choice->count = 0;
            break;
        }
        choice->count += k == choice->count;
        if (size > sizes[k]) sizes[k] = size, choice->rows[k] = i;
    }
    spencer_give_back(search->job, self.prints);
}
