/* Lowers the largest gaps, by simulated annealing of exchanges between near rows. The cost is the
 * sum of a high power of the gaps, which stands in for their maximum. An exchange changes only the
 * gaps between its two rows, so threads can search separate windows of the order. The windows shift
 * from round to round, and those with larger gaps get more tries. */
#include "order/order.h"
#include "order/tuning.h"
#include "runtime/ranked.h"

enum { WINDOW = 256 };

typedef struct smoothing {
    order_search *search;
    int64_t width;          /* the values, and then the features */
    double *means, *scales; /* a feature's scale is the root of its weight */
    float *rooms;           /* for each thread, a window's rows and gaps */
    double *running;        /* for each thread, the gaps of one beginning */
    /* Of this round. */
    int64_t windows, shift;
    double *first_gaps;
    ranked *peaks; /* each window's largest gap */
    double *tries;
    double unit, heat; /* gaps are measured in `unit`, the median of the peaks */
    bool is_sharp;     /* the power is 16, and otherwise 8 */
    uint64_t seed;
} smoothing;

static int64_t window_start(const smoothing *self, int64_t window) {
    return LESSER(GREATER(window * WINDOW - self->shift, 0), self->search->table->rows);
}

static void write_row(const smoothing *self, int64_t row, float *line) {
    const order_search *search = self->search;
    const split_table *table = search->table;
    memcpy(line, values_of(search, row), (size_t)search->width * sizeof *line);
    memset(line + search->width, 0, (size_t)(self->width - search->width) * sizeof *line);
    EACH_ENTRY(table, row, at)
    line[search->width + table->entries[at]] +=
        (float)(amount_at(table, at) * self->scales[table->entries[at]]);
}

/* Finds each window's first gaps and its peak. Returns the largest, or infinity if the job stops.
 */
static double survey(smoothing *self) {
    const order_search *search = self->search;
    double *gaps = memset(self->running, 0, (size_t)self->width * sizeof *gaps), worst = 0;
    self->windows = divide_up(search->table->rows + self->shift, WINDOW);
    for (int64_t window = 0; window < self->windows; window++) {
        double peaks[8] = {0};
        if (!spencer_pace(search->job, WINDOW * self->width)) return INFINITY;
        memcpy(self->first_gaps + window * self->width, gaps, (size_t)self->width * sizeof *gaps);
        for (int64_t at = window_start(self, window); at < window_start(self, window + 1); at++) {
            PREFETCH(values_of(search, search->order[LESSER(at + 16, search->table->rows - 1)]));
            write_row(self, search->order[at], self->rooms);
            for (int64_t j = 0; j < self->width; j += 8) {
                for (int k = 0; k < 8; k++) {
                    double gap = fabs(gaps[j + k] += self->rooms[j + k] - self->means[j + k]);
                    peaks[k] = GREATER(gap, peaks[k]);
                }
            }
        }
        for (int k = 1; k < 8; k++) peaks[0] = GREATER(peaks[0], peaks[k]);
        self->peaks[window] = (ranked){peaks[0], (int32_t)window};
        worst = GREATER(worst, peaks[0]);
    }
    return worst;
}

/* Half of the tries go evenly to all windows, and half by their peaks. A peak's claim is capped,
 * since one outlier makes a peak that no search can lower. */
static void share_tries(smoothing *self, double tries_per_row) {
    double total = 0;
    sort_ranked(self->peaks, self->windows);
    self->unit = self->peaks[self->windows / 2].key;
    if (!self->unit) self->unit = self->peaks[self->windows - 1].key;
    for (int64_t k = 0; k < self->windows; k++) {
        double claim = LESSER(self->peaks[k].key / self->unit, 1.6);
        for (int squarings = 0; squarings < 3; squarings++) claim *= claim;
        total += self->tries[self->peaks[k].first] = claim;
    }
    for (int64_t k = 0; k < self->windows; k++)
        self->tries[k] = tries_per_row * (1 + self->tries[k] * (double)self->windows / total) / 2;
}

/* Copies a window's centered rows to `rows`. Row k of `gaps` gets the gaps of the beginning that
 * ends with the window's row k. Both are divided by `unit`. */
static void load_window(const smoothing *self, int64_t window, float *rows, float *gaps,
                        double *running) {
    int64_t begin = window_start(self, window), width = self->width;
    double per_unit = 1 / self->unit;
    memcpy(running, self->first_gaps + window * width, (size_t)width * sizeof *running);
    for (int64_t k = 0; k < window_start(self, window + 1) - begin; k++) {
        float *row = rows + k * width;
        write_row(self, self->search->order[begin + k], row);
        for (int64_t j = 0; j < width; j++) {
            double step = row[j] - self->means[j];
            gaps[k * width + j] = (float)clamp((running[j] += step) * per_unit, -1e15, 1e15);
            row[j] = (float)clamp(step * per_unit, -1e15, 1e15);
        }
    }
}

static double median_of(const float *costs, int64_t count) {
    enum { SAMPLED = 15 };
    ranked sample[SAMPLED];
    for (int32_t k = 0; k < SAMPLED; k++) sample[k] = (ranked){costs[k * count / SAMPLED], k};
    sort_ranked(sample, SAMPLED);
    return sample[SAMPLED / 2].key;
}

static void smooth_window(const smoothing *self, int64_t window, int worker) {
    spencer_job *job = self->search->job;
    const spencer_kernels *kernels = job->kernels;
    int64_t begin = window_start(self, window), length = window_start(self, window + 1) - begin;
    int64_t width = self->width;
    if (length < 2) return;
    float *rows = self->rooms + worker * 2 * WINDOW * width, *gaps = rows + WINDOW * width;
    float costs[WINDOW], trial[WINDOW];
    /* Position k now has the row that was loaded as held[k]. */
    int32_t held[WINDOW], *order = self->search->order + begin;
    spencer_random random = {random_mix(self->seed + (uint64_t)window)};
    load_window(self, window, rows, gaps, self->running + worker * width);
    for (int32_t k = 0; k < length; k++) held[k] = k;
    kernels->exchange_powers(gaps, length, rows, rows, width, self->is_sharp, INFINITY, costs);
    double heat = self->heat * median_of(costs, length - 1);
    for (int64_t done = 1; (double)done <= self->tries[window] * (double)length; done++) {
        if (done % 1024 == 0 && (spencer_task_cancelled(job, worker) || shared_load(&job->halted)))
            return;
        int64_t place = random_below(&random, length - 1);
        for (int k = 1; k < RIVALS; k++) {
            int64_t rival = random_below(&random, length - 1);
            place = costs[rival] > costs[place] ? rival : place;
        }
        /* Near rows are cheaper to try, and more often fit. */
        double far = random_uniform(&random);
        int64_t span = 1 + (int64_t)(far * far * LESSER(REACH, (double)length - 1));
        int64_t first = place - random_below(&random, span);
        first = LESSER(GREATER(first, 0), length - 1 - span);
        int64_t last = first + span;
        float limit = (float)(heat * random_exponential(&random));
        for (int64_t k = first; k < last; k++) limit += costs[k];
        const float *leaving = rows + held[first] * width, *coming = rows + held[last] * width;
        if (!kernels->exchange_powers(gaps + first * width, span, leaving, coming, width,
                                      self->is_sharp, limit, trial))
            continue;
        kernels->add_exchange(gaps + first * width, span, leaving, coming, width, 1);
        memcpy(costs + first, trial, (size_t)span * sizeof *trial);
        int32_t line = held[first], row = order[first];
        held[first] = held[last], order[first] = order[last];
        held[last] = line, order[last] = row;
    }
}

static void smooth_windows(void *context, int64_t begin, int64_t end, int worker) {
    const smoothing *self = context;
    for (int64_t window = begin; window < end && !shared_load(&self->search->job->halted); window++)
        smooth_window(self, window, worker);
}

static smoothing open_smoothing(order_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t width = search->width + round_up(table->features, 8);
    int64_t windows = table->rows / WINDOW + 2;
    smoothing self = {search, width};
    self.means = TAKE(job, width, double), self.scales = TAKE(job, table->features, double);
    self.rooms = TAKE(job, job->threads * 2 * WINDOW * width, float);
    self.running = TAKE(job, job->threads * width, double);
    self.first_gaps = TAKE(job, windows * width, double);
    self.peaks = TAKE(job, windows, ranked), self.tries = TAKE(job, windows, double);
    if (job->status) return self;
    memcpy(self.means, search->means, (size_t)search->width * sizeof *self.means);
    for (int64_t f = 0; f < table->features; f++) {
        self.scales[f] = sqrtf(table->feature_weights[f]);
        self.means[search->width + f] = self.scales[f] * share_of_feature(table, f);
    }
    return self;
}

double spencer_smooth_order(order_search *search, double heat) {
    spencer_job *job = search->job;
    int64_t rows = search->table->rows;
    size_t bytes = (size_t)rows * sizeof *search->order;
    int64_t mark = job->blocks_taken;
    smoothing self = open_smoothing(search);
    int32_t *best = TAKE(job, rows, int32_t);
    if (job->status) return INFINITY;
    double work = (double)self.width / 8 + TRY_WORK, least = INFINITY;
    double tries = clamp(SMOOTHING_WORK / (work * (double)rows), FEWEST_TRIES, TRIES_PER_ROW);
    tries *= search->effort / ROUNDS;
    for (int round = 0;; round++) {
        self.shift = rows > WINDOW ? random_below(&search->random, WINDOW) : 0;
        double worst = survey(&self);
        if (worst <= least && (worst < INFINITY || !round))
            least = worst, memcpy(best, search->order, bytes);
        if (round == ROUNDS || !worst || !spencer_poll(job)) break;
        share_tries(&self, tries);
        job->fraction = round / ROUNDS;
        self.is_sharp = round >= SOFT_ROUNDS, self.heat = heat * (1 - (round + 1) / ROUNDS);
        self.seed = random_bits(&search->random);
        spencer_parallel(job, self.windows, (1 + 8 * tries) * WINDOW * 8 * work, smooth_windows,
                         &self);
    }
    memcpy(search->order, best, bytes);
    spencer_release(job, mark);
    return least;
}
