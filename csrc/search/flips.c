#include "search/search.h"

flip_moves spencer_read_flips(spencer_search *search, const int8_t *start, const row_choice *choice,
                              int most) {
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t n = source->view.columns;
    int m = choice->count, count = (int)LESSER(n, most);
    flip_moves self = {
        count, TAKE(job, n, int32_t), TAKE(job, n, int8_t), TAKE(job, count * m, double), {0}};
    int64_t mark = job->blocks_taken;
    double *row = TAKE(job, n, double), *sums = TAKE(job, source->view.rows, double);
    if (job->status) return self;
    random_permutation(&search->random, self.columns, n);
    memcpy(self.signs, start, (size_t)n);
    spencer_source_sums(job, source, self.signs, sums);
    for (int i = 0; i < m && !job->status; i++) {
        memset(row, 0, (size_t)n * sizeof *row);
        spencer_read_row(job, source, choice->rows[i], row);
        self.sums[i] = sums[choice->rows[i]];
        for (int k = 0; k < count; k++)
            self.moves[k * m + i] = -2 * self.signs[self.columns[k]] * row[self.columns[k]];
    }
    spencer_release(job, mark);
    return self;
}
