#include "split/block.h"

/* Adds a unit to a group's pull on every point. With -|x - y| / 2 as the product of two points, a
 * group's squared gap is in proportion to its energy distance from the whole table. */
static void add_pull(const likeness *self, int64_t unit, int64_t group, float times) {
    const split_table *table = self->search->table;
    self->search->job->kernels->add_distances(
        self->points, self->point_width, table->points + unit * table->dimensions,
        table->dimensions, -times / 2, self->pulls + group * self->point_width);
}

static double share_of_units(const likeness *self, int64_t group) {
    const split_table *table = self->search->table;
    return self->sums[group * sums_per_group(table)] / (double)table->units;
}

static void open_points(likeness *self) {
    const split_search *search = self->search;
    const split_table *table = search->table;
    int64_t width = self->point_width = round_up(table->units, PANEL_STEP),
            groups = search->goal.groups;
    self->points = TAKE(search->job, width * table->dimensions, float);
    self->pulls = TAKE(search->job, width * groups, float);
    if (search->job->status) return;
    for (int64_t unit = 0; unit < table->units; unit++)
        for (int64_t j = 0; j < table->dimensions; j++)
            self->points[j * width + unit] = table->points[unit * table->dimensions + j];
    for (int64_t unit = 0; unit < table->units && (unit % 64 || spencer_poll(search->job)); unit++)
        add_pull(self, unit, search->group[unit], 1);
    for (int64_t unit = 0; unit < table->units; unit++) {
        double all = 0;
        for (int64_t g = 0; g < groups; g++) all += self->pulls[g * width + unit];
        for (int64_t g = 0; g < groups; g++)
            self->pulls[g * width + unit] -= (float)(all * share_of_units(self, g));
    }
}

likeness spencer_open_likeness(split_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    const split_goal *goal = &search->goal;
    int64_t width = sums_per_group(table);
    likeness self = {search, TAKE(job, goal->groups * width, double), TAKE(job, width, double)};
    if (job->status) return self;
    if (goal->others)
        memcpy(self.sums, goal->others, (size_t)(goal->groups * width) * sizeof(double));
    spencer_add_up(job, table, search->group, self.sums);
    for (int64_t g = 0; g < goal->groups; g++)
        for (int64_t at = 0; at < first_feature_sum(table); at++)
            self.averages[at] = goal->totals
                                    ? goal->totals[at] / table->mass
                                    : self.averages[at] + self.sums[g * width + at] / table->mass;
    for (int32_t f = 0; f < table->features; f++)
        self.averages[first_feature_sum(table) + f] = table->about[f].total / table->mass;
    if (table->points && table->units <= MOST_POINTS) open_points(&self);
    return self;
}

void spencer_account_move(likeness *self, int32_t unit, int32_t from) {
    const split_table *table = self->search->table;
    int32_t to = self->search->group[unit];
    spencer_add_unit(table, unit, -1, self->sums + from * sums_per_group(table));
    spencer_add_unit(table, unit, 1, self->sums + to * sums_per_group(table));
    if (self->points) add_pull(self, unit, from, -1), add_pull(self, unit, to, 1);
}

double spencer_cost(const likeness *self) {
    const split_search *search = self->search;
    const split_table *table = search->table;
    double total = 0, largest = 0;
    for (int64_t g = 0; g < search->goal.groups; g++) {
        double cost = 0;
        for (int64_t at = 1; at < first_bin_sum(table); at++) {
            cost += gap_of(self, g, at) * gap_of(self, g, at);
            largest = GREATER(largest, fabs(gap_of(self, g, at)));
        }
        for (int64_t first = 0; first < (int64_t)table->ladders * table->bins;
             first += table->bins) {
            double below = 0;
            for (int64_t at = first; at < first + table->bins - 1; at++) {
                below += gap_of(self, g, first_bin_sum(table) + at);
                cost += below * below * (table->heights[at + 1] - table->heights[at]);
            }
        }
        for (int32_t f = 0; f < table->features; f++) {
            double gap = gap_of(self, g, first_feature_sum(table) + f);
            cost += gap * gap * table->feature_weights[f];
            largest = GREATER(largest, fabs(gap));
        }
        for (int64_t unit = 0; self->points && unit < table->units; unit++)
            cost += ((search->group[unit] == g) - share_of_units(self, g)) *
                    self->pulls[g * self->point_width + unit];
        total += cost / search->goal.sizes[g];
    }
    search->job->discrepancy = largest;
    return total;
}
