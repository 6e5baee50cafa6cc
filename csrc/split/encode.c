/* Turns columns into a table: numbers by their shapes, classes into entries, and rows into units.
 */
#include "split/table.h"
#include "split/tuning.h"

enum { ROW_BLOCK = 256, AT_ONCE = 8 };

typedef struct encoding {
    const split_columns *columns;
    split_table *table;
    spencer_job *job;
} encoding;

static bool has_ladder(const split_columns *columns, int32_t j) {
    return columns->bins && columns->ladder_weights[j] > 0 && columns->shapes[j].clip > 0;
}

/* Which scores a column has, each 1 or 0: its capped value, the tail that the cap cut off, and its
 * square. */
typedef struct score_kinds {
    int mean, tail, square;
} score_kinds;

static score_kinds scores_of(const split_columns *columns, int32_t j) {
    const column_shape *shape = columns->shapes + j;
    bool has_mean = shape->clip > 0 && columns->mean_weights[j] > 0;
    return (score_kinds){has_mean, has_mean && shape->tail_span > 0,
                         shape->clip > 0 && columns->square_weights[j] > 0};
}

/* Finds each value's bin by bisection. Several values go at once, so that their waits for memory
 * overlap. NaN gets the last bin. */
static void find_bins(const double *values, int count, const double *cuts, int bins, uint8_t *rungs,
                      int64_t step) {
    for (int first = 0; first < count; first += AT_ONCE) {
        int64_t found[AT_ONCE] = {0};
        for (int64_t half = bins / 2; half; half /= 2)
            for (int k = 0; k < AT_ONCE; k++)
                found[k] += half & -(int64_t)!(values[first + k] <= cuts[found[k] + half - 1]);
        for (int k = 0; k < LESSER(AT_ONCE, count - first); k++)
            rungs[(first + k) * step] = (uint8_t)found[k];
    }
}

/* A value that is not finite scores as the mean does. Returns where the next column's scores go. */
static float *write_scores(const split_columns *columns, int32_t j, const double *values, int count,
                           float *out, int64_t step) {
    const column_shape *shape = columns->shapes + j;
    score_kinds kinds = scores_of(columns, j);
    double weight = columns->mean_weights[j], scores[ROW_BLOCK];
    if (!kinds.mean && !kinds.square) return out;
    double clip = shape->clip, per_typical = 1 / shape->typical;
    for (int k = 0; k < count; k++)
        scores[k] = clamp(offset_of(shape, values[k]) / clip, -1, 1) * per_typical;
    for (int k = 0; kinds.mean && k < count; k++)
        out[k * step] = isfinite(values[k]) ? (float)(weight * (scores[k] - shape->mean)) : 0;
    out += kinds.mean;
    for (int k = 0; kinds.tail && k < count; k++) {
        double offset = isfinite(values[k]) ? offset_of(shape, values[k]) : 0;
        double tail = (offset - clamp(offset, -clip, clip)) / shape->tail_span;
        out[k * step] = (float)(weight * per_typical * tail);
    }
    out += kinds.tail;
    weight = columns->square_weights[j] / shape->square_deviation;
    for (int k = 0; kinds.square && k < count; k++)
        out[k * step] = isfinite(values[k])
                            ? (float)(weight * (scores[k] * scores[k] - shape->mean_square))
                            : 0;
    return out + kinds.square;
}

static void encode_blocks(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const encoding *self = context;
    const split_columns *columns = self->columns;
    const split_table *table = self->table;
    double values[ROW_BLOCK] = {0};
    for (int64_t block = begin; block < end && !shared_load(&self->job->halted); block++) {
        int64_t first = block * ROW_BLOCK;
        int count = (int)LESSER(ROW_BLOCK, table->rows - first);
        float *scores = table->values + first * table->scores;
        uint8_t *rungs = table->rungs + first * table->ladders;
        for (int32_t j = 0; j < columns->number_count; j++) {
            number_column column = columns->numbers[j];
            for (int k = 0; k < count; k++) values[k] = column.values[(first + k) * column.stride];
            scores = write_scores(columns, j, values, count, scores, table->scores);
            if (has_ladder(columns, j))
                find_bins(values, count, columns->shapes[j].cuts, table->bins, rungs++,
                          table->ladders);
        }
    }
}

/* Counts the table's scores and ladders. Returns about how much one row adds to the squared gaps of
 * the means, which a class's weight must exceed. */
static double count_numbers(const split_columns *columns, split_table *table) {
    double noise = 0;
    for (int32_t j = 0; j < columns->number_count; j++) {
        score_kinds kinds = scores_of(columns, j);
        table->scores += kinds.mean + kinds.tail + kinds.square;
        table->ladders += has_ladder(columns, j);
        noise += kinds.mean * columns->mean_weights[j] * columns->mean_weights[j];
    }
    return noise;
}

int64_t spencer_sums_per_group(const split_columns *columns) {
    split_table table = {.bins = columns->bins, .features = columns->features};
    count_numbers(columns, &table);
    return sums_per_group(&table);
}

static void encode_numbers(spencer_job *job, const split_columns *columns, split_table *table) {
    table->values = TAKE(job, table->rows * table->scores, float);
    table->rungs = TAKE(job, table->rows * table->ladders, uint8_t);
    table->heights = TAKE(job, (int64_t)table->ladders * table->bins, float);
    table->ladder_weights = TAKE(job, table->ladders, float);
    for (int64_t j = 0, ladder = 0; !job->status && j < columns->number_count; j++) {
        if (!has_ladder(columns, (int32_t)j)) continue;
        float weight = (float)(columns->ladder_weights[j] * columns->ladder_weights[j]);
        for (int32_t bin = 0; bin < table->bins; bin++)
            table->heights[ladder * table->bins + bin] = weight * columns->shapes[j].heights[bin];
        table->ladder_weights[ladder++] = weight;
    }
    encoding self = {columns, table, job};
    spencer_parallel(job, divide_up(table->rows, ROW_BLOCK),
                     40.0 * ROW_BLOCK * columns->number_count, encode_blocks, &self);
    if (!spencer_poll(job)) table->scores = table->ladders = 0;
}

static void encode_features(spencer_job *job, const split_columns *columns, split_table *table,
                            double noise) {
    int64_t entries = columns->starts ? columns->starts[table->rows] : 0;
    for (int32_t j = 0; j < columns->class_count; j++)
        for (int64_t r = 0; r < table->rows; r++) entries += columns->classes[j].codes[r] >= 0;
    table->starts = TAKE(job, table->rows + 1, int64_t);
    table->entries = TAKE(job, entries, int32_t);
    table->amounts = columns->amounts || columns->factors ? TAKE(job, entries, float) : NULL;
    table->about = TAKE(job, table->features, split_feature);
    table->feature_weights = TAKE(job, table->features, float);
    if (job->status) return;
    for (int32_t f = 0; f < table->features; f++) {
        int32_t traits = table->about[f].traits = columns->traits[f];
        double weight = columns->feature_weights[f] * columns->feature_weights[f];
        if (traits & (IS_STRATUM | IS_APART)) weight = RULE_WEIGHT;
        table->feature_weights[f] =
            (float)(traits & (IS_COUNTED | IS_STRATUM | IS_APART) ? weight * (COUNT_WEIGHT + noise)
                                                                  : weight);
    }
    entries = 0;
    for (int64_t r = 0; r < table->rows; table->starts[++r] = entries) {
        for (int32_t j = 0; j < columns->class_count; j++) {
            if (columns->classes[j].codes[r] < 0) continue;
            if (table->amounts) table->amounts[entries] = 1;
            table->entries[entries++] = columns->classes[j].first + columns->classes[j].codes[r];
        }
        for (int64_t at = columns->starts ? columns->starts[r] : 0;
             columns->starts && at < columns->starts[r + 1]; at++) {
            if (table->amounts)
                table->amounts[entries] = columns->amounts ? columns->amounts[at] : 1;
            table->entries[entries++] = columns->entries[at];
        }
        for (int64_t at = table->starts[r]; columns->factors && at < entries; at++)
            if (!columns->traits[table->entries[at]])
                table->amounts[at] *= (float)columns->factors[r];
    }
}

/* Adds a row's features to its unit's. Strata and sets to keep apart count the unit's rows, or with
 * `counts_units` just 1. Other features are weighted by the row's mass. */
static void merge_entries(const split_table *rows, int64_t row, float mass, bool counts_units,
                          int64_t *place_of, split_table *table, int64_t unit) {
    EACH_ENTRY(rows, row, at) {
        int32_t feature = rows->entries[at];
        if (place_of[feature] <= table->starts[unit]) {
            table->entries[table->starts[unit + 1]] = feature;
            place_of[feature] = ++table->starts[unit + 1];
        }
        bool is_rule = rows->about[feature].traits & (IS_STRATUM | IS_APART);
        float *amount = table->amounts + place_of[feature] - 1;
        *amount = !is_rule ? *amount + mass * amount_at(rows, at) : counts_units ? 1 : *amount + 1;
    }
}

static split_table merge_rows(spencer_job *job, const split_columns *columns, split_table rows,
                              bool counts_units) {
    split_table table = rows;
    int64_t units = table.units = columns->unit ? columns->units : rows.rows;
    int32_t *order = columns->unit ? TAKE(job, rows.rows, int32_t) : NULL;
    int64_t *firsts =
        order ? spencer_sort_by_key(job, NULL, rows.rows, columns->unit, units, order) : NULL;
    /* Where each feature was last written, plus one. */
    int64_t *place_of = TAKE(job, table.features, int64_t);
    table.masses = TAKE(job, units, double);
    table.first_rows = TAKE(job, units + 1, int32_t);
    table.row_masses = columns->row_masses ? TAKE(job, rows.rows, float) : NULL;
    table.stratum = rows.stratum ? TAKE(job, units, int32_t) : NULL;
    table.points = NULL, table.dimensions = 0;
    if (order) {
        table.values = TAKE(job, units * table.scores, float);
        table.rungs = TAKE(job, rows.rows * table.ladders, uint8_t);
    }
    if (rows.starts) {
        table.starts = TAKE(job, units + 1, int64_t);
        table.entries = TAKE(job, entry_count(&rows), int32_t);
        table.amounts = TAKE(job, entry_count(&rows), float);
    }
    for (int64_t unit = 0, place = 0; !job->status && unit < units; unit++) {
        table.first_rows[unit + 1] = (int32_t)(order ? firsts[unit + 1] : unit + 1);
        if (table.starts) table.starts[unit + 1] = table.starts[unit];
        for (; place < table.first_rows[unit + 1]; place++) {
            int64_t row = order ? order[place] : place;
            double mass = columns->row_masses ? columns->row_masses[row] : 1;
            table.masses[unit] += mass;
            if (table.row_masses) table.row_masses[place] = (float)mass;
            if (table.stratum) table.stratum[unit] = rows.stratum[row];
            for (int32_t j = 0; j < table.scores; j++) {
                float *sum = table.values + unit * table.scores + j;
                *sum = (order ? *sum : 0) + (float)mass * rows.values[row * table.scores + j];
            }
            if (order)
                memcpy(table.rungs + place * table.ladders, rows.rungs + row * table.ladders,
                       (size_t)table.ladders);
            merge_entries(&rows, row, (float)mass, counts_units, place_of, &table, unit);
        }
    }
    void *spent[] = {order,
                     firsts,
                     place_of,
                     rows.starts,
                     rows.entries,
                     rows.amounts,
                     order ? rows.values : NULL,
                     order ? rows.rungs : NULL};
    for (size_t k = 0; k < sizeof spent / sizeof *spent; k++) spencer_give_back(job, spent[k]);
    return table;
}

split_table spencer_encode(spencer_job *job, const split_columns *columns, bool counts_units) {
    split_table table = {.units = columns->rows,
                         .rows = columns->rows,
                         .bins = columns->bins,
                         .features = columns->features,
                         .dimensions = columns->dimensions,
                         .points = (float *)columns->points,
                         .stratum = (int32_t *)columns->stratum,
                         .strata = columns->stratum ? columns->strata : 1};
    double noise = count_numbers(columns, &table);
    encode_numbers(job, columns, &table);
    if (table.features) encode_features(job, columns, &table, noise);
    if (columns->unit || columns->row_masses) table = merge_rows(job, columns, table, counts_units);
    if (!job->status) spencer_count_features(&table);
    return table;
}
