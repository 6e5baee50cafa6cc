/* Meets the groups' sizes where units differ in load. Two packing rules build a split from nothing,
 * and exchanges between two groups, found as subset sums, improve one. A group's error is its load
 * less its size. */
#include "runtime/ranked.h"
#include "runtime/sort.h"
#include "split/roster.h"

/* A binary heap with the least key on top. */
static void sift_down(ranked *heap, int64_t count, int64_t at) {
    for (int64_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && by_key(heap + child + 1, heap + child) < 0;
        if (by_key(heap + at, heap + child) < 0) return;
        ranked above = heap[at];
        heap[at] = heap[child], heap[child] = above;
    }
}

/* The free units by falling load, with equal ones in random order, and each group's error without
 * them. A unit's number is its `second`, and a group's `second` counts the units that it holds. */
static int64_t list_loads(split_search *search, ranked **units, ranked **groups) {
    spencer_job *job = search->job;
    int32_t *shuffled = TAKE(job, search->table->units, int32_t), count = 0;
    *units = TAKE(job, search->table->units + 1, ranked);
    *groups = TAKE(job, search->goal.groups, ranked);
    if (job->status) return 0;
    for (int32_t g = 0; g < search->goal.groups; g++)
        (*groups)[g] = (ranked){-search->goal.sizes[g], g, 0};
    random_permutation(&search->random, shuffled, search->table->units);
    for (int32_t k = 0; k < search->table->units; k++) {
        int32_t unit = shuffled[k];
        if (is_free(search, unit)) {
            (*units)[count++] = (ranked){-load_of(search, unit), k, unit};
        } else {
            (*groups)[search->group[unit]].key += load_of(search, unit);
            (*groups)[search->group[unit]].second++;
        }
    }
    /* A short list is sorted even when there is no time. */
    if (count < 1 << 17)
        sort_ranked(*units, count);
    else
        spencer_sort(job, *units, count, sizeof **units, by_key);
    return count;
}

void spencer_pack_greedily(split_search *search) {
    int64_t mark = search->job->blocks_taken, groups = search->goal.groups, empty = 0;
    ranked *units, *heap;
    int64_t count = list_loads(search, &units, &heap);
    if (search->job->status) return;
    sort_ranked(heap, groups);
    for (int64_t g = 0; g < groups; g++) empty += !heap[g].second;
    int64_t k = 0;
    for (; count - k > empty; k++) {
        search->group[units[k].second] = heap->first;
        empty -= !heap->second++;
        heap->key -= units[k].key;
        sift_down(heap, groups, 0);
    }
    for (int64_t g = 0; g < groups && k < count; g++)
        if (!heap[g].second) search->group[units[k++].second] = heap[g].first;
    spencer_release(search->job, mark);
}

/* Karmarkar and Karp's differencing. A pile is units that will share a group, and a list of piles
 * is a split of some of the units. Two lists are merged by joining the heaviest piles of one to the
 * lightest of the other. The free units' piles are numbered first, and then one for each group. */
typedef struct pile {
    double load;
    int32_t next, joined_to;
    /* These describe the whole list, and are kept in its first pile. */
    int32_t last, length;
    double heaviest;
} pile;

static void list_piles(const pile *piles, int32_t first, int32_t groups, ranked *sorted) {
    for (int32_t k = 0, at = first; k < groups; k++) {
        bool is_pile = k < piles[first].length;
        sorted[k] = (ranked){is_pile ? piles[at].load : 0, is_pile ? at : -1, 0};
        if (is_pile) at = piles[at].next;
    }
    sort_ranked(sorted, groups);
}

/* Returns the merged list. Its key is its lightest pile less its heaviest, so that the most uneven
 * list is on top of the heap. */
static ranked merge_piles(pile *piles, int32_t first, int32_t second, int32_t groups,
                          ranked *scratch) {
    pile *a = piles + first, *b = piles + second;
    if (a->length + b->length < groups) {
        piles[a->last].next = second;
        a->last = b->last, a->length += b->length, a->heaviest = GREATER(a->heaviest, b->heaviest);
        return (ranked){-a->heaviest, first, 0};
    }
    list_piles(piles, first, groups, scratch);
    list_piles(piles, second, groups, scratch + groups);
    double low = INFINITY, high = -INFINITY;
    int32_t head = -1;
    for (int32_t k = 0; k < groups; k++) {
        ranked light = scratch[k], heavy = scratch[2 * groups - 1 - k];
        /* The joined pile keeps the higher number, so that a group's pile keeps its own. */
        int32_t kept = GREATER(light.first, heavy.first), lost = LESSER(light.first, heavy.first);
        if (lost >= 0) piles[lost].joined_to = kept;
        piles[kept].load = light.key + heavy.key, piles[kept].next = head, head = kept;
        low = LESSER(low, piles[kept].load), high = GREATER(high, piles[kept].load);
    }
    piles[head].length = groups;
    return (ranked){low - high, head, 0};
}

void spencer_pack_by_differences(split_search *search) {
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken;
    int32_t groups = search->goal.groups;
    ranked *units, *errors;
    int32_t count = (int32_t)list_loads(search, &units, &errors), lists = count + 1;
    pile *piles = TAKE(job, count + groups, pile);
    ranked *heap = TAKE(job, lists, ranked), *scratch = TAKE(job, 2 * (int64_t)groups, ranked);
    if (job->status) return;
    for (int32_t k = 0; k < count; k++) {
        /* A load of 0 is raised a little, so that its pile sorts after a place that has no pile. */
        double load = GREATER(-units[k].key, 1e-300);
        piles[k] = (pile){load, -1, -1, k, 1, load};
        heap[k] = (ranked){-load, k, 0};
    }
    for (int32_t g = 0; g < groups; g++)
        piles[count + g] = (pile){errors[g].key, count + g + 1, -1, 0, groups, 0};
    sort_ranked(errors, groups);
    heap[count] = (ranked){errors[0].key - errors[groups - 1].key, count, 0};
    sort_ranked(heap, lists);
    for (; lists > 1 && (lists % 256 || spencer_poll(job)); sift_down(heap, lists, 0)) {
        int32_t widest = heap->first;
        *heap = heap[--lists];
        sift_down(heap, lists, 0);
        *heap = merge_piles(piles, widest, heap->first, groups, scratch);
    }
    for (int32_t k = count - 1; lists == 1 && k >= 0; k--) {
        int32_t above = piles[k].joined_to;
        piles[k].joined_to = above < count ? piles[above].joined_to : above;
        search->group[units[k].second] = piles[k].joined_to - count;
    }
    spencer_release(job, mark);
}

enum { POOL = 20, HALF_SUMS = 1 << POOL / 2, DRAWN = 96 };

typedef struct subset {
    double sum;
    int32_t members;
} subset;

/* All sums of some amounts, in rising order. Returns whichever of the two lists has them. */
static subset *list_sums(const double *amounts, int count, subset *sums, subset *spare) {
    sums[0] = (subset){0, 0};
    for (int k = 0; k < count; k++) {
        for (int without = 0, with = 0, size = 1 << k; without + with < 2 * size;) {
            subset *next = spare + without + with;
            if (with == size ||
                (without < size && sums[without].sum <= sums[with].sum + amounts[k]))
                *next = sums[without++];
            else
                *next = (subset){sums[with].sum + amounts[k], sums[with].members | 1 << k}, with++;
        }
        subset *longer = spare;
        spare = sums, sums = longer;
    }
    return sums;
}

/* The subset whose sum is nearest to the aim, by meeting in the middle. */
static subset nearest_subset(const double *amounts, int count, double aim, subset *scratch) {
    int half = count / 2;
    const subset *low = list_sums(amounts, half, scratch, scratch + HALF_SUMS);
    const subset *high =
        list_sums(amounts + half, count - half, scratch + 2 * HALF_SUMS, scratch + 3 * HALF_SUMS);
    subset best = {0, 0};
    for (int i = 0, j = (1 << (count - half)) - 1; i < 1 << half && j >= 0;) {
        double sum = low[i].sum + high[j].sum;
        if (fabs(sum - aim) < fabs(best.sum - aim))
            best = (subset){sum, low[i].members | high[j].members << half};
        if (sum < aim)
            i++;
        else
            j--;
    }
    return best;
}

/* Draws the units of two groups among which an exchange is sought: those with loads nearest a
 * quarter of the gap, since a few of them can fill it, or with `is_any` random ones. */
static int draw_pool(roster *self, const int32_t pair[2], double gap, bool is_any, int32_t *pool) {
    split_search *search = self->search;
    ranked drawn[DRAWN + 1];
    int count = 0;
    for (int side = 0; side < 2; side++) {
        int64_t seated = self->seated[pair[side]],
                start = seated ? random_below(&search->random, seated) : 0;
        int64_t most = GREATER(POOL / 2, POOL - self->seated[pair[1 - side]]);
        int kept = 0, room = side ? POOL - count : (int)most;
        for (int64_t k = 0; k < LESSER(seated, DRAWN); k++) {
            int32_t unit = seated_unit(self, pair[side], (start + k) % seated);
            double key =
                is_any ? random_uniform(&search->random) : -fabs(load_of(search, unit) - gap / 4);
            kept = keep_largest(drawn, kept, room, (ranked){key, unit, 0});
        }
        for (int k = 0; k < kept; k++) pool[count++] = drawn[k].first;
    }
    return count;
}

static double pair_fault(const roster *self, const int32_t pair[2], double passed) {
    double first = excess_of(&self->search->goal, pair[0], self->errors[pair[0]] - passed);
    double second = excess_of(&self->search->goal, pair[1], self->errors[pair[1]] + passed);
    return first * first + second * second;
}

/* Passes load from the first group to the second, with as few units as will do. */
static void even_out(roster *self, const int32_t pair[2], bool is_any, subset *scratch) {
    split_search *search = self->search;
    const split_goal *goal = &search->goal;
    double slacks[2] = {goal->slack * goal->sizes[pair[0]], goal->slack * goal->sizes[pair[1]]};
    double first = self->errors[pair[0]], second = self->errors[pair[1]];
    /* Aim to leave both groups at the same share of their slack, or equally far beyond it. */
    double within = clamp((first + second) / (slacks[0] + slacks[1] + 1e-300), -1, 1);
    double aim = (first - within * slacks[0] - second + within * slacks[1]) / 2;
    double fault = pair_fault(self, pair, 0), least = pair_fault(self, pair, aim), amounts[POOL];
    if (!(least < fault * (1 - 1e-9)) || fabs(aim) < 1e-10 * goal->sizes[pair[0]]) return;
    int32_t pool[POOL], units[POOL], froms[POOL];
    int count = draw_pool(self, pair, fabs(aim), is_any, pool), moved = 0;
    for (int k = 0; k < count; k++) {
        int other = (int)random_below(&search->random, k + 1);
        int32_t unit = pool[k];
        pool[k] = pool[other], pool[other] = unit;
    }
    for (int k = 0; k < count; k++)
        amounts[k] = search->group[pool[k]] == pair[0] ? load_of(search, pool[k])
                                                       : -load_of(search, pool[k]);
    subset best = nearest_subset(amounts, LESSER(count, POOL / 2), aim, scratch);
    if (count > POOL / 2 && pair_fault(self, pair, best.sum) > least)
        best = nearest_subset(amounts, count, aim, scratch);
    if (!(pair_fault(self, pair, best.sum) < fault * (1 - 1e-9))) return;
    double before[TIERS];
    memcpy(before, self->faults, sizeof before);
    for (int k = 0; k < count; k++) {
        if (!(best.members >> k & 1)) continue;
        froms[moved] = search->group[units[moved] = pool[k]];
        spencer_shift(self, pool[k], pair[0] + pair[1] - froms[moved++]);
    }
    bool is_kept = compare_faults(self->faults, before, (int)goal->size_tier) <= 0;
    if (is_kept) spencer_reseat(self, units, froms, moved);
    for (int k = 0; !is_kept && k < moved; k++) spencer_shift(self, units[k], froms[k]);
}

void spencer_fit_loads(roster *self) {
    enum { PATIENCE = 6 };
    split_search *search = self->search;
    spencer_job *job = search->job;
    int32_t groups = search->goal.groups;
    if (!spencer_poll(job) || !spencer_standing(self).faults[search->goal.size_tier]) return;
    spencer_seat_all(self);
    ranked *by_error = TAKE(job, groups, ranked);
    subset *scratch = TAKE(job, 4 * HALF_SUMS, subset);
    for (int idle = 0; idle < PATIENCE && spencer_poll(job);) {
        for (int32_t g = 0; g < groups; g++)
            by_error[g] = (ranked){self->errors[g] / search->goal.sizes[g], g, 0};
        sort_ranked(by_error, groups);
        /* Pair the fullest group with the emptiest, and so on inwards. After a round that gained
         * little, pair groups at random. */
        double fault = spencer_standing(self).faults[search->goal.size_tier];
        for (int32_t k = 0; k < (idle ? groups : groups / 2) && (k % 64 < 63 || spencer_poll(job));
             k++) {
            int32_t other =
                idle ? (int32_t)((k + 1 + random_below(&search->random, groups - 1)) % groups)
                     : groups - 1 - k;
            even_out(self, (int32_t[]){by_error[other].first, by_error[k].first}, idle > 1,
                     scratch);
        }
        idle = spencer_standing(self).faults[search->goal.size_tier] < 0.9 * fault ? 0 : idle + 1;
    }
    spencer_give_back(job, scratch), spencer_give_back(job, by_error);
}
