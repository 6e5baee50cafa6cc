/* Every coloring, depth first. A branch is cut once some row is too far out for the remaining
 * columns to bring it back. Sums are kept in integers, each row in a unit of its own, so that what
 * is proved depends neither on the order in which they were added up nor on the other rows' sizes.
 */
#include "engines/engines.h"
#include "matrix/exact_sum.h"
#include "runtime/ranked.h"

/* In a tall matrix the last columns are searched on the rows most at risk, and only colorings that
 * pass there are tried on the rest. */
enum { TAIL = 10, ROWS_AT_RISK = 48, TALL = 4 * ROWS_AT_RISK };
enum { ALWAYS = 20 };               /* columns, up to which it is as quick as any other engine */
enum { SUM_BITS = 61 };             /* no row's entries and target add up to more units */
static const double ENTRY_COST = 7; /* in ticks */
/* A row's error is negligible up to this share of the best discrepancy. */
static const double NEGLIGIBLE = 0x1p-36;
/* With more columns it runs last, when the best coloring cuts most, if its estimate is within WORK
 * ticks at effort 1. It gives up at OVERRUN times that. */
static const double WORK = 6e8, OVERRUN = 3, PATH_ENTRIES = 3e5, FEWEST_PATHS = 8, MOST_PATHS = 500;

typedef struct tree {
    int64_t rows;
    int64_t *entries, *reach, *sums; /* each has a vector of rows per column, or per depth */
    int64_t *limits;                 /* a row cuts a branch if it must end this far out */
} tree;

typedef struct row_unit {
    double size;   /* a power of two, in source units */
    int64_t error; /* the most units by which any sum is off */
} row_unit;

typedef struct enumerating {
    spencer_search *search;
    tree whole, at_risk;
    int32_t risky[ROWS_AT_RISK];
    int64_t columns, tail_depth, work;
    row_unit *units;
    double *values;      /* the entries before they were cut to units */
    double best, proved; /* rounded down: the best leaf, and what no leaf or cut branch is below */
    double last_tick;
    bool cut_short;
    uint8_t *has_cut; /* per row */
    int8_t signs[SPENCER_MAX_EXHAUSTIVE_COLUMNS], found[SPENCER_MAX_EXHAUSTIVE_COLUMNS];
} enumerating;

static void pick_rows_at_risk(enumerating *self) {
    const tree *whole = &self->whole;
    const int64_t m = whole->rows, depth = self->tail_depth;
    ranked rows[ROWS_AT_RISK + 1] = {{0}};
    for (int32_t i = 0, held = 0; i < m; i++) {
        double risk = (double)(llabs(whole->sums[depth * m + i]) + whole->reach[depth * m + i] / 2);
        held = keep_largest(rows, held, ROWS_AT_RISK, (ranked){risk * self->units[i].size, i, 0});
    }
    for (int k = 0; k < ROWS_AT_RISK; k++) {
        self->risky[k] = rows[k].first;
        self->at_risk.limits[k] = whole->limits[rows[k].first];
        self->at_risk.sums[depth * ROWS_AT_RISK + k] = whole->sums[depth * m + rows[k].first];
        for (int64_t j = depth; j < self->columns; j++) {
            self->at_risk.entries[j * ROWS_AT_RISK + k] = whole->entries[j * m + rows[k].first];
            self->at_risk.reach[j * ROWS_AT_RISK + k] = whole->reach[j * m + rows[k].first];
        }
    }
    self->work += m;
}

/* In source units, rounded toward zero. */
static double in_source_units(int64_t units, row_unit unit) {
    double near = (double)units;
    return ((int64_t)near > units ? nextafter(near, 0) : near) * unit.size;
}

/* A row with a negligible error also cuts what may be a tie, and the proof gives up that error. Any
 * other cuts only what is surely no better, and leaves the rest for the leaves to judge. */
static void set_limits(enumerating *self) {
    double slack = 0;
    for (int64_t i = 0; i < self->whole.rows; i++) {
        row_unit unit = self->units[i];
        double wanted = clamp(self->best / unit.size, 1, 0x1p62);
        int64_t limit = (int64_t)wanted;
        limit += (double)limit < wanted;
        bool cuts_ties = unit.error && (double)unit.error <= NEGLIGIBLE * wanted;
        self->whole.limits[i] = limit + (cuts_ties ? -unit.error : unit.error);
        if (cuts_ties && wanted < 0x1p62)
            slack = GREATER(slack, 2 * (double)unit.error * unit.size);
    }
    self->proved = LESSER(self->proved, slack ? nextafter(self->best - slack, 0) : self->best);
    for (int k = 0; k < ROWS_AT_RISK; k++)
        self->at_risk.limits[k] = self->whole.limits[self->risky[k]];
}

/* How far out a row is at this leaf, from its own values, and rounded down. */
static double true_sum(enumerating *self, int64_t row) {
    const double *target = self->search->source->target;
    int64_t limbs[MOST_LIMBS] = {0};
    exact_sum sum = {limbs, MOST_LIMBS, LEAST_POWER};
    if (target) exact_add(sum, -target[row]);
    for (int64_t j = 0; j < self->columns; j++)
        exact_add(sum, self->signs[j] * self->values[j * self->whole.rows + row]);
    self->work += 2 * MOST_LIMBS;
    return fabs(spencer_take_total(sum, 0, TOWARD_ZERO));
}

/* How far out a row is at this leaf, in its units. */
static inline int64_t leaf_sum(const enumerating *self, int64_t row) {
    const int64_t m = self->whole.rows, depth = self->tail_depth;
    int64_t sum = self->whole.sums[depth * m + row];
    if (depth == self->columns) return llabs(sum);
    for (int k = 0; k < TAIL; k++) /* a fixed count, which the compiler unrolls */
        sum += self->signs[depth + k] * self->whole.entries[(depth + k) * m + row];
    return llabs(sum);
}

/* Keeps the whole coloring in `signs` if it is the best, and marks the row that decides that. */
static void try_leaf(enumerating *self) {
    const int64_t m = self->whole.rows;
    int64_t worst = 0;
    while (worst < m && leaf_sum(self, worst) < self->whole.limits[worst]) worst++;
    self->work += TAIL * LESSER(worst + 1, m);
    double largest = worst < m ? INFINITY : -1;
    for (int64_t i = 0; i < m && largest < self->best; i++) {
        int64_t sum = leaf_sum(self, i);
        row_unit unit = self->units[i];
        if ((double)(sum + unit.error) * unit.size < largest) continue;
        double size = unit.error ? true_sum(self, i) : in_source_units(sum, unit);
        if (size > largest) largest = size, worst = i;
    }
    self->has_cut[worst] = true;
    if (largest >= self->best) return;
    self->best = largest;
    set_limits(self);
    memcpy(self->found, self->signs, sizeof self->found);
}

static void descend(enumerating *self, int64_t depth) {
    if (depth == self->tail_depth) pick_rows_at_risk(self);
    const tree *rows = depth < self->tail_depth ? &self->whole : &self->at_risk;
    const int64_t m = rows->rows;
    const int64_t *column = rows->entries + depth * m, *reach = rows->reach + (depth + 1) * m;
    const int64_t *limits = rows->limits;
    int64_t *before = rows->sums + depth * m, *after = before + m;
    bool symmetric = depth == 0 && !self->search->source->target;
    for (int side = 0; side < 2 - symmetric && !self->cut_short && self->best > self->search->lower;
         side++) {
        int8_t sign = self->signs[depth] =
            (int8_t)(side ? -self->search->signs[depth] : self->search->signs[depth]);
        int64_t i = 0;
        while (i < m && llabs(after[i] = before[i] + sign * column[i]) - reach[i] < limits[i]) i++;
        if ((self->work += i + 8) > 1 << 18) {
            spencer_job *job = self->search->job;
            job->ticks += ENTRY_COST * (double)self->work;
            self->work = 0;
            self->cut_short = !spencer_poll(job) || job->ticks > self->last_tick;
        }
        if (i < m)
            self->has_cut[rows == &self->whole ? i : self->risky[i]] = true;
        else if (depth + 1 < self->columns)
            descend(self, depth + 1);
        else
            try_leaf(self);
    }
}

static tree take_tree(spencer_job *job, int64_t rows, int64_t columns) {
    tree made = {.rows = rows, .entries = TAKE(job, rows * columns, int64_t)};
    made.reach = TAKE(job, rows * (columns + 1), int64_t);
    made.sums = TAKE(job, rows * (columns + 1), int64_t);
    made.limits = TAKE(job, rows, int64_t);
    return made;
}

/* Writes a row to the tree, in the finest unit that it allows. */
static row_unit to_units(enumerating *self, int64_t i) {
    const double *target = self->search->source->target;
    tree *whole = &self->whole;
    int64_t m = whole->rows, n = self->columns;
    double start = target ? -target[i] : 0, reach = fabs(start);
    for (int64_t j = 0; j < n; j++) reach += fabs(self->values[j * m + i]);
    row_unit unit = {.size = ldexp(1, ilogb(GREATER(reach, 0x1p-960)) + 1 - SUM_BITS)};
    double scale = 1 / unit.size;
    for (int64_t j = n; j >= 0; j--) {
        double value = j < n ? self->values[j * m + i] : start, units = value * scale;
        int64_t rounded = *(j < n ? whole->entries + j * m + i : whole->sums + i) = (int64_t)units;
        unit.error += (double)rounded != units || (value != 0 && !rounded);
        if (j < n) whole->reach[j * m + i] = whole->reach[(j + 1) * m + i] + llabs(rounded);
    }
    return unit;
}

/* Integers beyond 2^53 were searched as doubles, so the proof gives up what they may have lost. */
static double bound_of(const enumerating *self) {
    if (!self->search->is_rounded) return self->proved;
    double coarsest = 0;
    for (int64_t i = 0; i < self->whole.rows; i++)
        if (self->has_cut[i]) coarsest = GREATER(coarsest, self->units[i].size);
    return nextafter(self->proved - ldexp(coarsest, SUM_BITS - 52), -INFINITY);
}

static bool search_all(spencer_search *search, double ticks) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, n = search->store.columns;
    enumerating self = {.search = search,
                        .columns = n,
                        .best = INFINITY,
                        .proved = INFINITY,
                        .last_tick = job->ticks + ticks};
    self.tail_depth = m >= TALL && n > TAIL ? n - TAIL : n;
    self.whole = take_tree(job, m, n);
    self.at_risk = take_tree(job, ROWS_AT_RISK, n);
    self.has_cut = TAKE(job, m, uint8_t);
    self.units = TAKE(job, m, row_unit);
    self.values = spencer_read_columns(job, search->source);
    for (int64_t i = 0; i < m && spencer_pace(job, n); i++) self.units[i] = to_units(&self, i);
    if (!spencer_poll(job)) return false;
    set_limits(&self);
    memcpy(self.found, search->signs, (size_t)n);
    descend(&self, 0); /* whose first leaf is the best coloring so far */
    job->ticks += ENTRY_COST * (double)self.work;
    spencer_offer_signs(search, self.found, SPENCER_METHOD_EXHAUSTIVE);
    if (self.cut_short || job->status) return false;
    search->method = SPENCER_METHOD_EXHAUSTIVE;
    double bound = bound_of(&self);
    if (bound > search->lower) {
        search->lower = bound;
        memcpy(search->bottleneck, self.has_cut, (size_t)m);
        spencer_shrink_bottleneck(search);
    }
    return meets_bound(search);
}

static bool suits(const spencer_search *search) {
    return is_asked_for(search, SPENCER_METHOD_EXHAUSTIVE) || search->store.columns <= ALWAYS;
}

static bool run(spencer_search *search, double effort) {
    (void)effort;
    return search_all(search, INFINITY);
}

const spencer_engine spencer_exhaustive_engine = {SPENCER_METHOD_EXHAUSTIVE, suits, run};

/* Knuth's estimate of the tree's cost: random paths, each weighed by the choices along it. */
static double estimate_ticks(const spencer_search *search) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, n = search->store.columns, mark = job->blocks_taken;
    double *columns = spencer_read_columns(job, search->source), *sums = TAKE(job, m, double);
    double *reach = TAKE(job, m, double), nodes = 0;
    int paths = (int)clamp(PATH_ENTRIES / (double)(m * n), FEWEST_PATHS, MOST_PATHS);
    spencer_random random = {0};
    for (int path = 0; path < paths && spencer_poll(job); path++) {
        for (int64_t i = 0; i < m && spencer_pace(job, n); i++) {
            sums[i] = search->source->target ? -search->source->target[i] : 0, reach[i] = 0;
            for (int64_t j = 0; j < n; j++) reach[i] += fabs(columns[j * m + i]);
        }
        double weight = search->source->target ? 1 : 0.5;
        for (const double *column = columns; weight && column < columns + m * n; column += m) {
            if (!spencer_pace(job, m)) break;
            bool fits[2] = {true, true};
            for (int64_t i = 0; i < m; i++) {
                reach[i] -= fabs(column[i]);
                fits[0] &= fabs(sums[i] + column[i]) - reach[i] < search->best;
                fits[1] &= fabs(sums[i] - column[i]) - reach[i] < search->best;
            }
            nodes += 2 * weight;
            weight *= fits[0] + fits[1];
            int sign = fits[0] == fits[1] ? random_sign(&random) : fits[0] ? 1 : -1;
            for (int64_t i = 0; i < m; i++) sums[i] += sign * column[i];
        }
    }
    spencer_release(job, mark);
    return nodes / paths * ENTRY_COST * (8 + 0.6 * (double)LESSER(m, TALL));
}

/* An endless search can afford what it has already spent, a few times over. */
static double allowance(const spencer_search *search) {
    return isinf(search->effort) ? WORK + 3 * search->job->ticks : WORK * search->effort;
}

static bool suits_late(const spencer_search *search) {
    return search->store.columns <= SPENCER_MAX_EXHAUSTIVE_COLUMNS && search->best < INFINITY &&
           estimate_ticks(search) <= allowance(search);
}

static bool run_late(spencer_search *search, double effort) {
    (void)effort;
    return search_all(search, OVERRUN * allowance(search));
}

const spencer_engine spencer_late_exhaustive_engine = {SPENCER_METHOD_EXHAUSTIVE, suits_late,
                                                       run_late};
