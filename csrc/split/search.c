/* Which stages run, on which starts, and for how long. */
#include "split/search.h"

#include "split/tuning.h"

enum { MENDING_ROUNDS = 8, SWAPPING_ROUNDS = 3, LONGEST_RUN = 64 };

split_goal spencer_goal(int32_t groups, const double *sizes, const double *shares) {
    split_goal goal = {groups, sizes, shares, .all_groups = groups};
    for (int32_t g = 0; g < groups; g++)
        goal.all_sizes += sizes[g], goal.largest_size = GREATER(goal.largest_size, sizes[g]);
    return goal;
}

static bool has_trait(const split_table *table, int32_t traits) {
    for (int32_t f = 0; f < table->features; f++)
        if (table->about[f].traits & traits) return true;
    return false;
}

/* Whether swaps could make the groups more alike. They cannot if there are only counts of single
 * rows, which mending brings into their ranges. */
static bool needs_swaps(const split_search *search) {
    const split_table *table = search->table;
    if (table->scores || table->ladders || table->points ||
        (table->masses && !search->goal.size_tier))
        return true;
    for (int32_t f = 0; f < table->features; f++) {
        int32_t traits = table->about[f].traits;
        bool is_done = traits & (IS_STRATUM | IS_APART) || (traits & IS_COUNTED && !table->masses);
        if (!is_done && table->feature_weights[f] > 0) return true;
    }
    return false;
}

static split_standing mend(split_search *search) {
    const split_table *table = search->table;
    if (!search->goal.size_tier &&
        !has_trait(table, spencer_poll(search->job) ? ~0 : IS_STRATUM | IS_APART))
        return (split_standing){0};
    /* A batch has only the features of its own units. */
    double entries = (double)entry_count(table), room = GREATER(MOST_CELLS, entries / 2);
    double most =
        GREATER(room / (table->features + 1), sqrt(room * search->goal.groups / (entries + 1)));
    return spencer_in_batches(search, (int64_t)GREATER(most, 2), MENDING_ROUNDS, spencer_mend);
}

/* Takes the standing that the split has, and returns the new one. */
static split_standing swap(split_search *search, split_standing standing) {
    spencer_job *job = search->job;
    if (search->is_blind || !needs_swaps(search)) return standing;
    if (!spencer_poll(job)) {
        standing.cost = INFINITY; /* it was never measured, and must not beat one that was */
        return standing;
    }
    if (search->effort < LEAST_EFFORT && search->table->units > SHARD_UNITS) return standing;
    split_search own = *search;
    double *totals = NULL;
    double most =
        GREATER(BATCH_GROUPS, BATCH_UNITS * search->goal.groups / (double)search->table->units);
    if (search->goal.groups > most) {
        int64_t width = sums_per_group(search->table);
        own.goal.totals = totals = TAKE(job, width, double);
        spencer_add_up(job, search->table, NULL, totals);
        for (int64_t at = 0; totals && own.goal.others && at < width * own.goal.groups; at++)
            totals[at % width] += own.goal.others[at];
    }
    int rounds = (int)(SWAPPING_ROUNDS * clamp(sqrt(search->effort), 0.4, 100));
    standing = spencer_in_batches(&own, (int64_t)most, rounds, spencer_swap);
    search->random = own.random;
    spencer_give_back(job, totals);
    return standing;
}

/* Compares two splits by their faults. Among missed totals the largest overload decides first: when
 * work is shared among machines, the fullest one sets the time. */
static int compare_rules(const split_standing *first, const split_standing *second) {
    int order = compare_faults(first->faults, second->faults, TIER_TOTALS);
    if (!order && (first->faults[TIER_TOTALS] || second->faults[TIER_TOTALS]))
        order = compare_faults(&first->overload, &second->overload, 1);
    return order ? order : compare_faults(first->faults, second->faults, TIERS);
}

/* The best of several splits. */
typedef struct contest {
    split_search *search;
    int32_t *group; /* null if there is to be only one */
    split_standing standing;
    bool has_entry;
} contest;

static void copy_groups(const split_search *search, int32_t *to, const int32_t *from) {
    if (to && from && !search->job->status)
        memcpy(to, from, (size_t)search->table->units * sizeof *to);
}

static contest open_contest(split_search *search, bool has_coins) {
    bool has_rivals = has_coins || search->goal.size_tier || isinf(search->effort);
    return (contest){search, has_rivals ? TAKE(search->job, search->table->units, int32_t) : NULL};
}

static bool may_win(const contest *self, split_standing standing) {
    return !self->has_entry || compare_rules(&standing, &self->standing) <= 0;
}

static void enter(contest *self, split_standing standing) {
    if (!may_win(self, standing)) return;
    if (self->has_entry && !compare_rules(&standing, &self->standing) &&
        standing.cost >= self->standing.cost)
        return;
    self->standing = standing, self->has_entry = true;
    copy_groups(self->search, self->group, self->search->group);
}

static void mend_and_enter(contest *self) {
    split_standing standing = mend(self->search);
    if (may_win(self, standing)) enter(self, swap(self->search, standing));
}

/* The largest share of its size by which a group is too full, or infinity if memory runs out. */
static double largest_miss(const split_search *search) {
    double *loads = TAKE(search->job, search->goal.groups, double), largest = 0;
    if (!loads) return INFINITY;
    for (int64_t unit = 0; unit < search->table->units; unit++)
        loads[search->group[unit]] += load_of(search, unit);
    for (int32_t g = 0; g < search->goal.groups; g++)
        largest = GREATER(largest, loads[g] / search->goal.sizes[g] - 1);
    spencer_give_back(search->job, loads);
    return largest;
}

/* Whether differencing would be slow: its time grows with the units times the groups. */
static bool is_vast(const split_search *search) {
    return (double)search->table->units * search->goal.groups > MOST_DIFFERENCED;
}

/* Exactly equal totals would forbid nearly all swaps. So they get as much slack as the better of
 * the two packing rules misses by, within EQUAL_TOTALS and CLOSE_TOTALS. */
static void allow_for_likeness(split_search *search) {
    if (search->goal.size_tier != TIER_TOTALS || !needs_swaps(search) || !spencer_poll(search->job))
        return;
    spencer_pack_greedily(search);
    double miss = largest_miss(search);
    if (miss > EQUAL_TOTALS && !is_vast(search)) spencer_pack_by_differences(search);
    miss = is_vast(search) ? 0 : LESSER(miss, largest_miss(search));
    search->goal.slack = GREATER(search->goal.slack, clamp(miss, EQUAL_TOTALS, CLOSE_TOTALS));
}

static double count_starts(const split_search *search) {
    return clamp(STARTED_UNITS / (double)search->table->units, 1, STARTS);
}

static void scatter(split_search *search) {
    for (int64_t unit = 0; unit < search->table->units; unit++) {
        double lot = random_uniform(&search->random);
        int32_t g = 0;
        while (g + 1 < search->goal.groups && (lot -= search->goal.shares[g]) >= 0) g++;
        if (is_free(search, unit)) search->group[unit] = g;
    }
}

/* Where units differ in load. A few units have few good splits, and small steps do not lead from
 * one to another, so the search starts several times, in different ways. */
static void try_starts(contest *best, int32_t *order) {
    enum { PLACED, GREEDY, DIFFERENCED, DEALT };
    split_search *search = best->search, whole = *search;
    spencer_job *job = search->job;
    /* On a small table more effort buys more starts, and on a long one a longer search. */
    double more = count_starts(search) > 1 ? GREATER(search->effort, 1) : 1;
    double starts = count_starts(search) * LESSER(search->effort, more);
    bool is_matched = needs_swaps(search);
    search->effort /= more * clamp(sqrt(starts), 1, 2);
    for (int start = is_matched ? PLACED : GREEDY; !job->status; start++) {
        bool is_done = best->has_entry && is_flawless(best->standing.faults) &&
                       (!is_matched || start >= starts);
        if (start == DIFFERENCED && is_vast(search))
            is_done |= best->standing.overload < EQUAL_TOTALS * search->goal.largest_size &&
                       !breaks_a_rule(best->standing.faults);
        if (is_done || (start >= DEALT && start >= starts) ||
            (start > GREEDY && !spencer_poll(job)))
            break;
        if (start == PLACED && !spencer_poll(job)) continue;
        search->progress_end =
            job->fraction + (whole.progress_end - job->fraction) / GREATER(starts - start, 1);
        if (start == GREEDY) spencer_pack_greedily(search);
        if (start == DIFFERENCED) spencer_pack_by_differences(search);
        if (start >= DEALT) scatter(search);
        if (start == PLACED) spencer_place(search, order);
        /* Nearly exact totals would forbid every swap, so swap with more slack first. */
        if (start == PLACED && search->goal.size_tier == TIER_TOTALS &&
            search->goal.slack < CLOSE_TOTALS) {
            search->goal.slack = CLOSE_TOTALS;
            swap(search, mend(search));
            search->goal.slack = whole.goal.slack;
        }
        mend_and_enter(best);
    }
    search->effort = whole.effort, search->progress_end = whole.progress_end;
}

static void run(contest *best, int32_t *order) {
    split_search *search = best->search;
    const split_table *table = search->table;
    if (search->goal.size_tier && order) {
        try_starts(best, order);
        return;
    }
    /* One column of classes is dealt out as evenly as can be. */
    bool is_dealt = !needs_swaps(search) &&
                    (!table->features || (table->stratum && entry_count(table) <= table->units));
    if (order && !is_dealt) spencer_place(search, order);
    spencer_give_back(search->job, order);
    mend_and_enter(best);
}

static void search_on(contest *best, int32_t *order) {
    split_search *search = best->search;
    double effort = search->effort;
    search->effort = isinf(effort) ? 1 : effort;
    run(best, order);
    while (isinf(effort) && spencer_clock() < search->deadline && spencer_poll(search->job) &&
           (best->standing.cost > 1e-12 || !is_flawless(best->standing.faults))) {
        search->effort = LESSER(2 * search->effort, LONGEST_RUN);
        copy_groups(search, search->group, best->group);
        run(best, search->goal.size_tier ? order : NULL);
    }
    copy_groups(search, search->group, best->group);
    if (search->goal.settling && needs_swaps(search)) spencer_settle_means(search);
    search->effort = effort;
}

void spencer_improve_split(split_search *search) {
    contest best = open_contest(search, false);
    if (!search->job->status) search_on(&best, NULL);
}

/* Finds the groups of the units that are left to chance: those of the deal, mended only as far as
 * the rules need. That split also enters the contest, in case no later one keeps the rules as
 * well. */
static void leave_to_chance(contest *best, const uint8_t *held) {
    split_search *search = best->search, blind = *search;
    int64_t units = search->table->units;
    blind.is_blind = true, blind.held = TAKE(search->job, units, uint8_t);
    if (search->job->status) return;
    for (int64_t unit = 0; unit < units; unit++) blind.held[unit] = held[unit] == FIXED;
    bool has_rules =
        search->goal.size_tier || has_trait(search->table, IS_CLASS | IS_STRATUM | IS_APART);
    for (int start = 0; has_rules && !search->job->status; start++) {
        split_standing standing = mend(&blind);
        if (standing.faults[TIER_EMPTY]) spencer_pack_greedily(&blind), standing = mend(&blind);
        standing.faults[TIER_COUNTS] = standing.cost = INFINITY;
        enter(best, standing);
        if (!search->goal.size_tier || !breaks_a_rule(standing.faults) ||
            start + 1 >= count_starts(search) || !spencer_poll(search->job))
            break;
        scatter(&blind);
    }
    if (has_rules) copy_groups(search, search->group, best->group);
    search->random = blind.random;
}

void spencer_search_split(split_search *search) {
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken, units = search->table->units, coins = 0, free_units = 0;
    for (int64_t unit = 0; unit < units; unit++) {
        coins += search->held && search->held[unit] == LEFT_TO_CHANCE;
        free_units += is_free(search, unit);
    }
    contest best = open_contest(search, coins > 0);
    if (!coins && !job->status) allow_for_likeness(search);
    int32_t *order = spencer_deal(search, coins > 0);
    if (coins) leave_to_chance(&best, search->held);
    if (!job->status && search->goal.groups > 1 && free_units) search_on(&best, order);
    spencer_release(job, mark);
}
