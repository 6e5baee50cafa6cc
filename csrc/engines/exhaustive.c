/* Every coloring, depth first. A branch is cut once some row is too far out for the remaining
 * columns to bring it back. Sums are kept in integers, so that what is proved does not depend on
 * the order in which they were added up. */
#include "engines/engines.h"
#include "runtime/ranked.h"

/* In a tall matrix the last columns are searched on the rows most at risk, and only colorings that
 * pass there are tried on the rest. */
enum { TAIL = 10, ROWS_AT_RISK = 48, TALL = 4 * ROWS_AT_RISK };
enum { ALWAYS = 20 };               /* columns, up to which it is as quick as any other engine */
enum { SUM_BITS = 61 };             /* no row's entries and target add up to more units */
static const double ENTRY_COST = 7; /* in ticks */
/* With more columns it runs last, when the best coloring cuts most, if its estimate is within WORK
 * ticks at effort 1. It gives up at OVERRUN times that. */
static const double WORK = 6e8, OVERRUN = 3, PATH_ENTRIES = 3e5, FEWEST_PATHS = 8, MOST_PATHS = 500;

typedef struct tree {
    int64_t rows;
    int64_t *entries, *reach, *sums; /* each has a vector of rows per column, or per depth */
} tree;

typedef struct enumerating {
    spencer_search *search;
    tree whole, at_risk;
    int32_t risky[ROWS_AT_RISK];
    int64_t columns, tail_depth, work;
    int64_t best, enough; /* in units */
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
        held = keep_largest(rows, held, ROWS_AT_RISK, (ranked){risk, i, 0});
    }
    for (int k = 0; k < ROWS_AT_RISK; k++) {
        self->risky[k] = rows[k].first;
        self->at_risk.sums[depth * ROWS_AT_RISK + k] = whole->sums[depth * m + rows[k].first];
        for (int64_t j = depth; j < self->columns; j++) {
            self->at_risk.entries[j * ROWS_AT_RISK + k] = whole->entries[j * m + rows[k].first];
            self->at_risk.reach[j * ROWS_AT_RISK + k] = whole->reach[j * m + rows[k].first];
        }
    }
    self->work += m;
}

/* Keeps the whole coloring in `signs` if it is the best, and marks the row that decides that. */
static void try_leaf(enumerating *self) {
    const int64_t m = self->whole.rows, depth = LESSER(self->tail_depth, self->columns);
    int64_t largest = -1, worst = 0;
    for (int64_t i = 0; i < m && largest < self->best; i++, self->work += TAIL) {
        int64_t sum = self->whole.sums[depth * m + i];
        for (int64_t j = depth; j < self->columns; j++)
            sum += self->signs[j] * self->whole.entries[j * m + i];
        if (llabs(sum) > largest) largest = llabs(sum), worst = i;
    }
    self->has_cut[worst] = true;
    if (largest >= self->best) return;
    self->best = largest;
    memcpy(self->found, self->signs, sizeof self->found);
}

static void descend(enumerating *self, int64_t depth) {
    if (depth == self->tail_depth) pick_rows_at_risk(self);
    const tree *rows = depth < self->tail_depth ? &self->whole : &self->at_risk;
    const int64_t m = rows->rows;
    const int64_t *column = rows->entries + depth * m, *reach = rows->reach + (depth + 1) * m;
    int64_t *before = rows->sums + depth * m, *after = before + m;
    bool symmetric = depth == 0 && !self->search->source->target;
    for (int side = 0; side < 2 - symmetric && !self->cut_short && self->best > self->enough;
         side++) {
        int8_t sign = self->signs[depth] =
            (int8_t)(side ? -self->search->signs[depth] : self->search->signs[depth]);
        int64_t i = 0, best = self->best;
        while (i < m && llabs(after[i] = before[i] + sign * column[i]) - reach[i] < best) i++;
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
    return made;
}

/* Returns the power of two that is a source unit, and sets the most units by which any sum is off.
 */
static int to_units(enumerating *self, const double *columns, int64_t *error) {
    const spencer_search *search = self->search;
    const double *target = search->source->target;
    tree *whole = &self->whole;
    int64_t m = whole->rows, n = self->columns;
    double reach = 0;
    for (int64_t i = 0; i < m; i++) {
        double total = target ? fabs(target[i]) : 0;
        for (int64_t j = 0; j < n; j++) total += fabs(columns[j * m + i]);
        reach = GREATER(reach, total);
    }
    int power = SUM_BITS - 1 - ilogb(reach);
    for (int64_t i = 0; i < m; i++) {
        int64_t inexact = search->is_rounded ? (int64_t)1 << (SUM_BITS - 52) : 0;
        for (int64_t j = n; j >= 0; j--) {
            double value = j < n    ? columns[j * m + i]
                           : target ? -target[i]
                                    : 0,
                   units = ldexp(value, power);
            int64_t rounded = *(j < n ? whole->entries + j * m + i : whole->sums + i) =
                (int64_t)units;
            inexact += (double)rounded != units || (value != 0 && !rounded);
            if (j < n) whole->reach[j * m + i] = whole->reach[(j + 1) * m + i] + llabs(rounded);
        }
        *error = GREATER(*error, inexact);
    }
    return power;
}

static bool search_all(spencer_search *search, double ticks) {
    spencer_job *job = search->job;
    int64_t m = search->store.rows, n = search->store.columns, error = 0;
    enumerating self = {
        .search = search, .columns = n, .best = INT64_MAX, .last_tick = job->ticks + ticks};
    self.tail_depth = m >= TALL && n > TAIL ? n - TAIL : n;
    self.whole = take_tree(job, m, n);
    self.at_risk = take_tree(job, ROWS_AT_RISK, n);
    self.has_cut = TAKE(job, m, uint8_t);
    double *columns = spencer_read_columns(job, search->source);
    if (job->status) return true;
    int power = to_units(&self, columns, &error);
    spencer_give_back(job, columns);
    self.enough = (int64_t)ldexp(search->lower, power) - error;
    memcpy(self.found, search->signs, (size_t)n);
    descend(&self, 0); /* whose first leaf is the best coloring so far */
    job->ticks += ENTRY_COST * (double)self.work;
    spencer_offer_signs(search, self.found, SPENCER_METHOD_EXHAUSTIVE);
    if (self.cut_short || job->status) return false;
    search->is_closed = true;
    search->method = SPENCER_METHOD_EXHAUSTIVE;
    double least = (double)(self.best - error);
    if ((int64_t)least > self.best - error) least = nextafter(least, 0);
    if (self.best <= self.enough || ldexp(least, -power) <= search->lower) return true;
    search->lower = ldexp(least, -power);
    if (ldexp(search->lower, power) > least) search->lower = nextafter(search->lower, 0);
    memcpy(search->bottleneck, self.has_cut, (size_t)m);
    spencer_shrink_bottleneck(search);
    return true;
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
        for (int64_t i = 0; i < m; i++) {
            sums[i] = search->source->target ? -search->source->target[i] : 0, reach[i] = 0;
            for (int64_t j = 0; j < n; j++) reach[i] += fabs(columns[j * m + i]);
        }
        double weight = search->source->target ? 1 : 0.5;
        for (const double *column = columns; weight && column < columns + m * n; column += m) {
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
