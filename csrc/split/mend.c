/* Removes faults. A step picks one at random, and moves a unit that mends it to another group. From
 * a sample of that group it moves back the unit that does least harm; where loads differ, perhaps
 * none. A price is a weighted change in the faults, and a step with a positive price is undone. The
 * fault that it was for then weighs more (its urgency), which leads out of local minima. */
#include "split/roster.h"
#include "split/tuning.h"

enum { TABU_STEPS = 3, STEP_WORK = 64, UNIT_WORK = 4, WORK_PER_POLL = 200000, RIVALS = 4 };

/* Something that can be faulty. The roster's cells are numbered first, and then the groups'
 * sizes. */
typedef struct concern {
    float join, leave; /* what one unit more, or one less, would add to a cell's price */
    float urgency;
    int32_t place; /* its position in `faulty` plus one, or 0 if it has no fault */
} concern;

typedef struct mender {
    split_search *search;
    const split_table *table;
    roster roster;
    int64_t cells, work, steps, failures;
    concern *concerns;
    int64_t *faulty, faulty_count;
    int64_t *first_holder, *moved_at;
    int32_t *holders; /* the free units of each feature */
    double weights[TIERS], usual_load;
    /* Groups by scores: the gaps of the means, which mending should not widen for nothing. */
    float *gaps, gap_weight;
    int64_t scores;
    /* The best split seen, and the units that have moved since. */
    double best_faults[TIERS];
    int32_t *best_group, *strays, stray_count;
    uint8_t *has_strayed;
} mender;

static int64_t below(mender *self, int64_t limit) {
    return random_below(&self->search->random, limit);
}

static double cell_price(const mender *self, int32_t group, int32_t feature, int32_t change) {
    const split_goal *goal = &self->search->goal;
    const split_feature *about = self->table->about + feature;
    const roster_cell *cell = cell_of(&self->roster, group, feature);
    int32_t count = cell->count + change;
    double price =
        self->weights[tier_of(about->traits)] * breach_of(&self->roster, about, cell, count) +
        self->weights[TIER_COUNTS] * weigh_miss(miss_of(cell, count));
    price *= self->concerns[cell - self->roster.cells].urgency;
    /* Within its range, a count is best near its share, where later steps can move it either
     * way. */
    double gap = count - goal->sizes[group] * about->holders / goal->all_sizes;
    return cell->high == INT32_MAX || about->traits & IS_STRATUM ? price : price + gap * gap;
}

static double size_price(const mender *self, int32_t group, double change) {
    const split_goal *goal = &self->search->goal;
    double excess =
        fabs(excess_of(goal, group, self->roster.errors[group] + change)) / self->usual_load;
    return self->weights[goal->size_tier] * self->concerns[self->cells + group].urgency * excess *
           (1 + excess);
}

static void list_as(mender *self, int64_t at, bool is_faulty) {
    concern *own = self->concerns + at;
    if (is_faulty && !own->place) {
        self->faulty[self->faulty_count] = at;
        own->place = (int32_t)++self->faulty_count;
    } else if (own->place && !is_faulty) {
        int64_t last = self->faulty[own->place - 1] = self->faulty[--self->faulty_count];
        self->concerns[last].place = own->place;
        own->place = 0;
    }
}

static void refresh_cell(mender *self, int32_t group, int32_t feature) {
    const roster_cell *cell = cell_of(&self->roster, group, feature);
    int64_t at = cell - self->roster.cells;
    double now = cell_price(self, group, feature, 0);
    self->concerns[at].join = (float)(cell_price(self, group, feature, 1) - now);
    self->concerns[at].leave = (float)(cell_price(self, group, feature, -1) - now);
    list_as(self, at,
            miss_of(cell, cell->count) ||
                breach_of(&self->roster, self->table->about + feature, cell, cell->count));
}

static void refresh(mender *self, int64_t at) {
    const split_goal *goal = &self->search->goal;
    int32_t features = self->table->features, group = (int32_t)(at - self->cells);
    if (at < self->cells)
        refresh_cell(self, (int32_t)(at / features), (int32_t)(at % features));
    else
        list_as(self, at, goal->size_tier && excess_of(goal, group, self->roster.errors[group]));
}

static double move_price(mender *self, int32_t unit, int32_t from, int32_t to) {
    const split_table *table = self->table;
    const concern *leaving = self->concerns + (int64_t)from * table->features;
    const concern *joining = self->concerns + (int64_t)to * table->features;
    float price = 0;
    for (int64_t j = 0; j < self->scores; j++) {
        float value = table->values[unit * self->scores + j];
        price += value *
                 (self->gaps[to * self->scores + j] - self->gaps[from * self->scores + j] + value);
    }
    price *= 2 * self->gap_weight;
    self->work +=
        self->scores + UNIT_WORK + first_entry(table, unit + 1) - first_entry(table, unit);
    if (!table->masses) {
        EACH_ENTRY(table, unit, at)
        price += leaving[table->entries[at]].leave + joining[table->entries[at]].join;
        return price;
    }
    EACH_ENTRY(table, unit, at) {
        int32_t feature = table->entries[at], count = count_at(table, at);
        price += count == 1 ? leaving[feature].leave + joining[feature].join
                            : (float)(cell_price(self, from, feature, -count) -
                                      cell_price(self, from, feature, 0) +
                                      cell_price(self, to, feature, count) -
                                      cell_price(self, to, feature, 0));
    }
    if (!self->search->goal.size_tier) return price;
    self->work += 2 * UNIT_WORK;
    return price + size_price(self, from, -table->masses[unit]) - size_price(self, from, 0) +
           size_price(self, to, table->masses[unit]) - size_price(self, to, 0);
}

static void move(mender *self, int32_t unit, int32_t to) {
    int32_t from = self->search->group[unit];
    spencer_shift(&self->roster, unit, to);
    for (int64_t j = 0; j < self->scores; j++) {
        self->gaps[from * self->scores + j] -= self->table->values[unit * self->scores + j];
        self->gaps[to * self->scores + j] += self->table->values[unit * self->scores + j];
    }
    EACH_ENTRY(self->table, unit, at) {
        refresh_cell(self, from, self->table->entries[at]);
        refresh_cell(self, to, self->table->entries[at]);
        self->work += 32;
    }
    refresh(self, self->cells + from), refresh(self, self->cells + to);
}

typedef struct offer {
    int32_t unit;
    double price;
} offer;

/* Prices up to `most` units of a list that are in the group `from`, and keeps the cheapest. */
static void consider(mender *self, const int32_t *units, int64_t count, int64_t most, int32_t from,
                     int32_t to, offer *best) {
    int64_t at = count ? below(self, count) : 0;
    for (int64_t seen = LESSER(count, 32 * most); seen && most; seen--, self->work++) {
        int32_t unit = units[at = at + 1 < count ? at + 1 : 0];
        if (self->search->group[unit] != from || self->moved_at[unit] > self->steps) continue;
        double price = move_price(self, unit, from, to);
        if (price < best->price) *best = (offer){unit, price};
        most--;
    }
}

static void consider_members(mender *self, int64_t most, int32_t from, int32_t to, offer *best) {
    const roster *roster = &self->roster;
    consider(self, roster->seats + roster->first_seat[from], roster->seated[from], most, from, to,
             best);
}

static int64_t holder_count(const mender *self, int32_t feature) {
    return self->first_holder[feature + 1] - self->first_holder[feature];
}

static void consider_holders(mender *self, int32_t feature, int64_t most, int32_t from, int32_t to,
                             offer *best) {
    consider(self, self->holders + self->first_holder[feature], holder_count(self, feature), most,
             from, to, best);
}

/* The best unit to move back is often one that shares a rare feature with the one that came. */
static void consider_lookalikes(mender *self, int32_t unit, int32_t from, int32_t to, offer *best) {
    const split_table *table = self->table;
    int64_t first = first_entry(table, unit), count = first_entry(table, unit + 1) - first;
    int32_t rarest = -1;
    for (int k = 0; count && k < RIVALS; k++) {
        int32_t feature = table->entries[first + below(self, count)];
        bool would_help =
            self->concerns[cell_of(&self->roster, from, feature) - self->roster.cells].leave < 0;
        if (would_help && (rarest < 0 || holder_count(self, feature) < holder_count(self, rarest)))
            rarest = feature;
    }
    if (rarest >= 0) consider_holders(self, rarest, (int64_t)CANDIDATES, from, to, best);
}

/* Of a few other groups, the best one to give this group a unit with the feature, or unless `gives`
 * to take one. The feature -1 stands for load. */
static int32_t find_partner(mender *self, int32_t group, int32_t feature, bool gives) {
    int32_t groups = self->search->goal.groups, best = -1;
    double least = INFINITY;
    /* A rule is mended by long chains of steps, which one wrong partner would break. */
    bool is_rule = feature >= 0 && self->table->about[feature].traits & (IS_APART | IS_STRATUM);
    int rivals = is_rule ? (int)LESSER(4 * (groups - 1), CANDIDATES) : LESSER(groups - 1, RIVALS);
    self->work += rivals;
    for (int k = 0; k < rivals; k++) {
        int32_t other = group;
        if (gives && feature >= 0 && holder_count(self, feature)) /* few groups hold a rare one */
            other = self->search->group[self->holders[self->first_holder[feature] +
                                                      below(self, holder_count(self, feature))]];
        if (other == group) other = (int32_t)((group + 1 + below(self, groups - 1)) % groups);
        const concern *cell =
            self->concerns + (int64_t)other * self->table->features + GREATER(feature, 0);
        double error = self->roster.errors[other];
        double price = feature < 0 ? (gives ? -error : error) : gives ? cell->leave : cell->join;
        if (best < 0 || price < least) best = other, least = price;
    }
    return best;
}

static void keep_as_best(mender *self) {
    while (self->stray_count) {
        int32_t unit = self->strays[--self->stray_count];
        self->best_group[unit] = self->search->group[unit];
        self->has_strayed[unit] = false;
    }
    memcpy(self->best_faults, self->roster.faults, sizeof self->best_faults);
}

/* Returns whether the exchange was kept. */
static bool exchange(mender *self, offer first, int32_t from, int32_t to) {
    offer second = {-1,
                    self->search->goal.size_tier && self->roster.members[from] > 1 ? 0 : INFINITY};
    self->moved_at[first.unit] = self->steps + 1;
    move(self, first.unit, to);
    consider_members(self, (int64_t)CANDIDATES, to, from, &second);
    consider_lookalikes(self, first.unit, to, from, &second);
    if (first.price + second.price > 1e-4) {
        move(self, first.unit, from);
        return false;
    }
    if (second.unit >= 0) move(self, second.unit, from);
    int32_t units[2] = {first.unit, second.unit}, froms[2] = {from, to};
    spencer_reseat(&self->roster, units, froms, second.unit < 0 ? 1 : 2);
    for (int k = 0; k < 2 && units[k] >= 0; k++) {
        self->moved_at[units[k]] = self->steps + 1 + below(self, TABU_STEPS + 1);
        if (!self->has_strayed[units[k]]) self->strays[self->stray_count++] = units[k];
        self->has_strayed[units[k]] = true;
    }
    return true;
}

/* Lets every urgency fall part of the way back to 1, so that old failures fade. */
static void calm(mender *self) {
    int64_t count = self->cells + self->search->goal.groups;
    for (int64_t at = 0; at < count; at++) {
        if (self->concerns[at].urgency == 1) continue;
        self->concerns[at].urgency = 1 + (float)URGENCY_KEPT * (self->concerns[at].urgency - 1);
        refresh(self, at);
    }
    self->failures = 0, self->work += count;
}

static void step(mender *self) {
    int64_t at = self->faulty[below(self, self->faulty_count)];
    bool is_size = at >= self->cells;
    int32_t group = (int32_t)(is_size ? at - self->cells : at / self->table->features);
    int32_t feature = is_size ? -1 : (int32_t)(at % self->table->features);
    bool lacks = is_size ? self->roster.errors[group] < 0
                         : self->concerns[at].join < self->concerns[at].leave;
    int32_t partner = find_partner(self, group, feature, lacks);
    int32_t from = lacks ? partner : group, to = lacks ? group : partner;
    offer first = {-1, INFINITY};
    self->work += STEP_WORK, self->steps++;
    /* Sometimes price only a few units: the cheapest of many may have no good unit to swap with. */
    int64_t most =
        self->table->masses || below(self, 4) == 0 ? 1 + below(self, 3) : 2 * (int64_t)CANDIDATES;
    if (is_size)
        consider_members(self, most, from, to, &first);
    else
        consider_holders(self, feature, most, from, to, &first);
    if (first.unit >= 0 && exchange(self, first, from, to)) return;
    self->concerns[at].urgency += (float)URGENCY_STEP;
    refresh(self, at);
    if (++self->failures > self->cells / 3 + 100) calm(self);
}

static void list_holders(mender *self) {
    const split_table *table = self->table;
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        for (int32_t unit = 0; unit < table->units; unit++) EACH_ENTRY(table, unit, at) {
                if (!is_free(self->search, unit)) break;
                if (is_filling)
                    self->holders[self->first_holder[table->entries[at] + 1]++] = unit;
                else
                    self->first_holder[table->entries[at] + 2]++;
            }
        for (int32_t f = 0; !is_filling && f < table->features; f++)
            self->first_holder[f + 2] += self->first_holder[f + 1];
    }
}

static void find_gaps(mender *self) {
    const split_search *search = self->search;
    const split_table *table = self->table;
    int64_t scores = self->scores =
        table->masses || search->is_blind || search->goal.others ? 0 : table->scores;
    int64_t groups = search->goal.groups;
    double *sums = TAKE(search->job, (groups + 1) * scores, double), squares = 0;
    self->gaps = TAKE(search->job, groups * scores, float);
    if (search->job->status || !scores) return;
    for (int64_t unit = 0; unit < table->units; unit++)
        for (int64_t j = 0; j < scores; j++) {
            double value = table->values[unit * scores + j];
            sums[search->group[unit] * scores + j] += value, sums[groups * scores + j] += value;
            squares += value * value;
        }
    for (int64_t at = 0; at < groups * scores; at++)
        self->gaps[at] =
            (float)(sums[at] - sums[groups * scores + at % scores] *
                                   self->roster.members[at / scores] / (double)table->units);
    self->gap_weight = (float)(FAULT_WEIGHT / (COUNT_WEIGHT + squares / (double)table->units));
}

static void prepare(mender *self) {
    split_search *search = self->search;
    spencer_job *job = search->job;
    const split_table *table = self->table;
    self->cells = (int64_t)search->goal.groups * table->features;
    int64_t concerns = self->cells + search->goal.groups;
    self->concerns = TAKE(job, concerns, concern);
    self->faulty = TAKE(job, concerns, int64_t);
    self->first_holder = TAKE(job, table->features + 2, int64_t);
    self->holders = TAKE(job, entry_count(table), int32_t);
    self->moved_at = TAKE(job, table->units, int64_t);
    self->best_group = TAKE(job, table->units, int32_t);
    self->strays = TAKE(job, table->units, int32_t);
    self->has_strayed = TAKE(job, table->units, uint8_t);
    spencer_seat_all(&self->roster);
    find_gaps(self);
    if (job->status) return;
    list_holders(self);
    /* Each tier weighs three times the next. Unused tiers are skipped, or else the weights would
     * grow too far apart for urgency to matter. */
    bool is_used[TIERS] = {[TIER_COUNTS] = !table->masses};
    for (int32_t f = 0; f < table->features; f++) is_used[tier_of(table->about[f].traits)] = true;
    is_used[search->goal.size_tier] = true;
    double weight = FAULT_WEIGHT;
    for (int tier = TIERS - 1; tier >= 0; weight *= is_used[tier--] ? 3 : 1)
        self->weights[tier] = weight;
    for (int64_t at = 0; at < concerns; at++) self->concerns[at].urgency = 1, refresh(self, at);
    memcpy(self->best_group, search->group, (size_t)table->units * sizeof *search->group);
    keep_as_best(self);
}

/* Steps until no fault is left or gains stop. A broken rule gets a little work even after the time
 * limit. */
static void run_steps(mender *self) {
    split_search *search = self->search;
    if (search->job->status) return;
    double effort = LESSER(search->effort, 1e3),
           size = (double)(entry_count(self->table) + self->table->units);
    double most =
        GREATER(effort * GREATER(MOST_MENDING, 4 * MENDING_PASSES * size), RULE_PATIENCE / 10);
    for (double gained_at = 0, polled_at = -WORK_PER_POLL; self->faulty_count;) {
        double work = (double)self->work;
        bool is_urgent = breaks_a_rule(self->best_faults);
        if (work - polled_at >= WORK_PER_POLL) {
            polled_at = work;
            if (!spencer_poll(search->job) &&
                (search->job->status || !is_urgent || work > RULE_PATIENCE / 10))
                break;
        }
        double patience = GREATER(effort, 0.1) * (is_urgent ? RULE_PATIENCE : LEAST_PATIENCE);
        if (is_urgent) patience = LESSER(patience, 1e4 * size);
        if (self->best_faults[TIER_CLASSES]) patience *= is_urgent ? 1 : 10;
        patience = GREATER(patience, LESSER(effort * MENDING_PASSES * size, gained_at));
        if (work - gained_at > patience || work > most) break;
        step(self);
        if (compare_faults(self->roster.faults, self->best_faults, TIERS) >= 0) continue;
        /* The running sum of the sizes' faults has rounding errors, which are no gain. */
        spencer_standing(&self->roster);
        self->work += search->goal.size_tier ? search->goal.groups / 4 : 0;
        if (compare_faults(self->roster.faults, self->best_faults, TIERS) < 0)
            keep_as_best(self), gained_at = (double)self->work;
    }
    for (int32_t k = 0; k < self->stray_count; k++)
        spencer_shift(&self->roster, self->strays[k], self->best_group[self->strays[k]]);
}

/* Whether the only faults are sizes that miss by a tiny share of one unit, which single moves and
 * swaps cannot mend. */
static bool has_only_fine_sizes(mender *self) {
    const split_goal *goal = &self->search->goal;
    split_standing standing = spencer_standing(&self->roster);
    double limit = 1e-3 * self->usual_load;
    if (!goal->size_tier || standing.faults[goal->size_tier] > limit * limit * goal->groups)
        return false;
    standing.faults[goal->size_tier] = 0;
    return is_flawless(standing.faults);
}

split_standing spencer_mend(split_search *search) {
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken;
    mender self = {search, search->table, spencer_open_roster(search)};
    if (job->status) return (split_standing){0};
    fault_tier sizes = search->goal.size_tier;
    self.usual_load = search->goal.all_sizes / search->goal.all_groups * search->goal.groups /
                      (double)search->table->units;
    /* Subset sums meet sizes far sooner than steps do, where no rule is in the way. */
    if (sizes) spencer_fit_loads(&self.roster);
    if (!job->status && search->goal.groups > 1 &&
        !is_flawless(spencer_standing(&self.roster).faults)) {
        if (!has_only_fine_sizes(&self)) prepare(&self), run_steps(&self);
        if (sizes) spencer_fit_loads(&self.roster);
    }
    split_standing standing = spencer_standing(&self.roster);
    spencer_release(job, mark);
    return standing;
}
