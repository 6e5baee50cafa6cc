/* Every coloring, depth first. A branch is cut once some row is too far out for the remaining
 * columns to bring it back. */
#include "search.h"

typedef struct tree {
    spencer_search *search;
    int64_t rows, columns, work;
    double *entries, *reach, *sums; /* each has a vector of rows per column, or per depth */
    double best;
    bool cut_short;
    int8_t signs[SPENCER_MAX_EXHAUSTIVE_COLUMNS], found[SPENCER_MAX_EXHAUSTIVE_COLUMNS];
} tree;

static void copy_entries(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const tree *self = context;
    bool by_rows = self->search->source->by_rows;
    for (int k = 0; k < piece->count; k++) {
        int64_t at = piece_position(piece, k);
        self->entries[by_rows ? at * self->rows + piece->line : piece->line * self->rows + at] =
            piece->values[k];
    }
}

static void descend(tree *self, int64_t depth) {
    const int64_t m = self->rows;
    const double *column = self->entries + depth * m, *reach = self->reach + (depth + 1) * m;
    double *before = self->sums + depth * m, *after = before + m;
    bool symmetric = depth == 0 && !self->search->source->target;
    for (int side = 0; side < 2 - symmetric && !self->cut_short; side++) {
        int8_t sign = self->signs[depth] =
            (int8_t)(side ? -self->search->signs[depth] : self->search->signs[depth]);
        double least = 0;
        int64_t i = 0;
        for (; i < m && least < self->best; i++) {
            after[i] = before[i] + sign * column[i];
            least = GREATER(least, fabs(after[i]) - reach[i]);
        }
        if ((self->work += i + 4) > 1 << 18) {
            self->work = 0;
            self->cut_short = !spencer_poll(self->search->job);
        }
        if (least >= self->best || self->best <= self->search->lower) continue;
        if (depth + 1 < self->columns) {
            descend(self, depth + 1);
        } else {
            self->best = least;
            memcpy(self->found, self->signs, sizeof self->found);
        }
    }
}

void spencer_exhaustive(spencer_search *search) {
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t m = source->view.rows, n = source->view.columns, mark = job->blocks_taken;
    tree self = {.search = search, .rows = m, .columns = n};
    self.entries = TAKE(job, m * n, double);
    self.reach = TAKE(job, m * (n + 1), double);
    self.sums = TAKE(job, m * (n + 1), double);
    spencer_visit(job, source, 0, copy_entries, &self);
    self.best = spencer_source_sums(job, source, search->signs, self.sums);
    if (job->status) return;
    memcpy(self.found, search->signs, (size_t)n);
    for (int64_t k = m * n; k-- > 0;) self.reach[k] = self.reach[k + m] + fabs(self.entries[k]);
    for (int64_t i = 0; i < m; i++) self.sums[i] = source->target ? -source->target[i] : 0;
    descend(&self, 0);
    spencer_offer_signs(search, self.found, SPENCER_METHOD_EXHAUSTIVE);
    if (!self.cut_short) search->lower = search->best;
    spencer_release(job, mark);
}
