#include "split/shape.h"

#include "runtime/random.h"
#include "split/tuning.h"

enum { ROW_BLOCK = 512, FEWEST_BINS = 16, MOST_ROUNDS = 200 };

typedef struct surveying {
    const number_column *columns;
    int64_t count, rows;
    column_extent *extents; /* for each thread */
} surveying;

/* A block of rows stays in the cache while each of its columns is read. */
static void survey_blocks(void *context, int64_t begin, int64_t end, int worker) {
    const surveying *self = context;
    for (int64_t block = begin; block < end; block++) {
        int64_t first = block * ROW_BLOCK, last = LESSER(first + ROW_BLOCK, self->rows);
        for (int64_t j = 0; j < self->count; j++) {
            column_extent *extent = self->extents + worker * self->count + j;
            double low = extent->low, high = extent->high;
            int64_t finite = 0;
            for (int64_t r = first; r < last; r++) {
                double value = self->columns[j].values[r * self->columns[j].stride];
                if (!isfinite(value)) continue;
                low = LESSER(low, value), high = GREATER(high, value), finite++;
            }
            *extent = (column_extent){low, high, extent->finite + (double)finite};
        }
    }
}

void spencer_survey_columns(spencer_job *job, const number_column *columns, int64_t count,
                            int64_t rows, column_extent *extents, double *samples) {
    int64_t threads = job->threads, sampled = LESSER(rows, SAMPLED_ROWS);
    surveying self = {columns, count, rows, TAKE(job, threads * count, column_extent)};
    if (job->status) return;
    for (int64_t k = 0; k < threads * count; k++)
        extents[k % count] = self.extents[k] = (column_extent){INFINITY, -INFINITY, 0};
    spencer_parallel(job, divide_up(rows, ROW_BLOCK), 6.0 * ROW_BLOCK * (double)count,
                     survey_blocks, &self);
    for (int64_t k = 0; k < threads * count; k++) {
        column_extent *all = extents + k % count, own = self.extents[k];
        *all = (column_extent){LESSER(all->low, own.low), GREATER(all->high, own.high),
                               all->finite + own.finite};
    }
    spencer_give_back(job, self.extents);
    /* One row from each stretch, so that neither an order nor a period in the rows misleads. */
    spencer_random random = {0};
    for (int64_t k = 0; k < sampled; k++) {
        int64_t first = k * rows / sampled;
        int64_t row = first + random_below(&random, (k + 1) * rows / sampled - first);
        for (int64_t j = 0; j < count; j++)
            samples[j * sampled + k] = columns[j].values[row * columns[j].stride];
    }
}

int32_t spencer_bins_for(double largest_group) {
    int32_t bins = FEWEST_BINS;
    while (bins < MOST_BINS && bins < BINS_PER_ROW * largest_group) bins *= 2;
    return bins;
}

typedef struct fitting {
    const double *sample;
    int64_t count;
    column_extent extent;
    column_shape *shape;
} fitting;

typedef struct clipped_sums {
    double total, squares, fourths, off_base, beyond;
} clipped_sums;

static void add_clipped(clipped_sums *sums, double ratio, double rows) {
    double clipped = clamp(ratio, -1, 1), square = clipped * clipped;
    sums->total += rows * clipped, sums->squares += rows * square;
    sums->fourths += rows * square * square;
    sums->off_base += rows * (ratio != 0), sums->beyond += rows * (fabs(ratio) >= 1);
}

/* Sums of the capped offsets over the clip, estimated for the whole column from the sample. The
 * column's least or greatest value counts as one more row if the sample missed it. */
static clipped_sums sum_clipped(const fitting *self, double clip) {
    clipped_sums sums = {0};
    double rows = self->extent.finite / (double)self->count;
    for (int64_t k = 0; k < self->count; k++)
        add_clipped(&sums, offset_of(self->shape, self->sample[k]) / clip, rows);
    if (self->extent.low < self->sample[0])
        add_clipped(&sums, offset_of(self->shape, self->extent.low) / clip, 1);
    if (self->extent.high > self->sample[self->count - 1])
        add_clipped(&sums, offset_of(self->shape, self->extent.high) / clip, 1);
    return sums;
}

/* The largest clip at which no row has more than 1 / parts of the column's sum of squares. To
 * offset a larger value, a search would put the opposite extremes in its group, and distort
 * that. */
static double find_clip(const fitting *self, double farthest, double parts) {
    double clip = farthest;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        clipped_sums sums = sum_clipped(self, clip);
        if (sums.squares >= parts * 0.99 || sums.beyond >= sums.off_base) break;
        /* This would be the answer if it capped no further row. The floor is for an outlier so
         * large that the other rows' squares vanish beside it. */
        double within = GREATER(sums.squares - sums.beyond, 1e-12 * sums.beyond);
        double next = clip * sqrt(within / (parts - sums.beyond));
        if (!(next > 0)) break;
        clip = next;
    }
    return farthest / MILD_TAIL < clip ? farthest : clip;
}

static int64_t tie_end(const fitting *self, int64_t first) {
    int64_t end = first + 1;
    while (end < self->count && self->sample[end] == self->sample[first]) end++;
    return end;
}

/* Sets the cuts at quantiles of the sample, and the bins' heights. Returns the widest step between
 * two neighboring scores, or 0 if there are only a few distinct values. */
static double place_cuts(const fitting *self, const shape_aim *aim) {
    column_shape *shape = self->shape;
    double count = (double)self->count, largest_tie = GREATER(LARGEST_TIE * count, 1);
    double total = 0, before = 0, widest = 0, weights[MOST_BINS] = {0};
    int64_t values = 0;
    for (int64_t first = 0, end; first < self->count; first = end, values++)
        total += LESSER((double)((end = tie_end(self, first)) - first), largest_tie);
    int last_bin = 0;
    double since_cut = 0;
    for (int64_t first = 0, end; first < self->count; first = end) {
        double width = LESSER((double)((end = tie_end(self, first)) - first), largest_tie);
        int bin = (int)((before + width / 2) / total * aim->bins);
        if (first) {
            double lower = self->sample[first - 1], below = (double)first / count;
            widest = GREATER(widest, score_of(shape, self->sample[first]) - score_of(shape, lower));
            /* A cut near either end weighs more: one row is a larger share of the few beyond it,
             * and the ends decide the variance. */
            if (bin > last_bin)
                weights[last_bin] = (since_cut + width) /
                                    sqrt(GREATER(LESSER(below, 1 - below), 1 / aim->smallest));
            for (; last_bin < bin; last_bin++) shape->cuts[last_bin] = lower, since_cut = 0;
        }
        before += width, since_cut += width;
    }
    while (last_bin < MOST_BINS) shape->cuts[last_bin++] = INFINITY;
    for (int bin = 1; bin < aim->bins; bin++)
        shape->heights[bin] = shape->heights[bin - 1] + (float)weights[bin - 1];
    return values > 8 ? widest : 0;
}

void spencer_fit_shape(const double *sample, int64_t count, column_extent extent,
                       const shape_aim *aim, column_shape *shape) {
    memset(shape, 0, sizeof *shape);
    if (!(extent.low < extent.high)) return;
    while (count && !isfinite(sample[count - 1])) count--;
    while (count && !isfinite(sample[0])) sample++, count--;
    const double ends[2] = {extent.low, extent.high};
    fitting self = {count ? sample : ends, count ? count : 2, extent, shape};
    shape->base = self.sample[(self.count - 1) / 2];
    double farthest = GREATER(-offset_of(shape, extent.low), offset_of(shape, extent.high));
    if (!(farthest > 0)) return;
    double parts = LESSER(ROWS_PER_GROUP * aim->rows / aim->smallest,
                          extent.finite / (NEAREST_CLIP * NEAREST_CLIP));
    shape->clip = aim->bins ? find_clip(&self, farthest, parts) : farthest;
    if (shape->clip < farthest)
        shape->tail_span = GREATER(shape->clip, (farthest - shape->clip) / LONGEST_TAIL);
    clipped_sums sums = sum_clipped(&self, shape->clip);
    double mean = sums.total / extent.finite, square = sums.squares / extent.finite;
    /* When distributions are matched, only rows off the median set the typical offset. In a column
     * that is mostly one value, the others would else get huge scores, and outweigh all other
     * columns. */
    double unit =
        aim->bins ? sums.squares / sums.off_base : GREATER(square - mean * mean, square / 4);
    shape->typical = sqrt(unit);
    shape->mean = mean / shape->typical, shape->mean_square = square / unit;
    shape->square_deviation =
        sqrt(GREATER(sums.fourths / extent.finite - square * square, 1e-6 * square * square)) /
        unit;
    if (!aim->bins) return;
    bool has_two_peaks = place_cuts(&self, aim) > 1;
    bool is_heavy =
        shape->tail_span && (farthest - shape->clip) / shape->tail_span > shape->typical;
    double weight = clamp(CUTS_PER_COLUMN * (double)aim->columns, CUTS_WEIGHT, MOST_CUTS_WEIGHT);
    if (has_two_peaks || is_heavy) weight = GREATER(weight, HEAVY_CUTS_WEIGHT);
    double top = shape->heights[aim->bins - 1];
    for (int bin = 0; top > 0 && bin < aim->bins; bin++)
        shape->heights[bin] = (float)(shape->heights[bin] * weight / top);
}
