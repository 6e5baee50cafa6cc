#include "split/roster.h"

enum { SPARE_SEATS = 8 };

static roster_cell empty_cell(const split_search *search, int32_t group, split_feature about) {
    const split_goal *goal = &search->goal;
    bool is_stratum = about.traits & IS_STRATUM;
    bool is_counted =
        about.traits & (IS_COUNTED | IS_APART) && !search->table->masses && !search->is_blind;
    if (!is_stratum && !is_counted) return (roster_cell){0, 0, INT32_MAX};
    double share = is_stratum ? goal->shares[group] * about.total
                              : goal->sizes[group] * about.holders / goal->all_sizes;
    double low = floor(share + 1e-7), high = ceil(share - 1e-7);
    if (about.traits & (IS_CLASS | IS_APART)) {
        bool reaches_all = about.holders >= goal->all_groups;
        low = reaches_all ? GREATER(low, 1) : 0, high = reaches_all ? high : 1;
    }
    if (about.traits & IS_LONE && goal->sizes[group] < goal->largest_size / 2)
        high = nearest(share);
    return (roster_cell){0, (int32_t)low, (int32_t)high};
}

static void add_faults(roster *self, const split_feature *about, const roster_cell *cell,
                       double times) {
    double miss = miss_of(cell, cell->count);
    self->faults[tier_of(about->traits)] += times * breach_of(self, about, cell, cell->count);
    self->faults[TIER_COUNTS] += times * weigh_miss(miss);
}

roster spencer_open_roster(split_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    const split_goal *goal = &search->goal;
    roster self = {search, TAKE(job, (int64_t)goal->groups * table->features, roster_cell),
                   TAKE(job, goal->groups, double), TAKE(job, goal->groups, int32_t)};
    if (job->status) return self;
    for (int32_t g = 0; g < goal->groups; g++) {
        const double *others = goal->others ? goal->others + g * sums_per_group(table) : NULL;
        self.errors[g] = (others ? others[0] : 0) - goal->sizes[g];
        for (int32_t f = 0; f < table->features; f++) {
            *cell_of(&self, g, f) = empty_cell(search, g, table->about[f]);
            if (others && table->about[f].traits)
                cell_of(&self, g, f)->count = (int32_t)others[first_feature_sum(table) + f];
        }
    }
    for (int64_t unit = 0; unit < table->units; unit++) {
        int32_t g = search->group[unit];
        self.errors[g] += load_of(search, unit), self.members[g]++;
        EACH_ENTRY(table, unit, at)
        cell_of(&self, g, table->entries[at])->count += count_at(table, at);
    }
    for (int32_t g = 0; g < goal->groups; g++) {
        self.faults[TIER_EMPTY] += !self.members[g];
        for (int32_t f = 0; f < table->features; f++)
            add_faults(&self, table->about + f, cell_of(&self, g, f), 1);
    }
    spencer_standing(&self);
    return self;
}

split_standing spencer_standing(roster *self) {
    const split_goal *goal = &self->search->goal;
    split_standing standing = {0};
    if (goal->size_tier) self->faults[goal->size_tier] = 0;
    for (int32_t g = 0; goal->size_tier && g < goal->groups; g++) {
        double excess = excess_of(goal, g, self->errors[g]);
        self->faults[goal->size_tier] += excess * excess;
        standing.overload = GREATER(standing.overload, excess);
    }
    memcpy(standing.faults, self->faults, sizeof standing.faults);
    return standing;
}

static void seat(roster *self, int32_t unit) {
    int32_t g = self->search->group[unit];
    self->seat_of[unit] = self->seated[g];
    self->seats[self->first_seat[g] + self->seated[g]++] = unit;
}

/* Where groups can grow, each gets seats to spare, and all are seated anew when one runs out. */
void spencer_seat_all(roster *self) {
    split_search *search = self->search;
    spencer_job *job = search->job;
    int64_t units = search->table->units, groups = search->goal.groups;
    int64_t growth = search->goal.size_tier ? 2 : 1;
    if (!self->seats) {
        self->seats = TAKE(job, growth * units + SPARE_SEATS * groups, int32_t);
        self->seated = TAKE(job, groups, int32_t);
        self->first_seat = TAKE(job, groups + 1, int64_t);
        self->seat_of = TAKE(job, units, int32_t);
    }
    if (job->status) return;
    for (int64_t g = 0; g < groups; g++) {
        self->first_seat[g + 1] = self->first_seat[g] + growth * self->members[g] + SPARE_SEATS;
        self->seated[g] = 0;
    }
    for (int32_t unit = 0; unit < units; unit++)
        if (is_free(search, unit)) seat(self, unit);
}

void spencer_reseat(roster *self, const int32_t *units, const int32_t *froms, int count) {
    for (int k = 0; k < count; k++) {
        int32_t last = seated_unit(self, froms[k], --self->seated[froms[k]]);
        self->seat_of[last] = self->seat_of[units[k]];
        self->seats[self->first_seat[froms[k]] + self->seat_of[last]] = last;
    }
    for (int k = 0; k < count; k++) {
        int32_t g = self->search->group[units[k]];
        if (self->first_seat[g] + self->seated[g] == self->first_seat[g + 1]) {
            spencer_seat_all(self);
            return;
        }
        seat(self, units[k]);
    }
}

static void add_unit(roster *self, int32_t unit, int32_t group, int sign) {
    const split_table *table = self->search->table;
    const split_goal *goal = &self->search->goal;
    EACH_ENTRY(table, unit, at) {
        const split_feature *about = table->about + table->entries[at];
        if (!about->traits) continue;
        roster_cell *cell = cell_of(self, group, table->entries[at]);
        add_faults(self, about, cell, -1);
        cell->count += sign * count_at(table, at);
        add_faults(self, about, cell, 1);
    }
    if (!goal->size_tier) return;
    double before = excess_of(goal, group, self->errors[group]);
    double after = excess_of(goal, group, self->errors[group] += sign * table->masses[unit]);
    self->faults[goal->size_tier] += after * after - before * before;
    self->faults[TIER_EMPTY] -= !self->members[group];
    self->faults[TIER_EMPTY] += !(self->members[group] += sign);
}

void spencer_shift(roster *self, int32_t unit, int32_t to) {
    add_unit(self, unit, self->search->group[unit], -1);
    add_unit(self, unit, self->search->group[unit] = to, 1);
}
