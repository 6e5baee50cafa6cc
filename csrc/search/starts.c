#include "search/engine.h"

typedef struct start {
    spencer_job job;
    spencer_search search;
    shared_count needless;
} start;

typedef struct running {
    starts batch;
    start *all;
} running;

/* A start that meets the bound ends the later ones. Earlier ones go on, since a tie goes to them.
 */
static void run_some(void *context, int64_t begin, int64_t end, int worker) {
    const running *self = context;
    for (int64_t k = begin; k < end; k++) {
        spencer_search *search = &self->all[k].search;
        search->job->worker = worker;
        if (search_goes_on(search)) self->batch.run(search, self->batch.effort);
        for (int64_t later = k + 1; meets_bound(search) && later < self->batch.count; later++)
            shared_add(&self->all[later].needless, 1);
        spencer_release(search->job, 0);
    }
}

static spencer_search copy_of(spencer_search *search, starts batch, int k) {
    spencer_search copy = *search;
    copy.random.state = random_bits(&search->random);
    copy.start = batch.first + k;
    copy.signs = TAKE(search->job, search->store.columns, int8_t);
    if (copy.signs) memcpy(copy.signs, search->signs, (size_t)search->store.columns);
    if (batch.afresh) copy.best = INFINITY, copy.verified = false;
    return copy;
}

double spencer_run_starts(spencer_search *search, starts batch) {
    spencer_job *job = search->job;
    if (!search_goes_on(search)) return INFINITY;
    int64_t mark = job->blocks_taken;
    running self = {batch, TAKE(job, batch.count, start)};
    for (int k = 0; k < batch.count && !job->status; k++)
        self.all[k].search = copy_of(search, batch, k);
    if (job->status) return INFINITY;
    if (batch.count == 1) { /* it keeps the job's threads for its own loops */
        batch.run(&self.all->search, batch.effort);
    } else {
        for (int k = 0; k < batch.count; k++) {
            spencer_open_part(&self.all[k].job, job, &self.all[k].needless);
            self.all[k].search.job = &self.all[k].job;
        }
        spencer_parallel_apart(job, batch.count, run_some, &self);
        for (int k = 0; k < batch.count; k++) spencer_join_part(&self.all[k].job);
    }
    double least = INFINITY;
    for (int k = 0; k < batch.count && !meets_bound(search); k++) {
        least = LESSER(least, self.all[k].search.best);
        spencer_adopt(search, &self.all[k].search);
    }
    spencer_release(job, mark);
    return least;
}
