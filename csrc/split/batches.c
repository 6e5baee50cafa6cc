/* A split into many groups is searched a few groups at a time. Each such batch gets a table of its
 * own units, so batches can run on separate threads. */
#include "split/search.h"

typedef struct sharing {
    spencer_job *parts; /* one for each thread */
    void (*run)(void *, spencer_job *, int64_t);
    void *context;
} sharing;

static void run_items(void *context, int64_t begin, int64_t end, int worker) {
    const sharing *self = context;
    spencer_job *job = self->parts + worker;
    for (int64_t item = begin; item < end && !job->status && !shared_load(job->needless); item++) {
        self->run(self->context, job, item);
        spencer_release(job, 0);
        /* Only the calling thread may look at the whole job. */
        if (job->status || (worker == 0 && job->whole->status)) shared_add(job->needless, 1);
    }
}

void spencer_share_out(spencer_job *job, int64_t count, void (*run)(void *, spencer_job *, int64_t),
                       void *context) {
    int threads = job->threads;
    shared_count has_failed = 0;
    sharing self = {TAKE(job, threads, spencer_job), run, context};
    if (job->status) return;
    for (int worker = 0; worker < threads; worker++) {
        spencer_open_part(self.parts + worker, job, &has_failed);
        self.parts[worker].worker = worker;
    }
    spencer_parallel_apart(job, count, run_items, &self);
    for (int worker = 0; worker < threads; worker++) spencer_join_part(self.parts + worker);
    spencer_give_back(job, self.parts);
}

typedef struct batching {
    split_search *search;
    split_standing (*stage)(split_search *);
    split_standing *standings;
    int64_t batches, *first_unit;
    int32_t *groups, *place_of, *units; /* batch b has groups[b], groups[b + batches], and so on */
    double effort;
    uint64_t seed;
} batching;

static void run_batch(void *context, spencer_job *job, int64_t batch) {
    const batching *self = context;
    const split_search *whole = self->search;
    const int32_t *units = self->units + self->first_unit[batch];
    int64_t count = self->first_unit[batch + 1] - self->first_unit[batch];
    int32_t *origins = NULL, groups = (int32_t)divide_up(whole->goal.groups - batch, self->batches);
    split_table table = spencer_take_units(job, whole->table, units, count, &origins);
    int64_t width = sums_per_group(&table), dense = first_feature_sum(&table);
    double *sizes = TAKE(job, groups, double), *shares = TAKE(job, groups, double);
    double *others = whole->goal.others ? TAKE(job, groups * width, double) : NULL;
    split_search part = *whole;
    part.job = job, part.table = &table, part.effort = self->effort;
    part.random.state = random_mix(self->seed + (uint64_t)batch);
    part.goal.groups = groups, part.goal.sizes = sizes, part.goal.shares = shares,
    part.goal.others = others;
    part.group = TAKE(job, count, int32_t);
    part.held = whole->held ? TAKE(job, count, uint8_t) : NULL;
    if (job->status || !count) return;
    for (int32_t g = 0; g < groups; g++) {
        int64_t group = self->groups[batch + g * self->batches];
        sizes[g] = whole->goal.sizes[group], shares[g] = whole->goal.shares[group];
        for (int64_t at = 0; others && at < width; at++)
            others[g * width + at] =
                whole->goal.others[group * sums_per_group(whole->table) +
                                   (at < dense ? at : dense + origins[at - dense])];
    }
    for (int64_t k = 0; k < count; k++) {
        part.group[k] = (int32_t)(self->place_of[whole->group[units[k]]] / self->batches);
        if (part.held) part.held[k] = whole->held[units[k]];
    }
    self->standings[batch] = self->stage(&part);
    for (int64_t k = 0; k < count; k++)
        whole->group[units[k]] = self->groups[batch + part.group[k] * self->batches];
}

split_standing spencer_in_batches(split_search *search, int64_t most_groups, int rounds,
                                  split_standing (*stage)(split_search *)) {
    spencer_job *job = search->job;
    int64_t groups = search->goal.groups, units = search->table->units, mark = job->blocks_taken;
    int64_t batches = LESSER(divide_up(groups, most_groups), groups / 2);
    if (batches <= 1) return stage(search);
    batching self = {search,
                     stage,
                     TAKE(job, batches, split_standing),
                     batches,
                     NULL,
                     TAKE(job, groups, int32_t),
                     TAKE(job, groups, int32_t),
                     TAKE(job, units, int32_t),
                     search->effort / rounds};
    int32_t *batch_of = TAKE(job, units, int32_t);
    split_standing all = {0};
    double start = job->fraction;
    for (int round = 0; round < rounds && !job->status && (!round || spencer_poll(job)); round++) {
        random_permutation(&search->random, self.groups, groups);
        for (int32_t k = 0; k < groups; k++) self.place_of[self.groups[k]] = k;
        for (int64_t unit = 0; unit < units; unit++)
            batch_of[unit] = (int32_t)(self.place_of[search->group[unit]] % batches);
        self.first_unit = spencer_sort_by_key(job, NULL, units, batch_of, batches, self.units);
        self.seed = random_bits(&search->random);
        memset(self.standings, 0, (size_t)batches * sizeof *self.standings);
        spencer_share_out(job, batches, run_batch, &self);
        if (job->status) break;
        all = (split_standing){0};
        for (int64_t batch = 0; batch < batches; batch++) {
            const split_standing *own = self.standings + batch;
            for (int tier = 0; tier < TIERS; tier++) all.faults[tier] += own->faults[tier];
            all.faults[TIER_EMPTY] += self.first_unit[batch] == self.first_unit[batch + 1];
            all.overload = GREATER(all.overload, own->overload), all.cost += own->cost;
        }
        spencer_give_back(job, self.first_unit);
        if (stage == spencer_mend && is_flawless(all.faults)) break;
        if (stage == spencer_swap)
            job->fraction = start + (search->progress_end - start) * (round + 1) / rounds;
    }
    spencer_release(job, mark);
    return all;
}
