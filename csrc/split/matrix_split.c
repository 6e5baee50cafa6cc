#include "split/matrix_split.h"

#include "runtime/ranked.h"
#include "split/draws.h"

static int by_value(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* A dense matrix of doubles is read in place, and any other is copied. */
static number_column *list_columns(spencer_job *job, const spencer_source *source) {
    const spencer_matrix *view = &source->view;
    bool is_in_place = !source->sparse && view->value_type == SPENCER_FLOAT64;
    if (!is_in_place && exceeds_memory(8.0 * (double)view->rows * (double)view->columns))
        spencer_fail(job, SPENCER_ERROR_MEMORY, -1, -1);
    const double *values = is_in_place ? view->values : spencer_read_columns(job, source);
    number_column *columns = TAKE(job, view->columns, number_column);
    for (int64_t j = 0; !job->status && j < view->columns; j++)
        columns[j] = is_in_place
                         ? (number_column){values + j * view->column_stride, view->row_stride}
                         : (number_column){values + j * view->rows, 1};
    return columns;
}

/* Numbers the distinct values as they appear, through a hash table, and returns how many. */
static int32_t number_classes(spencer_job *job, number_column column, int64_t rows,
                              int32_t *codes) {
    int64_t room = 2;
    while (room < 2 * rows) room *= 2;
    /* Plus one, or 0 for an empty slot. */
    int32_t *first_row_of = TAKE(job, room, int32_t), count = 0;
    for (int32_t row = 0; !job->status && row < rows; row++) {
        double value = column.values[row * column.stride] + 0.0; /* -0 becomes 0 */
        uint64_t at;
        memcpy(&at, &value, sizeof at);
        at = random_mix(at) & (uint64_t)(room - 1);
        while (first_row_of[at] && column.values[(first_row_of[at] - 1) * column.stride] != value)
            at = (at + 1) & (uint64_t)(room - 1);
        if (!first_row_of[at]) first_row_of[at] = row + 1, codes[row] = count++;
        codes[row] = codes[first_row_of[at] - 1];
    }
    spencer_give_back(job, first_row_of);
    return count;
}

static double *take_ones(spencer_job *job, int64_t count) {
    double *ones = TAKE(job, count, double);
    for (int64_t k = 0; ones && k < count; k++) ones[k] = 1;
    return ones;
}

/* Turns the columns of classes into features, and moves the others to the front of `all`. The
 * column with the most classes gives the strata of the deal. */
static void add_classes(spencer_job *job, number_column *all, int64_t count,
                        const uint8_t *is_class, split_columns *columns) {
    class_column *classes = TAKE(job, count, class_column);
    for (int64_t j = 0; !job->status && j < count; j++) {
        if (!is_class || !is_class[j]) {
            all[columns->number_count++] = all[j];
            continue;
        }
        int32_t *codes = TAKE(job, columns->rows, int32_t);
        int32_t levels = number_classes(job, all[j], columns->rows, codes);
        if (levels > INT32_MAX - columns->features) spencer_fail(job, SPENCER_ERROR_MEMORY, -1, -1);
        if (levels == columns->rows || !spencer_poll(job)) continue;
        classes[columns->class_count++] = (class_column){codes, columns->features};
        columns->features += levels;
        if (levels > columns->strata) columns->stratum = codes, columns->strata = levels;
    }
    uint8_t *traits = TAKE(job, columns->features, uint8_t);
    if (traits) memset(traits, IS_COUNTED | IS_CLASS, (size_t)columns->features);
    columns->numbers = all, columns->classes = classes, columns->traits = traits;
    columns->feature_weights = take_ones(job, columns->features);
}

static void add_shapes(spencer_job *job, const split_goal *goal, split_columns *columns) {
    int64_t count = columns->number_count, sampled = LESSER(columns->rows, SAMPLED_ROWS);
    shape_aim aim = {count, goal->all_sizes, goal->largest_size,
                     spencer_bins_for(goal->largest_size)};
    for (int32_t g = 0; g < goal->groups; g++) aim.smallest = LESSER(aim.smallest, goal->sizes[g]);
    column_extent *extents = TAKE(job, count, column_extent);
    column_shape *shapes = TAKE(job, count, column_shape);
    double *samples = TAKE(job, count * sampled, double);
    spencer_survey_columns(job, columns->numbers, count, columns->rows, extents, samples);
    for (int64_t j = 0; j < count && spencer_poll(job); j++) {
        qsort(samples + j * sampled, (size_t)sampled, sizeof *samples, by_value);
        spencer_fit_shape(samples + j * sampled, sampled, extents[j], &aim, shapes + j);
    }
    columns->bins = aim.bins, columns->shapes = shapes;
    columns->mean_weights = columns->ladder_weights = take_ones(job, count);
    columns->square_weights = TAKE(job, count, double);
}

void spencer_split_matrix(spencer_job *job, spencer_source *source, const spencer_splitting *wanted,
                          const double *sizes, int32_t *groups, spencer_info *info) {
    int32_t count = (int32_t)wanted->groups;
    spencer_survey survey = spencer_admit(job, source, NULL);
    info->largest_entry = survey_largest(&survey) / source->factor;
    source->factor = 1; /* each column has its own scale */
    split_columns columns = {.rows = source->view.rows};
    split_goal goal = spencer_goal(count, sizes, NULL);
    add_classes(job, list_columns(job, source), source->view.columns, wanted->is_class, &columns);
    add_shapes(job, &goal, &columns);
    double *shares = TAKE(job, count, double);
    if (job->status) return;
    for (int32_t g = 0; g < count; g++)
        shares[g] = wanted->sizes ? sizes[g] / goal.all_sizes : 1.0 / count;
    split_request request = {count, sizes, shares, .draws = 1, .largest_gap = &info->discrepancy};
    spencer_draw_splits(job, &columns, &request, groups);
}
