/* Every coloring, depth first. A branch is cut once some row is too far out for the remaining
 * columns to bring it back. */
#include "runtime/ranked.h"
#include "engines/engines.h"

/* In a tall matrix the last columns are searched on the rows most at risk, and only colorings that
 * pass there are tried on the rest. */
enum { TAIL = 10, ROWS_AT_RISK = 48, TALL = 4 * ROWS_AT_RISK };

enum { ALWAYS = 20 }; /* columns, up to which it is as quick as any other engine */

typedef struct tree {
    int64_t rows;
    double *entries, *reach, *sums; /* each has a vector of rows per column, or per depth */
} tree;

typedef struct enumerating {
    spencer_search *search;
    tree whole, at_risk;
    int64_t columns, tail_depth, work;
    double best;
    bool cut_short;
    int8_t signs[SPENCER_MAX_EXHAUSTIVE_COLUMNS], found[SPENCER_MAX_EXHAUSTIVE_COLUMNS];
} enumerating;

static void pick_rows_at_risk(enumerating *self) {
    const tree *whole = &self->whole;
    const int64_t m = whole->rows, depth = self->tail_depth;
    ranked rows[ROWS_AT_RISK + 1] = {{0}};
    for (int32_t i = 0, held = 0; i < m; i++) {
        double risk = fabs(whole->sums[depth * m + i]) + whole->reach[depth * m + i] / 2;
        held = keep_largest(rows, held, ROWS_AT_RISK, (ranked){risk, i, 0});
    }
    for (int k = 0; k < ROWS_AT_RISK; k++) {
        self->at_risk.sums[depth * ROWS_AT_RISK + k] = whole->sums[depth * m + rows[k].first];
        for (int64_t j = depth; j < self->columns; j++) {
            self->at_risk.entries[j * ROWS_AT_RISK + k] = whole->entries[j * m + rows[k].first];
            self->at_risk.reach[j * ROWS_AT_RISK + k] = whole->reach[j * m + rows[k].first];
        }
    }
    self->work += m;
}

static double finish_all_rows(enumerating *self) {
    const int64_t m = self->whole.rows;
    double largest = 0;
    for (int64_t i = 0; i < m && largest < self->best; i++, self->work += TAIL) {
        double sum = self->whole.sums[self->tail_depth * m + i];
        for (int64_t j = self->tail_depth; j < self->columns; j++)
            sum += self->signs[j] * self->whole.entries[j * m + i];
        largest = GREATER(largest, fabs(sum));
    }
    return largest;
}

static void descend(enumerating *self, int64_t depth) {
    if (depth == self->tail_depth) pick_rows_at_risk(self);
    const tree *rows = depth < self->tail_depth ? &self->whole : &self->at_risk;
    const int64_t m = rows->rows;
    const double *column = rows->entries + depth * m, *reach = rows->reach + (depth + 1) * m;
    double *before = rows->sums + depth * m, *after = before + m;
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
            continue;
        }
        if (rows == &self->at_risk) least = finish_all_rows(self);
        if (least >= self->best) continue;
        self->best = least;
        memcpy(self->found, self->signs, sizeof self->found);
    }
}

static tree take_tree(spencer_job *job, int64_t rows, int64_t columns, double *entries) {
    tree made = {.rows = rows, .entries = entries};
    made.reach = TAKE(job, rows * (columns + 1), double);
    made.sums = TAKE(job, rows * (columns + 1), double);
    return made;
}

static bool suits(const spencer_search *search) {
    return is_asked_for(search, SPENCER_METHOD_EXHAUSTIVE) || search->store.columns <= ALWAYS;
}

static bool run(spencer_search *search, double effort) {
    (void)effort;
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t m = source->view.rows, n = source->view.columns;
    enumerating self = {.search = search, .columns = n};
    self.tail_depth = m >= TALL && n > TAIL ? n - TAIL : n;
    self.whole = take_tree(job, m, n, spencer_read_columns(job, source));
    self.at_risk = take_tree(job, ROWS_AT_RISK, n, TAKE(job, ROWS_AT_RISK * n, double));
    spencer_verify(search);
    if (job->status) return true;
    self.best = search->best;
    memcpy(self.found, search->signs, (size_t)n);
    tree *whole = &self.whole;
    for (int64_t k = m * n; k-- > 0;)
        whole->reach[k] = whole->reach[k + m] + fabs(whole->entries[k]);
    for (int64_t i = 0; i < m; i++) whole->sums[i] = source->target ? -source->target[i] : 0;
    descend(&self, 0);
    spencer_offer_signs(search, self.found, SPENCER_METHOD_EXHAUSTIVE);
    if (!self.cut_short) search->lower = search->best, search->method = SPENCER_METHOD_EXHAUSTIVE;
    return true;
}

const spencer_engine spencer_exhaustive_engine = {SPENCER_METHOD_EXHAUSTIVE, suits, run};
