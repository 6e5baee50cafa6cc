/* The one search that places a table's units in groups; table.h explains the words for a table. A
 * unit's load is what it adds to its group's size. A fault is a broken rule, or a size or a count
 * that is out of its range. The stages, in order:
 *   deal.c    "the deal": a random split with the right sizes, and a share of every stratum;
 *   place.c   one pass that gives each unit to the group that lacks it most;
 *   mend.c    moves and swaps that remove faults;
 *   loads.c   where units differ in load, sizes by greedy rules and by subset sums;
 *   swap.c    swaps that make the groups more alike, and add no fault;
 *   settle.c  colorings that make means exact.
 * Each stage leaves a whole split, so the search may end after any. */
#ifndef SPENCER_SPLIT_SEARCH_H
#define SPENCER_SPLIT_SEARCH_H

#include "runtime/random.h"
#include "split/table.h"

/* The kinds of fault, most serious first. A split with fewer faults in one tier is better, whatever
 * the later tiers hold. Where units differ in load, a missed size counts in one of three tiers, by
 * whether the caller gave exact counts, totals or proportions. */
typedef enum fault_tier {
    TIER_EMPTY,          /* a group has no unit */
    TIER_PROMISED_SIZES, /* a size that was given as a count is missed */
    TIER_APART,          /* rows that are to be apart share a group */
    TIER_STRATA,         /* a group lacks its share of a stratum, or exceeds it */
    TIER_TOTALS,         /* a total of the rows' sizes is missed */
    TIER_CLASSES,        /* a class does not reach every group that it could */
    TIER_SIZES,          /* a size that was given as a proportion is missed */
    TIER_COUNTS,         /* a count is not the floor or the ceiling of its share */
    TIERS
} fault_tier;

/* How good a split is. */
typedef struct split_standing {
    double faults[TIERS];
    double overload; /* the most by which a group is too large */
    double cost;     /* the weighted squares of the gaps between sums and shares */
} split_standing;

typedef struct split_goal {
    int32_t groups;
    const double *sizes;  /* in units, or with a size tier in mass */
    const double *shares; /* each group's share of every stratum */
    /* The tier of a missed size; 0 if sizes count units, and so are always met. */
    fault_tier size_tier;
    double slack;    /* the share by which a size may miss without a fault */
    double settling; /* the effort of colorings that make means exact, or 0 */
    /* When only a batch of the groups is searched, these three still describe all of them. */
    int32_t all_groups;
    double all_sizes, largest_size;
    const double *totals; /* the whole table's sums, or null if they are these groups' */
    const double *others; /* null, or each group's sums of rows that are not in the table */
} split_goal;

/* Whether the search may move a unit: yes; no, the caller chose its group; no, it keeps a random
 * one. */
enum { FREE, FIXED, LEFT_TO_CHANCE };

typedef struct split_search {
    spencer_job *job;
    const split_table *table;
    split_goal goal;
    spencer_random random;
    double effort;
    double deadline;     /* the spencer_clock() at which a search of infinite effort ends */
    double progress_end; /* the progress to report once this search is done */
    bool is_blind;       /* it sees rules and sizes, but nothing of how alike the groups are */
    int32_t *group;
    uint8_t *held; /* null, or for each unit one of FREE, FIXED and LEFT_TO_CHANCE */
} split_search;

static inline bool is_free(const split_search *search, int64_t unit) {
    return !search->held || search->held[unit] == FREE;
}

static inline double load_of(const split_search *search, int64_t unit) {
    return search->goal.size_tier ? search->table->masses[unit] : 1;
}

/* Negative if the first has fewer faults in the tiers before `end`, and 0 if they tie. */
static inline int compare_faults(const double *first, const double *second, int end) {
    for (int tier = 0; tier < end; tier++)
        if (first[tier] != second[tier]) return first[tier] < second[tier] ? -1 : 1;
    return 0;
}

static inline bool breaks_a_rule(const double *faults) {
    return faults[TIER_EMPTY] + faults[TIER_PROMISED_SIZES] + faults[TIER_APART] +
               faults[TIER_STRATA] >
           0;
}

static inline bool is_flawless(const double *faults) {
    return !compare_faults(faults, (const double[TIERS]){0}, TIERS);
}

split_goal spencer_goal(int32_t groups, const double *sizes, const double *shares);
/* Gives each unit that is not FIXED a group. With `by_chance`, what does not come out even is
 * rounded without bias, and otherwise to the nearest. Returns the units by strata, and in each at
 * random. */
int32_t *spencer_deal(split_search *search, bool by_chance);
/* All stages. Units that are LEFT_TO_CHANCE stay where the deal and the rules put them. */
void spencer_search_split(split_search *search);
/* The stages after place.c, starting from the split that `group` holds. */
void spencer_improve_split(split_search *search);
/* Exchanges the numbers of groups at random, where they have one size and no fixed unit. */
void spencer_renumber(split_search *search);

/* `order` comes from the deal, and is rearranged. */
void spencer_place(split_search *search, int32_t *order);
split_standing spencer_mend(split_search *search);
split_standing spencer_swap(split_search *search);
void spencer_settle_means(split_search *search);
/* These give a group to every free unit: the heaviest first, each where there is most room; and by
 * Karmarkar and Karp's differencing. */
void spencer_pack_greedily(split_search *search);
void spencer_pack_by_differences(split_search *search);

/* Runs a stage `rounds` times on random batches of at most so many groups, side by side. Returns
 * the last round's standing. */
split_standing spencer_in_batches(split_search *search, int64_t most_groups, int rounds,
                                  split_standing (*stage)(split_search *));
/* Calls run(context, job, item) for each item, on threads, each with a job that is part of this. */
void spencer_share_out(spencer_job *job, int64_t count, void (*run)(void *, spencer_job *, int64_t),
                       void *context);

#endif
