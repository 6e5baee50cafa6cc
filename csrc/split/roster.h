/* Which units each group has, and the faults of that split. A cell is one group's count of one
 * feature, with the range that it should lie in. Seats list each group's free units, so that one
 * can be drawn at random. */
#ifndef SPENCER_ROSTER_H
#define SPENCER_ROSTER_H

#include "split/search.h"

typedef struct roster_cell {
    int32_t count, low, high;
} roster_cell;

typedef struct roster {
    split_search *search;
    roster_cell *cells; /* groups by features */
    double *errors;     /* each group's load less its size */
    int32_t *members;   /* how many units each group has */
    double faults[TIERS];
    /* Group g's free units are the seated[g] from seats[first_seat[g]] on, in no order. */
    int32_t *seats, *seated;
    int64_t *first_seat;
    int32_t *seat_of; /* within its group */
} roster;

/* Counts the cells and the faults. There are no seats until spencer_seat_all is called. */
roster spencer_open_roster(split_search *search);
void spencer_seat_all(roster *self);
/* Moves a unit to another group, and updates everything but the seats. */
void spencer_shift(roster *self, int32_t unit, int32_t to);
/* Updates the seats of units that were shifted from the groups `froms`. They must be all the units
 * whose seats are out of date. */
void spencer_reseat(roster *self, const int32_t *units, const int32_t *froms, int count);
/* The split's faults. Those of the sizes are added up anew, since running sums gather rounding
 * errors. */
split_standing spencer_standing(roster *self);
/* Exchanges units between two groups at a time, so that their loads come nearer to their sizes. */
void spencer_fit_loads(roster *self);

static inline int32_t seated_unit(const roster *self, int32_t group, int64_t seat) {
    return self->seats[self->first_seat[group] + seat];
}

static inline roster_cell *cell_of(const roster *self, int64_t group, int32_t feature) {
    return self->cells + group * self->search->table->features + feature;
}

/* How far a group's error lies beyond its slack. */
static inline double excess_of(const split_goal *goal, int32_t group, double error) {
    double slack = goal->slack * goal->sizes[group];
    return error - clamp(error, -slack, slack);
}

/* What an entry adds to its cell. A stratum counts rows, and other features their units. */
static inline int32_t count_at(const split_table *table, int64_t entry) {
    bool counts_rows = table->amounts && table->about[table->entries[entry]].traits & IS_STRATUM;
    return counts_rows ? (int32_t)table->amounts[entry] : 1;
}

static inline int32_t miss_of(const roster_cell *cell, int32_t count) {
    return GREATER(GREATER(cell->low - count, count - cell->high), 0);
}

/* People judge counts by the worst one, so a second row off weighs far more than the first. */
static inline double weigh_miss(double miss) { return miss * miss + 7 * GREATER(miss - 1, 0); }

static inline fault_tier tier_of(int32_t traits) {
    return traits & IS_APART ? TIER_APART : traits & IS_STRATUM ? TIER_STRATA : TIER_CLASSES;
}

/* How far a cell with this count breaks its stratum, its `apart` rule, or the aim that a class
 * reach every group. A feature with fewer units than groups reaches all that it can if no group has
 * two of them. */
static inline int32_t breach_of(const roster *self, const split_feature *about,
                                const roster_cell *cell, int32_t count) {
    if (about->traits & IS_STRATUM) return miss_of(cell, count);
    if (!(about->traits & (IS_CLASS | IS_APART))) return 0;
    return about->holders >= self->search->goal.all_groups ? count == 0 : GREATER(count - 1, 0);
}

#endif
