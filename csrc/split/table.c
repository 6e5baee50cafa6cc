/* Parts of a table, and its sums. */
#include "split/table.h"

int64_t *spencer_sort_by_key(spencer_job *job, const int32_t *items, int64_t count,
                             const int32_t *keys, int64_t key_count, int32_t *sorted) {
    int64_t *starts = TAKE(job, key_count + 2, int64_t);
    if (job->status) return NULL;
    for (int64_t k = 0; k < count; k++) starts[keys[items ? items[k] : k] + 2]++;
    for (int64_t key = 0; key < key_count; key++) starts[key + 2] += starts[key + 1];
    for (int64_t k = 0; k < count; k++) {
        int32_t item = items ? items[k] : (int32_t)k;
        sorted[starts[keys[item] + 1]++] = item;
    }
    return starts;
}

/* A copy of some records of an array, or null for null. */
static void *pick(spencer_job *job, const void *all, size_t size, const int32_t *which,
                  int64_t count) {
    char *picked = all ? spencer_take(job, count * (int64_t)size, 1) : NULL;
    for (int64_t k = 0; picked && k < count; k++)
        memcpy(picked + (size_t)k * size, (const char *)all + (size_t)which[k] * size, size);
    return picked;
}

static void take_features(spencer_job *job, const split_table *table, const int32_t *units,
                          split_table *part, int32_t **origins) {
    int64_t entries = 0;
    for (int64_t k = 0; k < part->units; k++)
        entries += table->starts[units[k] + 1] - table->starts[units[k]];
    part->starts = TAKE(job, part->units + 1, int64_t);
    part->entries = TAKE(job, entries, int32_t);
    part->amounts = table->amounts ? TAKE(job, entries, float) : NULL;
    int32_t *used = TAKE(job, LESSER(entries, table->features), int32_t);
    int32_t *new_number = TAKE(job, table->features, int32_t); /* plus one */
    if (job->status) return;
    part->features = 0, entries = 0;
    for (int64_t k = 0; k < part->units; part->starts[++k] = entries)
        EACH_ENTRY(table, units[k], at) {
            int32_t feature = table->entries[at];
            if (!new_number[feature])
                used[part->features] = feature, new_number[feature] = ++part->features;
            if (part->amounts) part->amounts[entries] = table->amounts[at];
            part->entries[entries++] = new_number[feature] - 1;
        }
    spencer_give_back(job, new_number);
    part->about = pick(job, table->about, sizeof *table->about, used, part->features);
    part->feature_weights = pick(job, table->feature_weights, sizeof(float), used, part->features);
    if (origins) *origins = used;
}

split_table spencer_take_units(spencer_job *job, const split_table *table, const int32_t *units,
                               int64_t count, int32_t **origins) {
    split_table part = *table;
    const int32_t *rows = units;
    part.units = part.rows = count;
    if (table->first_rows) {
        part.first_rows = TAKE(job, count + 1, int32_t);
        for (int64_t k = 0; !job->status && k < count; k++)
            part.rows = part.first_rows[k + 1] =
                part.first_rows[k] + table->first_rows[units[k] + 1] - table->first_rows[units[k]];
        int32_t *listed = TAKE(job, part.rows, int32_t);
        for (int64_t k = 0; listed && k < count; k++)
            for (int32_t r = part.first_rows[k]; r < part.first_rows[k + 1]; r++)
                listed[r] = table->first_rows[units[k]] + r - part.first_rows[k];
        rows = listed;
    }
    part.values = pick(job, table->values, sizeof(float) * (size_t)table->scores, units, count);
    part.points = pick(job, table->points, sizeof(float) * (size_t)table->dimensions, units, count);
    part.masses = pick(job, table->masses, sizeof(double), units, count);
    part.stratum = pick(job, table->stratum, sizeof(int32_t), units, count);
    part.rungs = pick(job, table->rungs, (size_t)table->ladders, rows, part.rows);
    part.row_masses = pick(job, table->row_masses, sizeof(float), rows, part.rows);
    if (table->starts) take_features(job, table, units, &part, origins);
    return part;
}

void spencer_count_features(split_table *table) {
    table->mass = table->masses ? 0 : (double)table->units;
    for (int64_t unit = 0; table->masses && unit < table->units; unit++)
        table->mass += table->masses[unit];
    for (int32_t f = 0; f < table->features; f++)
        table->about[f].holders = 0, table->about[f].total = 0;
    for (int64_t at = 0; at < entry_count(table); at++) {
        table->about[table->entries[at]].holders++;
        table->about[table->entries[at]].total += amount_at(table, at);
    }
}

FORCE_INLINE void add_amounts(const split_table *table, int64_t unit, double times, double *sums) {
    const float *values = table->values + unit * table->scores;
    sums[0] += times * mass_of(table, unit);
    for (int32_t j = 0; j < table->scores; j++) sums[1 + j] += times * values[j];
    sums += first_feature_sum(table);
    EACH_ENTRY(table, unit, at) sums[table->entries[at]] += times * amount_at(table, at);
}

FORCE_INLINE void add_rungs(const split_table *table, int64_t unit, double times, double *sums) {
    int64_t ladders = table->ladders, bins = table->bins;
    sums += first_bin_sum(table);
    for (int64_t r = first_row(table, unit); r < first_row(table, unit + 1); r++) {
        double mass = table->row_masses ? times * table->row_masses[r] : times;
        for (int64_t j = 0; j < ladders; j++)
            sums[j * bins + table->rungs[r * ladders + j]] += mass;
    }
}

void spencer_add_unit(const split_table *table, int64_t unit, double times, double *sums) {
    add_amounts(table, unit, times, sums);
    add_rungs(table, unit, times, sums);
}

typedef struct adding {
    const split_table *table;
    const int32_t *group;
    double *sums;
} adding;

/* Task 0 adds up masses, scores and features, and task 1 the bins. They write to different places,
 * so each can have a thread. */
static void add_kinds(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const adding *self = context;
    const split_table table = *self->table;
    int64_t width = sums_per_group(&table);
    for (int64_t unit = 0; begin == 0 && unit < table.units; unit++)
        add_amounts(&table, unit, 1, self->sums + (self->group ? self->group[unit] * width : 0));
    for (int64_t unit = 0; end == 2 && table.ladders && unit < table.units; unit++)
        add_rungs(&table, unit, 1, self->sums + (self->group ? self->group[unit] * width : 0));
}

void spencer_add_up(spencer_job *job, const split_table *table, const int32_t *group,
                    double *sums) {
    adding self = {table, group, sums};
    spencer_parallel(job, 2, 5.0 * (double)table->rows * table->ladders, add_kinds, &self);
}
