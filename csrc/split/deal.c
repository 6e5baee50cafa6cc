/* The deal: a random split in which every group has its size, and the floor or the ceiling of its
 * share of every stratum.
 *
 * Groups with equal shares are one kind. A table says how many units of each stratum are due to
 * each kind. Its cells are rounded so that the totals of its rows and columns are kept, and the
 * groups of a kind then take its units in turn. */
#include "runtime/ranked.h"
#include "split/search.h"

typedef struct kind {
    int32_t first, count, next; /* its groups in the sorted list, and which is next to get a unit */
    int64_t portion;            /* the share of all its groups together, as a whole number */
} kind;

/* Stratum s owes kind q wholes + rests / total units. A line is a row or a column of this table,
 * and its rests add up to a multiple of `total`. */
typedef struct rounded_table {
    int64_t strata, kinds, total, *rests;
    int32_t *wholes;
    spencer_random *random; /* null to round to the nearest */
} rounded_table;

/* Lines are numbered strata first, and then kinds. */
static int64_t cell_at(const rounded_table *self, int64_t line, int64_t other) {
    return LESSER(line, other) * self->kinds + GREATER(line, other) - self->strata;
}

/* Adds and subtracts one amount in turn along a cycle of cells, which keeps every line's total. The
 * amount is just enough to make one cell whole. */
static void cancel_cycle(rounded_table *self, const int64_t *cycle, int64_t length) {
    int64_t room[2] = {self->total, self->total};
    for (int64_t k = 0; k < length; k++) {
        int64_t rest = self->rests[cell_at(self, cycle[k], cycle[(k + 1) % length])];
        room[k % 2] = LESSER(room[k % 2], self->total - rest);
        room[1 - k % 2] = LESSER(room[1 - k % 2], rest);
    }
    double coin = self->random ? random_uniform(self->random) : 0.5;
    int64_t change = coin * (double)(room[0] + room[1]) < (double)room[1] ? room[0] : -room[1];
    for (int64_t k = 0; k < length; k++, change = -change) {
        int64_t at = cell_at(self, cycle[k], cycle[(k + 1) % length]);
        self->rests[at] += change;
        if (self->rests[at] == self->total) self->rests[at] = 0, self->wholes[at]++;
    }
}

/* A line's total is whole, so a line with one fractional cell has another. A path along such cells
 * therefore always closes a cycle. */
static void round_table(spencer_job *job, rounded_table *self) {
    int64_t lines = self->strata + self->kinds;
    int64_t *path = TAKE(job, lines + 1, int64_t), *place = TAKE(job, lines, int64_t);
    int64_t *skipped = TAKE(job, lines, int64_t); /* so many of a line's first cells are whole */
    for (int64_t start = 0; !job->status && start < self->strata; start++) {
        for (int64_t length = 1, line = path[0] = start;; line = path[length - 1]) {
            int64_t first = line < self->strata ? self->strata : 0;
            int64_t end = line < self->strata ? lines : self->strata, next = first + skipped[line];
            while (next < end && !self->rests[cell_at(self, line, next)]) next++, skipped[line]++;
            while (next < end && (!self->rests[cell_at(self, line, next)] ||
                                  (length > 1 && next == path[length - 2])))
                next++;
            if (next == end) break;
            place[line] = length - 1;
            if (place[next] < length && path[place[next]] == next) {
                cancel_cycle(self, path + place[next], length - place[next]);
                length = place[next] + 1;
            } else {
                path[length++] = next;
            }
        }
    }
}

/* Whole numbers in the ratio of the units that the groups are to get. */
static void find_portions(const split_search *search, ranked *portions) {
    const split_goal *goal = &search->goal;
    bool are_equal = true,
         counts_units = !goal->size_tier && goal->all_sizes == (double)search->table->units;
    for (int32_t g = 0; g < goal->groups; g++) {
        counts_units &= goal->sizes[g] == floor(goal->sizes[g]);
        are_equal &= goal->shares[g] == goal->shares[0];
    }
    for (int32_t g = 0; g < goal->groups; g++)
        portions[g] =
            (ranked){counts_units ? goal->sizes[g] : ceil(0x1p30 * goal->shares[g]), g, 0};
    for (int64_t unit = 0; counts_units && search->held && unit < search->table->units; unit++)
        if (search->held[unit] == FIXED) portions[search->group[unit]].key--, are_equal = false;
    for (int32_t g = 0; are_equal && g < goal->groups; g++) portions[g].key = 1;
    sort_ranked(portions, goal->groups);
}

static int64_t common_divisor(int64_t a, int64_t b) { return b ? common_divisor(b, a % b) : a; }

/* Lists kind q wholes[q] times. Stepping through the list by the golden ratio spreads each kind
 * evenly, so that any stretch of it has about its share of each. */
static void list_kinds(const int32_t *wholes, int64_t count, int32_t *kind_at) {
    int64_t step = (int64_t)(0.618034 * (double)count) + 1;
    while (common_divisor(step, count) > 1) step++;
    for (int64_t q = 0, listed = 0, at = 0; listed < count; listed += wholes[q++])
        for (int32_t k = 0; k < wholes[q]; k++) {
            kind_at[at] = (int32_t)q;
            at += step - (at + step >= count ? count : 0);
            if (at >= count) at = 0;
        }
}

static void deal_out(split_search *search, const int32_t *order, const int64_t *starts,
                     int64_t strata, bool by_chance) {
    spencer_job *job = search->job;
    ranked *portions = TAKE(job, search->goal.groups, ranked);
    kind *kinds = TAKE(job, search->goal.groups, kind);
    int64_t *free_units = TAKE(job, strata, int64_t), longest = 0;
    if (job->status) return;
    find_portions(search, portions);
    /* One extra stratum, which has no units, tops up each kind's total to a whole number. */
    rounded_table table = {strata + 1, 0, 0, .random = by_chance ? &search->random : NULL};
    for (int32_t k = 0; k < search->goal.groups; k++) {
        if (!k || portions[k].key != portions[k - 1].key) kinds[table.kinds++].first = k;
        kinds[table.kinds - 1].count++;
        kinds[table.kinds - 1].portion += (int64_t)portions[k].key;
        table.total += (int64_t)portions[k].key;
    }
    table.rests = TAKE(job, table.strata * table.kinds, int64_t);
    table.wholes = TAKE(job, table.strata * table.kinds, int32_t);
    if (job->status || !table.total) return;
    for (int64_t s = 0; s < strata; s++) {
        free_units[s] = starts[s + 1] - starts[s];
        for (int64_t k = starts[s]; search->held && k < starts[s + 1]; k++)
            free_units[s] -= search->held[order[k]] == FIXED;
        longest = GREATER(longest, free_units[s]);
        for (int64_t q = 0, *last = table.rests + strata * table.kinds; q < table.kinds; q++) {
            int64_t at = s * table.kinds + q, due = free_units[s] * kinds[q].portion;
            table.wholes[at] = (int32_t)(due / table.total), table.rests[at] = due % table.total;
            last[q] = (last[q] + table.total - table.rests[at]) % table.total;
        }
    }
    if (table.kinds > 1) round_table(job, &table);
    int32_t *kind_at = TAKE(job, longest, int32_t);
    for (int64_t s = 0; !job->status && s < strata; s++) {
        if (table.kinds > 1 && free_units[s])
            list_kinds(table.wholes + s * table.kinds, free_units[s], kind_at);
        for (int64_t k = starts[s], dealt = 0; k < starts[s + 1]; k++) {
            if (search->held && search->held[order[k]] == FIXED) continue;
            kind *own = kinds + (table.kinds > 1 ? kind_at[dealt++] : 0);
            search->group[order[k]] = portions[own->first + own->next].first;
            if (++own->next == own->count) own->next = 0;
        }
    }
}

int32_t *spencer_deal(split_search *search, bool by_chance) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int32_t *order = TAKE(job, table->units, int32_t);
    int64_t mark = job->blocks_taken, whole[2] = {0, table->units}, *starts = whole, strata = 1;
    int32_t *shuffled = table->stratum ? TAKE(job, table->units, int32_t) : order;
    int32_t *keys = table->stratum ? TAKE(job, table->units, int32_t) : NULL;
    int32_t *key_of = TAKE(job, table->strata, int32_t);
    if (job->status) return NULL;
    random_permutation(&search->random, shuffled, table->units);
    if (table->stratum) {
        /* The strata that occur, in random order. */
        strata = 0;
        for (int64_t unit = 0; unit < table->units; unit++) {
            int32_t *key = key_of + table->stratum[unit];
            if (!*key) *key = (int32_t)++strata;
            keys[unit] = *key - 1;
        }
        random_permutation(&search->random, key_of, strata);
        for (int64_t unit = 0; unit < table->units; unit++) keys[unit] = key_of[keys[unit]];
        starts = spencer_sort_by_key(job, shuffled, table->units, keys, strata, order);
    }
    deal_out(search, order, starts, strata, by_chance);
    spencer_release(job, mark);
    return order;
}

void spencer_renumber(split_search *search) {
    spencer_job *job = search->job;
    int32_t groups = search->goal.groups;
    int64_t mark = job->blocks_taken;
    ranked *by_size = TAKE(job, groups, ranked);
    int32_t *shuffled = TAKE(job, groups, int32_t), *number = TAKE(job, groups, int32_t);
    if (job->status) return;
    for (int32_t g = 0; g < groups; g++) by_size[g] = (ranked){search->goal.sizes[g], g, 0};
    for (int64_t unit = 0; search->held && unit < search->table->units; unit++)
        if (search->held[unit] == FIXED)
            by_size[search->group[unit]].key = -1 - search->group[unit];
    sort_ranked(by_size, groups);
    for (int32_t first = 0, end = 0; first < groups; first = end) {
        while (end < groups && by_size[end].key == by_size[first].key) end++;
        random_permutation(&search->random, shuffled, end - first);
        for (int32_t k = first; k < end; k++)
            number[by_size[k].first] = by_size[first + shuffled[k - first]].first;
    }
    for (int64_t unit = 0; unit < search->table->units; unit++)
        search->group[unit] = number[search->group[unit]];
    spencer_release(job, mark);
}
