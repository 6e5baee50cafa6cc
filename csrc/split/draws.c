#include "split/draws.h"

#include "split/block.h"

typedef struct drawing {
    const split_columns *columns;
    const split_request *request;
    const split_table *table;
    spencer_job *job;
    int32_t *groups;
    shared_count done;
} drawing;

static bool is_open(const split_request *request, int64_t unit) {
    if (request->chances) return request->chances[unit] > 0 && request->chances[unit] < 1;
    return !request->fixed || request->fixed[unit] < 0;
}

/* Marks the units that the caller fixed, and draws `coins` of the undecided ones to be left to
 * chance. */
static void hold_units(split_search *search, const split_request *request) {
    int64_t units = search->table->units, open = 0, coins = request->coins;
    if (!(search->held = TAKE(search->job, units, uint8_t))) return;
    for (int64_t unit = 0; unit < units; unit++) open += is_open(request, unit);
    for (int64_t unit = 0; unit < units; unit++) {
        if (!is_open(request, unit)) {
            if (request->fixed)
                search->held[unit] = FIXED, search->group[unit] = request->fixed[unit];
        } else if (coins && random_below(&search->random, open--) < coins) {
            search->held[unit] = LEFT_TO_CHANCE, coins--;
        }
    }
}

static split_search open_search(const drawing *self, spencer_job *job, int64_t number) {
    const split_request *request = self->request;
    const spencer_settings *settings = &job->settings;
    split_search search = {job,
                           self->table,
                           spencer_goal(request->groups, request->sizes, request->shares),
                           {random_mix(random_mix(settings->seed) + (uint64_t)number)},
                           settings->effort,
                           .progress_end = 1};
    double now = spencer_clock(),
           turns = (double)divide_up(request->draws - number, self->job->threads);
    search.deadline = now + (job->started + settings->time_limit - now) / turns;
    search.goal.size_tier = (fault_tier)request->size_tier, search.goal.slack = request->slack;
    search.goal.settling = request->settling, search.goal.others = request->others;
    return search;
}

static double largest_gap(split_search *search) {
    bool fits = (double)search->goal.groups * (double)sums_per_group(search->table) < 1e8;
    if (!fits || !spencer_poll(search->job)) return INFINITY;
    likeness likeness = spencer_open_likeness(search);
    if (!search->job->status) spencer_cost(&likeness);
    return search->job->discrepancy;
}

static void draw(void *context, spencer_job *job, int64_t number) {
    drawing *self = context;
    const split_request *request = self->request;
    const int32_t *unit_of = self->columns->unit;
    int32_t *groups = self->groups + number * self->table->rows;
    split_search search = open_search(self, job, number);
    search.group = unit_of ? TAKE(job, self->table->units, int32_t) : groups;
    if (!job->status && (request->fixed || request->coins)) hold_units(&search, request);
    if (job->status) return;
    if (request->start) {
        memcpy(search.group, request->start, (size_t)self->table->units * sizeof *groups);
        spencer_improve_split(&search);
    } else if (request->chances) {
        spencer_sample_units(&search, request->chances);
    } else if (request->is_unbiased) {
        spencer_split_without_bias(&search);
    } else {
        spencer_search_split(&search);
        spencer_renumber(&search);
    }
    if (request->sums) spencer_add_up(job, self->table, search.group, request->sums);
    if (request->largest_gap) *request->largest_gap = largest_gap(&search);
    for (int64_t row = 0; unit_of && !job->status && row < self->table->rows; row++)
        groups[row] = search.group[unit_of[row]];
    shared_add(&self->done, 1);
    if (job->worker == 0)
        self->job->fraction = (double)shared_load(&self->done) / (double)request->draws;
}

static void count_others(const split_request *request, split_table *table) {
    for (int64_t g = 0; g < request->groups; g++) {
        const double *sums = request->others + g * sums_per_group(table);
        table->mass += sums[0];
        for (int32_t f = 0; f < table->features; f++) {
            split_feature *about = table->about + f;
            about->total += sums[first_feature_sum(table) + f];
            about->holders = (int32_t)clamp(about->total, 0, INT32_MAX);
        }
    }
}

void spencer_draw_splits(spencer_job *job, const split_columns *columns,
                         const split_request *request, int32_t *groups) {
    split_table table = spencer_encode(job, columns, !request->size_tier);
    drawing self = {columns, request, &table, job, groups, 0};
    if (job->status) return;
    if (request->others) count_others(request, &table);
    if (request->draws == 1)
        draw(&self, job, 0);
    else
        spencer_share_out(job, request->draws, draw, &self);
}
