#include "split/block.h"

#include "split/tuning.h"

/* A unit of several rows is in no single bin of a ladder. Its rows below each of a few cuts are
 * counted instead, as dense sums. */
enum { ALL_CUTS = 128, FEWEST_CUTS = 8, MOST_CUTS = 32, USUAL_FEATURES = 2048 };

swap_block *spencer_take_block(const likeness *likeness, roster *roster) {
    spencer_job *job = likeness->search->job;
    const split_table *table = likeness->search->table;
    swap_block *self = TAKE(job, 1, swap_block);
    if (job->status) return NULL;
    self->likeness = likeness, self->roster = roster;
    if (table->masses && table->ladders) {
        self->cuts = LESSER(MOST_CUTS, table->bins);
        while (self->cuts > FEWEST_CUTS && self->cuts * table->ladders > ALL_CUTS) self->cuts /= 2;
    }
    self->dense_count = table->scores + self->cuts * table->ladders + (table->masses != NULL);
    int64_t longest = 0;
    for (int64_t unit = 0; table->features > USUAL_FEATURES && unit < table->units; unit++)
        longest = GREATER(longest, first_entry(table, unit + 1) - first_entry(table, unit));
    self->most_used = (int32_t)LESSER(table->features, USUAL_FEATURES + 2 * longest);
    self->pairs = TAKE(job, BLOCK_UNITS * BLOCK_UNITS, float);
    self->dense = TAKE(job, (int64_t)self->dense_count * BLOCK_UNITS, float);
    self->heights = TAKE(job, (int64_t)table->ladders * BLOCK_UNITS, float);
    self->points = TAKE(job, (int64_t)table->dimensions * BLOCK_UNITS, float);
    self->sparse = TAKE(job, (int64_t)self->most_used * BLOCK_UNITS, float);
    /* Each feature's column in `sparse` plus one, or 0 for none. */
    self->column_of = TAKE(job, table->features, int32_t);
    self->used = TAKE(job, self->most_used, int32_t);
    self->columns = TAKE(job, self->most_used, int32_t);
    self->numbers = TAKE(job, (int64_t)self->dense_count + table->ladders + self->most_used, float);
    return self;
}

/* Gives the unit's features columns in the sparse panel. Returns false, and changes nothing, if
 * there may be no room for them. */
static bool admit(swap_block *self, int32_t unit) {
    const split_table *table = self->likeness->search->table;
    int64_t entries = first_entry(table, unit + 1) - first_entry(table, unit);
    if (self->most_used < table->features && self->used_count + entries > self->most_used)
        return false;
    EACH_ENTRY(table, unit, at) {
        int32_t feature = table->entries[at];
        if (!self->column_of[feature])
            self->used[self->used_count] = feature, self->column_of[feature] = ++self->used_count;
    }
    PREFETCH(table->values + (int64_t)unit * table->scores);
    PREFETCH(table->rungs + first_row(table, unit) * table->ladders);
    return true;
}

/* Draws a random unit of a group, and moves it to seat number `drawn`. Those drawn before it have
 * the earlier seats, so none is drawn twice. */
static int32_t draw(roster *roster, int32_t group, int drawn) {
    int32_t *seats = roster->seats + roster->first_seat[group];
    int64_t at = drawn + random_below(&roster->search->random, roster->seated[group] - drawn);
    int32_t unit = seats[at];
    roster->seat_of[seats[at] = seats[drawn]] = (int32_t)at;
    roster->seat_of[seats[drawn] = unit] = drawn;
    return unit;
}

static void draw_units(swap_block *self) {
    roster *roster = self->roster;
    int has_moves = roster->search->goal.size_tier != 0, drawn[2] = {0, 0};
    while (self->used_count) self->column_of[self->used[--self->used_count]] = 0;
    for (int side = 0; drawn[0] + drawn[1] < BLOCK_UNITS - 2 * has_moves; side = !side) {
        if (drawn[side] == roster->seated[self->groups[side]]) side = !side;
        if (drawn[side] == roster->seated[self->groups[side]]) break;
        if (!admit(self, draw(roster, self->groups[side], drawn[side]))) break;
        drawn[side]++;
    }
    self->count = 0;
    for (int side = 0; side < 2; side++) {
        self->first_count = self->count;
        if (has_moves) self->units[self->count++] = NO_UNIT;
        for (int k = 0; k < drawn[side]; k++)
            self->units[self->count++] = seated_unit(roster, self->groups[side], k);
    }
    self->width = (int)round_up(self->count, PANEL_STEP);
}

#define EACH_UNIT(self, at, unit)                                                                  \
    for (int64_t at = 0, unit; at < (self)->count; at++)                                           \
        if ((unit = (self)->units[at]) != NO_UNIT)

/* A gap counts more in the smaller of the two groups. The two sides' weights add up to 2. */
static double side_weight(const swap_block *self, int side) {
    const double *sizes = self->likeness->search->goal.sizes;
    return 2 * sizes[self->groups[!side]] / (sizes[self->groups[0]] + sizes[self->groups[1]]);
}

/* A lead is the first group's weighted gap less the second's. Finds those of `count` sums, from the
 * sum `first` on. */
static void find_leads(const swap_block *self, int64_t first, int count, double *leads) {
    const likeness *likeness = self->likeness;
    int64_t width = sums_per_group(likeness->search->table);
    const double *a = likeness->sums + self->groups[0] * width,
                 *b = likeness->sums + self->groups[1] * width;
    double of_a = side_weight(self, 0), of_b = side_weight(self, 1),
           mass = of_a * a[0] - of_b * b[0];
    for (int64_t at = first; at < first + count; at++)
        leads[at - first] = of_a * a[at] - of_b * b[at] - mass * likeness->averages[at];
}

/* Centers a column of the units' sums and scales it by the root of its weight. Then adds its part
 * to each unit's `own` and `field`. */
static void finish_column(swap_block *self, float *column, double average, double lead,
                          double weight) {
    float root = (float)sqrt(weight), mean = (float)average, pull = (float)(lead * sqrt(weight));
    for (int at = 0; at < self->width; at++) {
        column[at] = root * (column[at] - mean * self->masses[at]);
        self->own[at] += column[at] * column[at];
        self->field[at] += column[at] * pull;
    }
}

static float *add_scores(swap_block *self, float *column, double mean_weight) {
    const split_table *table = self->likeness->search->table;
    for (int64_t j = 0; j < table->scores; j++, column += self->width) {
        double lead;
        find_leads(self, 1 + j, 1, &lead);
        EACH_UNIT(self, at, unit) column[at] = table->values[unit * table->scores + j];
        finish_column(self, column, self->likeness->averages[1 + j], lead, mean_weight);
    }
    return column;
}

/* Adds ladder j. Swapping two rows changes the counts only at the cuts between their bins. So each
 * row needs just its height, and for its field a running sum of the leads over the cuts. */
static void add_ladder(swap_block *self, int64_t j) {
    const split_table *table = self->likeness->search->table;
    const float *heights = table->heights + j * table->bins;
    double leads[MOST_BINS], below = 0, passed = 0;
    find_leads(self, first_bin_sum(table) + j * table->bins, table->bins, leads);
    for (int bin = 0; bin < table->bins; bin++) {
        if (bin) passed -= below * (heights[bin] - heights[bin - 1]);
        below += leads[bin], leads[bin] = passed;
    }
    EACH_UNIT(self, at, unit) {
        uint8_t bin = table->rungs[unit * table->ladders + j];
        self->heights[j * self->width + at] = heights[bin];
        self->field[at] += (float)leads[bin];
    }
}

static float *add_cuts(swap_block *self, int64_t j, float *columns) {
    const split_table *table = self->likeness->search->table;
    const float *heights = table->heights + j * table->bins;
    int64_t first = first_bin_sum(table) + j * table->bins;
    int step = table->bins / self->cuts, shift = 0, width = self->width;
    while (1 << shift < step) shift++;
    EACH_UNIT(self, at, unit) {
        for (int64_t r = first_row(table, unit); r < first_row(table, unit + 1); r++)
            columns[(table->rungs[r * table->ladders + j] >> shift) * width + at] +=
                table->row_masses ? table->row_masses[r] : 1;
        self->work += (double)(first_row(table, unit + 1) - first_row(table, unit)) * 2;
    }
    for (int at = width; at < self->cuts * width; at++) columns[at] += columns[at - width];
    double leads[MOST_BINS], lead = 0, average = 0;
    find_leads(self, first, table->bins, leads);
    for (int bin = 0; bin < table->bins; columns += width) {
        float bottom = heights[bin];
        for (int end = bin + step; bin < end; bin++)
            lead += leads[bin], average += self->likeness->averages[first + bin];
        finish_column(self, columns, average, lead, heights[LESSER(bin, table->bins - 1)] - bottom);
    }
    return columns;
}

/* Evens out the groups' masses like any other sum. That matters where sizes count units, or where
 * they have slack. */
static void add_masses(swap_block *self, float *column) {
    const split_search *search = self->likeness->search;
    const split_goal *goal = &search->goal;
    double lead = 0;
    for (int side = 0; side < 2; side++) {
        int32_t g = self->groups[side];
        double mass = self->likeness->sums[g * sums_per_group(search->table)];
        lead += (1 - 2 * side) * side_weight(self, side) *
                (mass - goal->sizes[g] / goal->all_sizes * search->table->mass);
    }
    memcpy(column, self->masses, (size_t)self->width * sizeof *column);
    finish_column(self, column, 0, lead, goal->size_tier ? SLACK_WEIGHT : 1);
}

/* A feature's lead. If the range allowed for a count excludes its share, the gap is measured from
 * the nearest allowed count instead. */
static double feature_lead(const swap_block *self, int32_t feature) {
    const likeness *likeness = self->likeness;
    const split_table *table = likeness->search->table;
    double lead = 0;
    for (int side = 0; side < 2; side++) {
        const roster_cell *cell = cell_of(self->roster, self->groups[side], feature);
        double gap = gap_of(likeness, self->groups[side], first_feature_sum(table) + feature);
        if (!table->masses && cell->high < INT32_MAX)
            gap = clamp(gap, cell->count - cell->high, cell->count - cell->low);
        lead += (1 - 2 * side) * side_weight(self, side) * gap;
    }
    return lead;
}

/* Subtracting the average from each feature would make the sparse panel dense, so it is not done.
 * Among equal masses the average cancels in any swap, and among unequal ones `overlaps` correct for
 * it. */
static void add_features(swap_block *self) {
    const split_table *table = self->likeness->search->table;
    const double *averages = self->likeness->averages + first_feature_sum(table);
    memset(self->sparse, 0, (size_t)self->used_count * (size_t)self->width * sizeof(float));
    for (int32_t k = 0; k < self->used_count; k++)
        self->numbers[k] = (float)feature_lead(self, self->used[k]);
    double pull = 0, overlap = 0;
    for (int32_t f = 0; table->masses && f < table->features; f++) {
        pull += table->feature_weights[f] * averages[f] * feature_lead(self, f);
        overlap += table->feature_weights[f] * averages[f] * averages[f];
    }
    self->overlap = (float)overlap;
    EACH_UNIT(self, at, unit) {
        EACH_ENTRY(table, unit, entry) {
            int64_t feature = table->entries[entry], column = self->column_of[feature] - 1;
            float amount = self->sparse[column * self->width + at] = amount_at(table, entry);
            float weighted = amount * table->feature_weights[feature];
            self->own[at] += weighted * amount, self->field[at] += weighted * self->numbers[column];
            if (table->masses) self->overlaps[at] += weighted * (float)averages[feature];
        }
        self->own[at] +=
            self->masses[at] * (self->masses[at] * self->overlap - 2 * self->overlaps[at]);
        self->field[at] -= self->masses[at] * (float)pull;
    }
    self->work += (double)self->used_count * (20 + self->width / 8) +
                  (table->masses ? 10.0 * table->features : 0);
}

static void add_points(swap_block *self) {
    const likeness *likeness = self->likeness;
    const split_table *table = likeness->search->table;
    for (int side = 0; side < 2; side++) {
        const float *pulls = likeness->pulls + self->groups[side] * likeness->point_width;
        float weight = (float)((1 - 2 * side) * side_weight(self, side));
        EACH_UNIT(self, at, unit) self->field[at] += weight * pulls[unit];
    }
    EACH_UNIT(self, at, unit)
    for (int64_t j = 0; j < table->dimensions; j++)
        self->points[j * self->width + at] = table->points[unit * table->dimensions + j];
}

void spencer_fill_block(swap_block *self, int32_t first, int32_t second, double mean_weight) {
    const split_search *search = self->likeness->search;
    const split_table *table = search->table;
    self->groups[0] = first, self->groups[1] = second;
    draw_units(self);
    for (int at = 0; at < BLOCK_UNITS; at++) {
        bool is_unit = at < self->count && self->units[at] != NO_UNIT;
        self->masses[at] = is_unit ? (float)mass_of(table, self->units[at]) : 0;
        self->own[at] = self->field[at] = self->overlaps[at] = 0, self->has_row[at] = false;
    }
    memset(self->dense, 0, (size_t)self->dense_count * (size_t)self->width * sizeof(float));
    float *column = add_scores(self, self->dense, mean_weight);
    for (int64_t j = 0; j < table->ladders; j++) {
        if (self->cuts)
            column = add_cuts(self, j, column);
        else
            add_ladder(self, j);
    }
    if (table->masses) add_masses(self, column);
    if (table->features) add_features(self);
    if (self->likeness->points) add_points(self);
    self->work +=
        3.0 * table->ladders * table->bins +
        (double)self->count * (20 + 2 * table->scores + 2 * table->ladders + self->dense_count / 2);
}

static float *numbers_of(swap_block *self, const float *panel, int64_t count, int at) {
    for (int64_t j = 0; j < count; j++) self->numbers[j] = panel[j * self->width + at];
    return self->numbers;
}

const float *spencer_block_row(swap_block *self, int at) {
    const split_table *table = self->likeness->search->table;
    const spencer_kernels *kernels = self->likeness->search->job->kernels;
    int32_t unit = self->units[at], width = self->width, count = 0;
    float *row = self->pairs + at * width;
    if (self->has_row[at]) return row;
    self->has_row[at] = true;
    memset(row, 0, (size_t)width * sizeof *row);
    if (unit == NO_UNIT) return row;
    kernels->add_products(self->dense, width, NULL,
                          numbers_of(self, self->dense, self->dense_count, at), self->dense_count,
                          -2, row);
    if (table->ladders && !self->cuts)
        kernels->add_gaps(self->heights, width, numbers_of(self, self->heights, table->ladders, at),
                          table->ladders, 1, row);
    if (self->likeness->points)
        kernels->add_distances(self->points, width,
                               table->points + (int64_t)unit * table->dimensions, table->dimensions,
                               1, row);
    EACH_ENTRY(table, unit, entry) {
        self->columns[count] = self->column_of[table->entries[entry]] - 1;
        self->numbers[count++] =
            amount_at(table, entry) * table->feature_weights[table->entries[entry]];
    }
    if (count)
        kernels->add_products(self->sparse, width, self->columns, self->numbers, count, -2, row);
    float mass = self->masses[at], rest = self->overlaps[at] - mass * self->overlap;
    for (int other = 0; table->masses && table->features && other < width; other++)
        row[other] += 2 * (mass * self->overlaps[other] + rest * self->masses[other]);
    self->work += 30 + (double)(self->dense_count + table->ladders + table->dimensions + count) *
                           (1 + width / 8);
    return row;
}
