/* Makes the groups more alike, one block of units after another (see block.h). In each, a tabu
 * search takes the best swap even if it raises the cost, and bars those two units from moving for
 * some steps, the tenure. In the end it goes back to the best state that it saw. That state has no
 * more faults than the first, and sizes that are no worse. */
#include "split/block.h"
#include "split/tuning.h"

enum { LONGEST_WALK = 512, LONGEST_TENURE = 7, STAGES = 8, FEWEST_IDLE_BLOCKS = 6 };

typedef struct walk {
    swap_block *block;
    swap_scan scan;
    float barred[2][BLOCK_UNITS], scratch[2 * BLOCK_UNITS];
    int32_t firsts[BLOCK_UNITS];
    uint8_t side[BLOCK_UNITS];
    swap_choice log[LONGEST_WALK];
    /* The range of the load that may go to the second group, and how much has gone. */
    double least, most, passed;
} walk;

/* Neither group may end farther beyond its slack than one of them is now. */
static void bound_loads(walk *self) {
    const swap_block *block = self->block;
    const split_goal *goal = &block->roster->search->goal;
    double low = 0, high = 0;
    self->least = -INFINITY, self->most = INFINITY;
    for (int side = 0; side < 2; side++) {
        double excess =
            excess_of(goal, block->groups[side], block->roster->errors[block->groups[side]]);
        low = LESSER(low, excess), high = GREATER(high, excess);
    }
    for (int side = 0; side < 2; side++) {
        double slack = goal->slack * goal->sizes[block->groups[side]],
               error = block->roster->errors[block->groups[side]];
        double fall = LESSER(low - slack - error, 0), rise = GREATER(high + slack - error, 0);
        self->least = GREATER(self->least, side ? fall : -rise);
        self->most = LESSER(self->most, side ? rise : -fall);
    }
}

/* Prepares the search of a block. Returns the mean of the units' `own` costs; a gain far below that
 * is only a rounding error. */
static float open_walk(walk *self) {
    swap_block *block = self->block;
    float own = 0, squared_masses = 0;
    self->scan = (swap_scan){
        block->pairs, block->own,         block->field, self->barred[0], self->barred[1],
        self->firsts, block->first_count, block->count, block->width,    .scratch = self->scratch};
    /* A large block has swaps enough if each unit moves only once. Pairs within the first side are
     * then never needed, which halves the work. */
    if (block->count > SMALL_BLOCK) self->scan.begin = block->first_count / 16 * 16;
    for (int at = 0; at < block->width; at++) {
        self->side[at] = at >= block->first_count;
        self->barred[0][at] = self->side[at] ? INFINITY : 0;
        self->barred[1][at] = self->side[at] && at < block->count ? 0 : INFINITY;
        own += block->own[at], squared_masses += block->masses[at] * block->masses[at];
        self->firsts[at] = at;
        if (!self->side[at]) spencer_block_row(block, at);
    }
    self->least = self->most = self->passed = 0;
    if (block->roster->search->goal.size_tier) {
        bound_loads(self);
        self->scan.loads = block->masses,
        self->scan.price = (own + 1e-20f) / (squared_masses + 1e-20f);
        block->pairs[block->first_count] = INFINITY; /* forbids swapping NO_UNIT with NO_UNIT */
    }
    return own / (float)block->count;
}

static void shift(walk *self, swap_choice choice, bool is_undoing) {
    swap_block *block = self->block;
    for (int side = 0; side < 2; side++) {
        int32_t unit = block->units[side ? choice.second : choice.first];
        if (unit == NO_UNIT) continue;
        spencer_shift(block->roster, unit, block->groups[side == is_undoing]);
        self->passed += (side == is_undoing ? 1 : -1) * load_of(block->roster->search, unit);
    }
}

/* Records that two units have changed sides, and bars them from moving. NO_UNIT stays where it
 * is. */
static void take_swap(walk *self, swap_choice choice) {
    swap_block *block = self->block;
    for (int side = 0; side < 2; side++) {
        int at = side ? choice.second : choice.first, k = 0;
        if (block->units[at] == NO_UNIT) continue;
        const float *row = spencer_block_row(block, at);
        float sign = side ? -1 : 1;
        for (int other = 0; other < block->width; other++) block->field[other] += sign * row[other];
        self->side[at] = !side, self->barred[side][at] = INFINITY;
        while (!side && self->firsts[k] != at) k++;
        if (side)
            self->firsts[self->scan.first_count++] = at;
        else
            self->firsts[k] = self->firsts[--self->scan.first_count];
    }
}

static void wake(walk *self, swap_choice choice) {
    self->barred[self->side[choice.first]][choice.first] = 0;
    self->barred[self->side[choice.second]][choice.second] = 0;
}

static void commit(walk *self, likeness *likeness) {
    swap_block *block = self->block;
    int32_t units[BLOCK_UNITS], froms[BLOCK_UNITS], count = 0;
    for (int at = 0; at < block->count; at++) {
        int32_t unit = block->units[at], from = block->groups[at >= block->first_count];
        if (unit == NO_UNIT || likeness->search->group[unit] == from) continue;
        spencer_account_move(likeness, unit, from);
        units[count] = unit, froms[count++] = from;
    }
    block->work +=
        count * (double)likeness->point_width * (likeness->search->table->dimensions + 4) / 8;
    spencer_reseat(block->roster, units, froms, count);
}

/* Returns whether it found a better state. */
static bool search_block(walk *self, likeness *likeness, int patience) {
    swap_block *block = self->block;
    roster *roster = block->roster;
    split_search *search = roster->search;
    double cost = 0, best = -1e-6 * open_walk(self), best_faults[TIERS];
    int smaller = LESSER(block->first_count, block->count - block->first_count);
    int tenure = 1 + (int)random_below(&search->random, LESSER(1 + smaller / 3, LONGEST_TENURE));
    int length = 0, best_length = 0, sizes = search->goal.size_tier;
    patience = LESSER(patience, block->count);
    memcpy(best_faults, roster->faults, sizeof best_faults);
    for (int idle = 0; idle < patience && length < LONGEST_WALK; idle++) {
        self->scan.least = (float)(self->least - self->passed),
        self->scan.most = (float)(self->most - self->passed);
        swap_choice choice = search->job->kernels->choose_swap(&self->scan);
        block->work +=
            100 + self->scan.first_count * (block->count - self->scan.begin + 8) / (sizes ? 3 : 8);
        if (choice.first < 0) break;
        shift(self, choice, false);
        if (sizes) /* Sizes are checked by `least` and `most` instead. */
            best_faults[sizes] = roster->faults[sizes];
        if (compare_faults(roster->faults, best_faults, TIER_COUNTS) > 0) {
            shift(self, choice, true);
            self->barred[0][choice.first] = self->barred[1][choice.second] = INFINITY;
            continue;
        }
        cost += block->own[choice.first] - block->field[choice.first] + block->own[choice.second] +
                block->field[choice.second] +
                block->pairs[choice.first * block->width + choice.second];
        take_swap(self, self->log[length++] = choice);
        if (length > tenure && !self->scan.begin) wake(self, self->log[length - 1 - tenure]);
        bool fits = self->passed >= self->least && self->passed <= self->most;
        self->scan.price *= fits ? 0.7f : 2.5f;
        self->scan.price = (float)clamp(self->scan.price, 1e-20, 1e20);
        int order = compare_faults(roster->faults, best_faults, TIERS);
        if (!fits || order > 0 || (order == 0 && cost >= best)) continue;
        best = cost - 1e-6 * fabs(cost), best_length = length, idle = -1;
        memcpy(best_faults, roster->faults, sizeof best_faults);
    }
    while (length > best_length) shift(self, self->log[--length], true);
    commit(self, likeness);
    return best_length > 0;
}

static double budget(const split_search *search, const swap_block *block, int patience) {
    const split_table *table = search->table;
    const split_goal *goal = &search->goal;
    double units = (double)table->units * goal->all_groups / goal->groups;
    double blocks = LESSER(BLOCKS_PER_ROOT * sqrt(units * goal->all_groups), MOST_BLOCKS);
    blocks = GREATER(blocks * (block->likeness->points ? JOINT_BLOCKS : 1) / goal->all_groups,
                     BLOCKS_PER_GROUP * clamp(units / goal->all_groups / FULL_GROUP, 1.0 / 3, 1));
    double columns = block->dense_count + table->ladders + table->dimensions +
                     (double)entry_count(table) / (double)table->units;
    double work = blocks * goal->groups * BLOCK_UNITS * (10.0 * patience + 14 * columns);
    return search->effort *
           LESSER(work, GREATER(MOST_SWAPPING, 60 * columns * (double)table->units));
}

split_standing spencer_swap(split_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t mark = job->blocks_taken, groups = search->goal.groups;
    roster roster = spencer_open_roster(search);
    spencer_seat_all(&roster);
    likeness likeness = spencer_open_likeness(search);
    walk *self = TAKE(job, 1, walk);
    int32_t *shuffled = TAKE(job, groups, int32_t);
    swap_block *block = spencer_take_block(&likeness, &roster);
    if (job->status) return (split_standing){0};
    self->block = block;
    int patience = (int)LESSER(
        SWAPS_PER_BLOCK + SWAPS_PER_COLUMN * (table->scores + table->ladders), BLOCK_UNITS);
    double work = budget(search, block, patience), start = job->fraction;
    int64_t most_idle = (int64_t)(GREATER(FEWEST_IDLE_BLOCKS, groups * (groups - 1)) *
                                  clamp(search->effort, 0.3, 1e3));
    int first_stage = table->scores && (table->ladders || likeness.points) ? 0 : STAGES;
    for (int stage = first_stage; stage <= STAGES && groups > 1; stage++) {
        double mean_weight = SOFT_MEAN_WEIGHT + (1 - SOFT_MEAN_WEIGHT) * stage * stage * stage /
                                                    (STAGES * STAGES * STAGES);
        double until = stage < STAGES ? work * SOFT_SHARE * (stage + 1) / STAGES : work;
        for (int64_t idle = 0, blocks = 0, next = groups;
             (block->work < until || (stage == STAGES && !blocks)) && idle < most_idle &&
             spencer_poll(job);
             next += 2, blocks++) {
            if (next + 2 > groups) random_permutation(&search->random, shuffled, groups), next = 0;
            spencer_fill_block(block, shuffled[next], shuffled[next + 1], mean_weight);
            idle = search_block(self, &likeness, patience) ? 0 : idle + 1;
            job->fraction = start + (search->progress_end - start) * LESSER(block->work / work, 1);
        }
        if (job->settings.progress) spencer_cost(&likeness);
    }
    split_standing standing = spencer_standing(&roster);
    standing.cost = spencer_cost(&likeness);
    job->ticks += 8 * block->work;
    spencer_release(job, mark);
    return standing;
}
