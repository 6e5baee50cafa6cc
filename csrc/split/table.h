/* A table as the search sees it. A unit is a row, or rows that stay together. Its mass is its
 * number of rows, or the sum of their sizes. Each group should get its share of four things:
 *   scores    dense numbers, such as a column's standardized values;
 *   ladders   one for each column of numbers, whose rungs are its bins: the rows up to each bin;
 *   features  sparse numbers and counts, such as the rows of a class;
 *   points    the rows as places in space, compared by their energy distance.
 * A gap is a group's sum of one of these, less its share. An entry is one feature of one unit, and
 * a feature's holders are the units that have it. */
#ifndef SPENCER_SPLIT_TABLE_H
#define SPENCER_SPLIT_TABLE_H

#include "kernels/kernels.h"
#include "split/shape.h"

enum { MOST_POINTS = 4096 }; /* among more units, points are ignored */

/* A feature's traits: what is asked of it, besides that each group should be near its share. */
enum {
    IS_COUNTED = 1, /* each group has the floor or the ceiling of its share of rows, if it can */
    IS_LONE = 2,    /* it pools classes of one row, which are not pushed into a small group */
    IS_CLASS = 4,   /* it reaches every group that it can */
    /* The caller's `strata`: each group has the floor or the ceiling of its share. */
    IS_STRATUM = 8,
    IS_APART = 16 /* the caller's `apart`: it reaches every group that it can */
};

typedef struct split_feature {
    int32_t traits, holders; /* holders and total are of the whole table, even in a part of it */
    double total;
} split_feature;

typedef struct split_table {
    int64_t units, rows;
    int32_t scores, ladders, bins, dimensions, features;
    float *values;         /* units by scores, weighted */
    uint8_t *rungs;        /* rows by ladders: the bin that each row falls in */
    float *heights;        /* ladders by bins, weighted; see column_shape */
    float *ladder_weights; /* one for each ladder, for stages that do not use `heights` */
    float *points;         /* units by dimensions, weighted */
    int64_t *starts;       /* unit u has the entries from starts[u] on; null without features */
    int32_t *entries;      /* the feature of each entry */
    float *amounts;        /* the value of each entry, or null if all are 1 */
    split_feature *about;
    float *feature_weights;
    double mass; /* of the whole table; a row's is 1 on average */
    /* Each unit's mass, where its rows start, and each row's mass. All three are null if every unit
     * is one row of mass 1. */
    double *masses;
    int32_t *first_rows;
    float *row_masses; /* also null if every row has mass 1 */
    /* Null, or for each unit a number below `strata`. The first random split shares out the units
     * of each such stratum evenly. */
    int32_t *stratum, strata;
} split_table;

/* Row r has the feature first + codes[r], or none for a negative code. */
typedef struct class_column {
    const int32_t *codes;
    int32_t first;
} class_column;

/* The columns that a table is encoded from. Weights are not squared here. */
typedef struct split_columns {
    int64_t rows;
    int32_t number_count, bins;
    const number_column *numbers;
    const column_shape *shapes;
    const double *mean_weights, *square_weights, *ladder_weights; /* per column of numbers */
    int32_t class_count, features;
    const class_column *classes;
    const int64_t *starts; /* null, or with the next two a CSR matrix of further features */
    const int32_t *entries;
    const float *amounts;
    const double *feature_weights;
    const uint8_t *traits;
    const double *factors; /* null, or per row what multiplies its features that have no traits */
    int32_t dimensions;
    const float *points;
    const int32_t *stratum; /* null, or per row a number below `strata` */
    int32_t strata;
    const int32_t *unit; /* null, or per row a number below `units` */
    int64_t units;
    const double *row_masses; /* null, or with a mean near 1 */
} split_columns;

/* Builds the table. A stratum's share is counted in rows, or with `counts_units` in units. If time
 * runs out, the table has no scores and no ladders. */
split_table spencer_encode(spencer_job *job, const split_columns *columns, bool counts_units);
int64_t spencer_sums_per_group(const split_columns *columns);
/* A table of some units, with only the features that they have, numbered anew. `origins` gets those
 * features' old numbers. */
split_table spencer_take_units(spencer_job *job, const split_table *table, const int32_t *units,
                               int64_t count, int32_t **origins);
/* Sets the table's mass, and its features' totals and holders, from its own units alone. */
void spencer_count_features(split_table *table);

/* A group's sums are its mass, its scores, its mass in each bin, and its features, in that order.
 */
static inline int64_t first_bin_sum(const split_table *table) { return 1 + table->scores; }
static inline int64_t first_feature_sum(const split_table *table) {
    return first_bin_sum(table) + (int64_t)table->ladders * table->bins;
}
static inline int64_t sums_per_group(const split_table *table) {
    return first_feature_sum(table) + table->features;
}
/* Adds each unit to its group's sums, or to the first group's if `group` is null. */
void spencer_add_up(spencer_job *job, const split_table *table, const int32_t *group, double *sums);
void spencer_add_unit(const split_table *table, int64_t unit, double times, double *sums);

static inline double mass_of(const split_table *table, int64_t unit) {
    return table->masses ? table->masses[unit] : 1;
}
static inline int64_t first_row(const split_table *table, int64_t unit) {
    return table->first_rows ? table->first_rows[unit] : unit;
}
static inline int64_t first_entry(const split_table *table, int64_t unit) {
    return table->starts ? table->starts[unit] : 0;
}
static inline int64_t entry_count(const split_table *table) {
    return first_entry(table, table->units);
}
static inline float amount_at(const split_table *table, int64_t entry) {
    return table->amounts ? table->amounts[entry] : 1;
}
static inline int32_t stratum_of_unit(const split_table *table, int64_t unit) {
    return table->stratum ? table->stratum[unit] : 0;
}

#define EACH_ENTRY(table, unit, at)                                                                \
    for (int64_t at = first_entry(table, unit), end_##at = first_entry(table, (unit) + 1);         \
         at < end_##at; at++)

/* Lists the items 0 to count - 1, or those of `items`, by their keys, and otherwise as they were.
 * Returns where each key's items start, and where the last end. */
int64_t *spencer_sort_by_key(spencer_job *job, const int32_t *items, int64_t count,
                             const int32_t *keys, int64_t key_count, int32_t *sorted);

#endif
