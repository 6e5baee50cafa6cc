#include "matrix/rows.h"

#include "kernels/types.h"

typedef struct listing {
    bool by_rows;
    int32_t *place; /* of each of the source's rows, or -1 */
    row_list rows;
} listing;

/* The first visit counts each row's entries, and the second copies them. */
static void list_piece(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const listing *self = context;
    const row_list rows = self->rows;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k);
        int32_t row = self->place[self->by_rows ? piece->line : position];
        if (row < 0 || piece->values[k] == 0) continue;
        int64_t at = rows.offsets[row + (rows.values ? 1 : 2)]++;
        if (!rows.values) continue;
        rows.columns[at] = self->by_rows ? position : piece->line;
        rows.values[at] = piece->values[k];
    }
}

row_list spencer_read_rows(spencer_job *job, const spencer_source *source, const uint8_t *wanted) {
    int64_t m = source->view.rows;
    listing self = {source->by_rows, TAKE(job, m, int32_t), {0}};
    row_list *rows = &self.rows;
    const uint8_t *lines = source->by_rows ? wanted : NULL;
    for (int64_t i = 0; self.place && i < m; i++)
        self.place[i] = !wanted || wanted[i] ? (int32_t)rows->count++ : -1;
    rows->origin = TAKE(job, rows->count, int32_t);
    rows->offsets = TAKE(job, rows->count + 2, int64_t);
    spencer_visit_lines(job, source, lines, VISIT_IN_ORDER | VISIT_UNTIL_STOPPED, list_piece,
                        &self);
    if (!spencer_poll(job)) return *rows;
    for (int64_t i = 0; i < m; i++)
        if (self.place[i] >= 0) rows->origin[self.place[i]] = (int32_t)i;
    for (int64_t k = 0; k < rows->count; k++) rows->offsets[k + 2] += rows->offsets[k + 1];
    rows->columns = TAKE(job, rows->offsets[rows->count + 1], int64_t);
    rows->values = TAKE(job, rows->offsets[rows->count + 1], double);
    spencer_visit_lines(job, source, lines, VISIT_IN_ORDER | VISIT_UNTIL_STOPPED, list_piece,
                        &self);
    spencer_give_back(job, self.place);
    return *rows;
}

static bool is_whole(double value) { return value == floor(value); }

static void find_fractions(void *context, const spencer_piece *piece, int worker) {
    bool found = false;
    for (int k = 0; k < piece->count; k++) {
        double size = fabs(piece->values[k]);
        found |= size < 0x1p52 && size != (size + 0x1p52) - 0x1p52;
    }
    if (found) ((bool *)context)[worker] = true;
}

bool spencer_entries_are_whole(spencer_job *job, const spencer_source *source,
                               const spencer_survey *survey) {
    double factor = source->factor;
    if (factor > 1 || !is_whole(survey->low / factor) || !is_whole(survey->high / factor) ||
        !is_whole(survey->smallest / factor) || has_underflowed(source))
        return false;
    if (survey->two_valued || type_is_integer(source->view.value_type)) return true;
    bool has_fractions[MAX_THREADS] = {0};
    const spencer_source given = unscaled(source);
    spencer_visit(job, &given, 0, find_fractions, has_fractions);
    for (int worker = 0; worker < MAX_THREADS; worker++)
        if (has_fractions[worker]) return false;
    return true;
}

bool spencer_sums_are_exact(spencer_job *job, const spencer_source *source,
                            const spencer_survey *survey) {
    for (int64_t i = 0; source->target && i < source->view.rows; i++)
        if (!is_whole(source->target[i])) return false;
    return !spencer_is_vast(source, survey) && spencer_entries_are_whole(job, source, survey);
}
