/* Which stages order a table. */
#include "order/order.h"

#include "order/tuning.h"

static bool is_one_column_of_classes(const split_table *table) {
    if (table->scores || table->ladders || table->amounts) return false;
    for (int64_t row = 0; row < table->rows; row++)
        if (first_entry(table, row + 1) - first_entry(table, row) > 1) return false;
    return true;
}

/* Copies the scores with each row padded to a multiple of 8, as the SIMD kernels need. */
static void pad_values(order_search *search, split_table *table) {
    spencer_job *job = search->job;
    search->width = round_up(table->scores, 8);
    search->values = TAKE(job, table->rows * search->width, float);
    search->means = TAKE(job, search->width, double);
    for (int64_t row = 0; row < table->rows && spencer_pace(job, search->width); row++)
        for (int64_t j = 0; j < table->scores; j++)
            search->means[j] += search->values[row * search->width + j] =
                table->values[row * table->scores + j];
    for (int64_t j = 0; !job->status && j < table->scores; j++)
        search->means[j] /= (double)table->rows;
    spencer_give_back(job, table->values);
    table->values = NULL;
}

/* Halves and then smooths. A short table has few good orders, and exchanges do not lead from one to
 * another, so it gets several starts, annealed from different temperatures. */
static void lower_sums(order_search *search) {
    spencer_job *job = search->job;
    int64_t rows = search->table->rows;
    int32_t *best = search->order;
    double starts = floor(clamp(STARTED_ROWS / (double)rows, 1, STARTS)), least = INFINITY;
    double heat = HEAT;
    search->order = TAKE(job, rows, int32_t);
    for (int start = 0; start < starts && spencer_poll(job); start++) {
        random_permutation(&search->random, search->order, rows);
        job->span_start = start / starts, job->span = HALVING_SHARE / starts, job->fraction = 0;
        spencer_order_by_halves(search);
        job->span_start += job->span, job->span = (1 - HALVING_SHARE) / starts, job->fraction = 0;
        double worst = spencer_smooth_order(search, heat);
        heat = heat * HEAT_STEP > MOST_HEAT ? HEAT : heat * HEAT_STEP;
        if (job->status || (start && worst >= least)) continue;
        least = worst;
        memcpy(best, search->order, (size_t)rows * sizeof *best);
    }
}

void spencer_order_rows(spencer_job *job, const split_columns *columns, int32_t *order) {
    order_search search = {job, .random = {job->settings.seed}, .effort = job->settings.effort,
                           .order = order};
    random_permutation(&search.random, order, columns->rows);
    if (columns->rows < 2) return;
    split_table table = spencer_encode(job, columns, true);
    search.table = &table;
    if (!spencer_poll(job) || !(table.scores || table.ladders || table.features)) return;
    if (is_one_column_of_classes(&table)) {
        spencer_take_turns(&search);
        return;
    }
    pad_values(&search, &table);
    /* Smoothing ignores distributions, and would undo what halving did for them. */
    if (!table.ladders && table.features <= MOST_FEATURES)
        lower_sums(&search);
    else if (spencer_poll(job))
        spencer_order_by_halves(&search);
}
