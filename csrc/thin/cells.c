/* Puts near rows side by side, as a k-d tree does: it cuts them in two along the column in which
 * they vary most, again and again. */
#include "thin/thin.h"
#include "thin/tuning.h"

typedef struct cutting {
    thin_cell *cell;
    float *keys;  /* each row's value in the column that is being cut */
    double *sums; /* for each column, of offsets and of their squares */
} cutting;

static int64_t widest_column(const cutting *self, int64_t begin, int64_t end) {
    const point_cloud *cloud = self->cell->cloud;
    const int32_t *rows = self->cell->rows + begin;
    int64_t columns = cloud->dimensions, widest = 0;
    /* The first cuts matter most, and a larger sample costs them nothing. */
    int64_t sampled = LESSER(end - begin, (int64_t)WIDTH_SAMPLE + (end - begin) / 64);
    double *sums = self->sums, *squares = sums + columns;
    const float *origin = point_of(cloud, rows[0]);
    memset(sums, 0, 2 * (size_t)columns * sizeof *sums);
    for (int64_t k = 0; k < sampled; k++) {
        const float *point = point_of(cloud, rows[k * ((end - begin) / sampled)]);
        for (int64_t j = 0; j < columns; j++) {
            double offset = point[j] - origin[j];
            sums[j] += offset, squares[j] += offset * offset;
        }
    }
    for (int64_t j = 0; j < columns; j++) {
        squares[j] -= sums[j] * sums[j] / (double)sampled;
        if (squares[j] > squares[widest]) widest = j;
    }
    return widest;
}

/* Rearranges the rows so that none before `middle` is above any from there on, in the column that
 * varies most. This is Hoare's quickselect. */
static void cut(const cutting *self, int64_t begin, int64_t middle, int64_t end) {
    thin_cell *cell = self->cell;
    int32_t *rows = cell->rows;
    float *keys = self->keys;
    int64_t column = widest_column(self, begin, end);
    for (int64_t at = begin; at < end; at++) keys[at] = point_of(cell->cloud, rows[at])[column];
    for (int64_t last = end - 1; begin < last && spencer_pace(cell->job, last - begin);) {
        float pivot = keys[begin + random_below(&cell->random, last - begin + 1)];
        int64_t low = begin, high = last;
        while (low <= high) {
            while (keys[low] < pivot) low++;
            while (keys[high] > pivot) high--;
            if (low > high) break;
            float key = keys[low];
            int32_t row = rows[low];
            keys[low] = keys[high], rows[low++] = rows[high];
            keys[high] = key, rows[high--] = row;
        }
        if (high < middle) begin = low;
        if (middle < low) last = high;
    }
}

static void cut_at_starts(const cutting *self, const int64_t *starts, int64_t cells) {
    if (cells < 2 || !spencer_poll(self->cell->job)) return;
    cut(self, starts[0], starts[cells / 2], starts[cells]);
    cut_at_starts(self, starts, cells / 2);
    cut_at_starts(self, starts + cells / 2, cells - cells / 2);
}

static void cut_into_pairs(const cutting *self, int64_t begin, int64_t end) {
    if (end - begin <= 2 || !spencer_pace(self->cell->job, self->cell->cloud->dimensions)) return;
    int64_t first = 2;
    while (3 * first < end - begin) first *= 2;
    cut(self, begin, begin + first, end);
    cut_into_pairs(self, begin, begin + first);
    cut_into_pairs(self, begin + first, end);
}

static cutting open_cutting(thin_cell *cell) {
    float *keys = TAKE(cell->job, cell->count, float);
    return (cutting){cell, keys, TAKE(cell->job, 2 * cell->cloud->dimensions, double)};
}

void spencer_cut_cells(thin_cell *whole, const int64_t *starts, int64_t cells) {
    int64_t mark = whole->job->blocks_taken;
    cutting self = open_cutting(whole);
    cut_at_starts(&self, starts, cells);
    spencer_release(whole->job, mark);
}

void spencer_line_up(thin_cell *cell) {
    int64_t mark = cell->job->blocks_taken;
    cutting self = open_cutting(cell);
    cut_into_pairs(&self, 0, cell->count);
    spencer_release(cell->job, mark);
}
