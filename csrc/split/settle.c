/* Makes means nearly exact. For a few sums, a coloring comes far nearer than swaps do. Units of a
 * group and of the next are the columns of a matrix, and their signs say which of the two each
 * joins. The first group is thereby made right, and the next inherits its error and is treated in
 * its turn. */
#include "split/block.h"
#include "split/tuning.h"

enum { MOST_GROUPS = 32 };
static const double KEEPING_WEIGHT = 2; /* of a count that must stay as it is */

static int pass_progress(void *context, double fraction, double discrepancy) {
    (void)fraction, (void)discrepancy;
    spencer_job *job = context;
    return spencer_poll(job) ? 0 : job->status ? -1 : 1;
}

/* A unit's column of that matrix: its scores, its features, and a constant that keeps the sizes. */
static void write_column(const split_table *table, int64_t unit, double *column) {
    for (int32_t j = 0; j < table->scores; j++) column[j] = table->values[unit * table->scores + j];
    EACH_ENTRY(table, unit, at) {
        int32_t f = table->entries[at];
        column[table->scores + f] = table->about[f].traits
                                        ? KEEPING_WEIGHT
                                        : amount_at(table, at) * sqrt(table->feature_weights[f]);
    }
    column[table->scores + table->features] = KEEPING_WEIGHT;
}

static void settle_group(likeness *likeness, roster *roster, int32_t group) {
    split_search *search = roster->search;
    spencer_job *job = search->job;
    const split_table *table = search->table;
    /* A coloring takes some time for each unit even at the lowest effort, so a low effort takes
     * fewer units. */
    double effort = search->goal.settling * search->effort;
    int64_t most = (int64_t)(COLORED_UNITS * clamp(effort / FULL_SETTLING, 0.25, 1));
    int64_t count = 0, rows = table->scores + table->features + 1, turned = 0;
    int32_t *units = TAKE(job, most, int32_t), *froms = TAKE(job, most, int32_t);
    double *columns = TAKE(job, most * rows, double), *target = TAKE(job, rows, double);
    int8_t *signs = TAKE(job, most, int8_t);
    if (job->status) return;
    for (int32_t g = group; g < group + 2; g++) {
        int64_t drawn = LESSER(roster->seated[g], most / 2);
        for (int64_t k = 0; k < drawn; k++, count++) {
            write_column(table,
                         units[count] = seated_unit(roster, g, k * roster->seated[g] / drawn),
                         columns + count * rows);
            for (int64_t i = 0; i < rows; i++)
                target[i] += (g == group ? 1 : -1) * columns[count * rows + i];
        }
    }
    for (int32_t j = 0; j < table->scores; j++) target[j] -= 2 * gap_of(likeness, group, 1 + j);
    for (int32_t f = 0; f < table->features; f++)
        if (!table->about[f].traits)
            target[table->scores + f] -= 2 * sqrt(table->feature_weights[f]) *
                                         gap_of(likeness, group, first_feature_sum(table) + f);
    spencer_matrix matrix = spencer_dense_matrix(rows, count, SPENCER_FLOAT64, columns);
    matrix.row_stride = 1, matrix.column_stride = rows;
    spencer_settings settings = spencer_default_settings();
    settings.threads = job->threads, settings.seed = random_bits(&search->random),
    settings.target = target;
    settings.effort = effort / (search->goal.groups - 1);
    settings.progress = pass_progress, settings.progress_context = job;
    settings.time_limit = GREATER(job->started + job->settings.time_limit - spencer_clock(), 0);
    spencer_status status = spencer_color(&matrix, &settings, signs, NULL);
    if (status) spencer_fail(job, status, -1, -1);
    for (int64_t k = 0; k < count; k++)
        turned += (signs[k] > 0) - (search->group[units[k]] == group);
    if (job->status || turned) return;
    for (int64_t k = 0; k < count; k++) {
        int32_t unit = units[k], from = search->group[unit], to = group + (signs[k] < 0);
        if (from == to) continue;
        spencer_shift(roster, unit, to);
        spencer_account_move(likeness, unit, from);
        units[turned] = unit, froms[turned++] = from;
    }
    spencer_reseat(roster, units, froms, (int)turned);
}

void spencer_settle_means(split_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    if (table->masses || search->goal.groups > MOST_GROUPS ||
        table->scores + table->features > COLORED_SUMS || !spencer_poll(job))
        return;
    int64_t mark = job->blocks_taken;
    split_search trial = *search;
    trial.group = TAKE(job, table->units, int32_t);
    if (job->status) return;
    memcpy(trial.group, search->group, (size_t)table->units * sizeof *trial.group);
    roster roster = spencer_open_roster(&trial);
    spencer_seat_all(&roster);
    likeness likeness = spencer_open_likeness(&trial);
    if (job->status) return;
    split_standing before = spencer_standing(&roster);
    before.cost = spencer_cost(&likeness);
    for (int32_t g = 0; g + 1 < search->goal.groups && before.cost > 0 && spencer_poll(job); g++)
        settle_group(&likeness, &roster, g);
    if (!job->status && compare_faults(roster.faults, before.faults, TIERS) <= 0 &&
        spencer_cost(&likeness) < before.cost)
        memcpy(search->group, trial.group, (size_t)table->units * sizeof *trial.group);
    spencer_release(job, mark);
}
