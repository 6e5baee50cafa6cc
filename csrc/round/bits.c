/* Checks of the matrix, the bits in turn, and a recomputed result. */
#include "round/rounder.h"

#include "plan/plan.h"
#include "runtime/ranked.h"
#include "runtime/sort.h"

enum {
    BIASED_BITS = 6,  /* of each chance, if the rounding may be biased */
    SPARE_BITS = 5,   /* the least for an unbiased one; see bits_needed */
    WHOLE_BITS = 6,   /* more for a matrix of whole numbers */
    WEIGHED_BITS = 2, /* the last bits, at which rows are weighed by their errors */
    MOST_BITS = 24,
    MOST_ATTEMPTS = 16
};
/* An error counts half as much as one at the next bit, so it gets this share of the effort. */
static const double EFFORT_PER_BIT = 0.5;
/* Of the distance from p at which independent coins would end: what the last coloring is expected
 * to reach, and what makes an attempt lose to any nearer one. */
static const double EXPECTED_DISTANCE = 1.1, FARTHEST_DISTANCE = 1.2;
static const double CAUTION = 0.1;           /* by how much less the next attempt then aims */
static const double TRIED_ENTRIES = 2e7;     /* for trying every rounding, at effort 1 */
static const double NARROWEST = 0.5;         /* window, as a share of the usual one */
static const double ATTEMPTED_COLUMNS = 400; /* fewer get several attempts */
static const double WHOLE_SUMS = 1e-4; /* an error, in entries, that only inexact chances leave */
static const double BYTES_PER_COLUMN = 64; /* at least, even for an empty one */

typedef struct error_sums {
    const rounder *rounder;
    double unit, *sums, *errors;
} error_sums;

static void add_errors(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const error_sums *self = context;
    const rounder *own = self->rounder;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k);
        int64_t i = own->source.by_rows ? piece->line : position;
        int64_t j = own->source.by_rows ? position : piece->line;
        double change = own->p.units[j] * self->unit - own->wanted.chances[j];
        add_compensated(self->sums + i, self->errors + i, piece->values[k] * change);
    }
}

double spencer_rounding_errors(rounder *self, double *sums) {
    int64_t m = self->source.view.rows;
    error_sums adding = {self, ldexp(1, -self->p.bits), sums, TAKE(self->job, m, double)};
    if (self->job->status) return INFINITY;
    memset(sums, 0, (size_t)m * sizeof *sums);
    spencer_visit(self->job, &self->source, self->source.by_rows ? 0 : VISIT_IN_ORDER, add_errors,
                  &adding);
    double largest = 0;
    for (int64_t i = 0; i < m; i++) {
        sums[i] += adding.errors[i];
        largest = GREATER(largest, fabs(sums[i]));
    }
    spencer_give_back(self->job, adding.errors);
    return largest;
}

/* So many that the first, random rounding adds little to what the engines leave. That is far
 * less than one entry in few rows. And a whole row's sum can stay between the same two whole
 * numbers, unless that rounding moves it. */
static int bits_needed(const rounder *self) {
    double m = (double)self->source.view.rows + 1, n = (double)self->p.count;
    double bits = SPARE_BITS + 0.5 * log2(GREATER(n / m, 1)) + LESSER(n / 2, 40) / m;
    bits += self->integral * WHOLE_BITS;
    return self->wanted.unbiased ? (int)LESSER(bits, MOST_BITS) : BIASED_BITS;
}

static double coin_distance(const rounder *self) {
    double total = 0;
    for (int64_t k = 0; k < self->p.count; k++) {
        double chance = self->wanted.chances[self->p.order[k]];
        total += 2 * chance * (1 - chance);
    }
    return total;
}

/* The expected distance of z from p, if the bits that are left were decided by coins. */
static double distance_of(const rounder *self, int64_t column) {
    double chance = self->wanted.chances[column], now = ldexp(self->p.units[column], -self->p.bits);
    return now * (1 - chance) + (1 - now) * chance;
}

static double distance(const rounder *self) {
    double total = 0;
    for (int64_t k = 0; k < self->p.count; k++) total += distance_of(self, self->p.order[k]);
    return total;
}

/* Hands more columns to the last coloring, the cheapest first, while z may stay near p. */
static void widen_last_bit(rounder *self) {
    ranked *costs = TAKE(self->job, self->p.count, ranked);
    if (!costs) return;
    double room = (EXPECTED_DISTANCE - self->caution) * coin_distance(self) - distance(self);
    for (int32_t k = 0; k < self->p.count; k++)
        costs[k] = (ranked){0.5 - distance_of(self, self->p.order[k]), k, 0};
    spencer_sort(self->job, costs, self->p.count, sizeof *costs, by_key);
    for (int64_t k = 0;
         k < self->p.count && (room -= costs[k].key) >= (costs[k].key > 0 ? 0 : -INFINITY); k++)
        self->p.units[self->p.order[costs[k].first]] = 1 << (self->p.bits - 1);
    spencer_give_back(self->job, costs);
}

/* Either sign may come, so a row's next error adds to what it has. Rows that have much are scaled
 * up, which gives them a narrower window. The last coloring tells how wide the windows can be. */
static void weigh_rows(rounder *self, int bit, double *factors) {
    int64_t m = self->source.view.rows;
    double usual = ldexp(self->last_discrepancy, bit - self->p.bits), mean = 0;
    if (!(usual > 0 && usual < INFINITY) || spencer_rounding_errors(self, factors) == INFINITY)
        return;
    for (int64_t i = 0; i < m; i++) mean += fabs(factors[i]) / (double)m;
    for (int64_t i = 0; i < m; i++)
        factors[i] = 1 / clamp(1 + (mean - fabs(factors[i])) / usual, NARROWEST, 1 / NARROWEST);
    self->source.row_factors = factors;
}

/* Gives random signs to some pairs of columns, which are neighbors in a stratum and so keep its
 * total. Moves the other columns to the front, returns how many they are, and writes the target
 * that makes up for the pairs. */
static int64_t toss_coins(rounder *self, int32_t *columns, int64_t count, int8_t *signs,
                          double *target) {
    spencer_job *job = self->job;
    int64_t m = self->source.view.rows, mark = job->blocks_taken, kept = 0, tossed = 0;
    int32_t *places = TAKE(job, self->source.view.columns, int32_t),
            *coins = TAKE(job, count, int32_t);
    if (job->status) return count;
    double due = random_uniform(&self->random);
    for (int64_t k = 0; k < count; k++) {
        bool is_pair = k + 1 < count &&
                       stratum_of(&self->p, columns[k]) == stratum_of(&self->p, columns[k + 1]);
        if (is_pair && (due += self->wanted.randomness) >= 1) {
            due--, places[coins[tossed++] = columns[k]] = random_sign(&self->random);
            places[coins[tossed++] = columns[k + 1]] = -places[columns[k]];
        } else {
            columns[kept++] = columns[k];
            if (is_pair) columns[kept++] = columns[k + 1];
        }
        k += is_pair;
    }
    for (int64_t k = 0; k < tossed; k++)
        columns[kept + k] = coins[k], signs[kept + k] = (int8_t)places[coins[k]];
    matrix_part sum = spencer_take_part(self, places, 1, 0, true);
    memset(target, 0, (size_t)m * sizeof *target);
    if (!job->status && sum.entries) spencer_try_column(&sum, 0, m, -sum.largest, target, true);
    spencer_release(job, mark);
    return kept;
}

/* Without bias, a coin chooses between x and -x, and nothing else may. Otherwise each coloring
 * aims to cancel the errors of those before it. */
static void clear_bit(rounder *self, int bit, double effort, double *sums, int32_t *columns,
                      int8_t *signs) {
    bool aims = !self->wanted.unbiased && spencer_poll(self->job);
    self->is_last = aims && bit == self->p.bits - 1 && !self->p.keeps_totals;
    if (self->is_last) widen_last_bit(self);
    if (aims) spencer_rounding_errors(self, sums);
    for (int64_t i = 0; aims && i < self->source.view.rows; i++)
        sums[i] = -ldexp(sums[i], self->p.bits - bit);
    if (self->wanted.unbiased && !self->integral && bit >= self->p.bits - WEIGHED_BITS)
        weigh_rows(self, bit, sums);
    int64_t count = 0;
    for (int64_t k = 0; k < self->p.count; k++)
        if (self->p.units[self->p.order[k]] >> bit & 1) columns[count++] = self->p.order[k];
    double *target =
        self->wanted.randomness ? TAKE(self->job, self->source.view.rows, double) : NULL;
    int64_t searched = target && count ? toss_coins(self, columns, count, signs, target) : count;
    self->last_discrepancy =
        spencer_choose_signs(self, columns, searched, aims ? sums : target, effort, signs);
    spencer_give_back(self->job, target);
    self->source.row_factors = NULL;
    int turn = aims ? 1 : random_sign(&self->random);
    for (int64_t k = 0; k < count; k++) self->p.units[columns[k]] += turn * signs[k] * (1 << bit);
}

static bool can_try_all(const rounder *self) {
    double work = exp2((double)self->p.count) * (double)(self->source.view.rows + 4);
    return !self->p.keeps_totals && !self->colorer &&
           self->p.count <= SPENCER_MAX_EXHAUSTIVE_COLUMNS &&
           work <= TRIED_ENTRIES * LESSER(self->job->settings.effort, 1e3);
}

/* Goes through all roundings by single changes, from the nearest, and keeps the best near p. */
static void try_all(rounder *self, double *sums) {
    int64_t m = self->source.view.rows;
    int32_t *places = TAKE(self->job, self->source.view.columns, int32_t);
    if (!places) return;
    for (int32_t k = 0; k < self->p.count; k++) {
        places[self->p.order[k]] = k + 1;
        self->p.units[self->p.order[k]] = (self->wanted.chances[self->p.order[k]] > 0.5)
                                          << self->p.bits;
    }
    double least = spencer_rounding_errors(self, sums);
    matrix_part part = spencer_take_part(self, places, self->p.count, 0, false);
    if (self->job->status || !part.entries) return;
    double room = FARTHEST_DISTANCE * coin_distance(self) - distance(self);
    for (int64_t i = 0; i < m; i++) sums[i] /= part.largest;
    least /= part.largest;
    uint64_t changed = 0, best = 0;
    for (uint64_t step = 1; !(step >> self->p.count) && (step % 256 || spencer_poll(self->job));
         step++) {
        int k = 0;
        while (!(step >> k & 1)) k++;
        changed ^= (uint64_t)1 << k;
        double away = changed >> k & 1 ? 1 : -1, largest = 0;
        room -= away * fabs(2 * self->wanted.chances[self->p.order[k]] - 1);
        spencer_try_column(&part, k, m, self->p.units[self->p.order[k]] ? -away : away, sums, true);
        for (int64_t i = 0; i < m; i++) largest = GREATER(largest, fabs(sums[i]));
        if (largest < least && room >= 0) least = largest, best = changed;
    }
    for (int k = 0; k < self->p.count; k++)
        self->p.units[self->p.order[k]] ^= (int32_t)(best >> k & 1) << self->p.bits;
    self->method = SPENCER_METHOD_EXHAUSTIVE;
}

/* One of so many attempts. */
static void round_by_bits(rounder *self, int attempts, double *sums) {
    spencer_job *job = self->job;
    int64_t mark = job->blocks_taken;
    int32_t *columns = TAKE(job, self->p.count, int32_t);
    int8_t *signs = TAKE(job, self->p.count, int8_t);
    spencer_draw_units(&self->p);
    if (can_try_all(self)) try_all(self, sums);
    for (int bit = 0; bit < self->p.bits && !job->status && !can_try_all(self); bit++) {
        double weight = pow(EFFORT_PER_BIT, self->p.bits - 1 - bit);
        /* Time is shared more evenly than effort, since each coloring has a fixed cost. */
        self->share = (bit + 1.0) / (self->p.bits * (self->p.bits + 1) / 2) / attempts;
        clear_bit(self, bit, GREATER(job->settings.effort * weight / attempts, 1e-300), sums,
                  columns, signs);
        job->fraction = self->done += self->share;
    }
    spencer_release(job, mark);
}

static bool may_be_graph(const rounder *self, const spencer_survey *survey) {
    return survey->nonzeros && survey->nonzeros <= 2 * self->p.columns && !self->colorer &&
           self->job->settings.method == SPENCER_METHOD_AUTO && !self->wanted.randomness &&
           !can_try_all(self);
}

/* A graph's own rounding comes first, as attempt -1. Only a biased one can do better. */
static void round_all(rounder *self, const spencer_survey *survey, int8_t *z, spencer_info *info) {
    spencer_job *job = self->job;
    int64_t n = self->source.view.columns;
    self->p.bits = bits_needed(self);
    self->p.order = TAKE(job, self->p.count, int32_t);
    self->p.units = TAKE(job, n, int32_t);
    double *sums = TAKE(job, self->source.view.rows, double), best = INFINITY,
           best_excess = INFINITY;
    /* To choose among whole roundings by their results would be a bias. */
    double many = clamp(ATTEMPTED_COLUMNS / (double)(self->p.count + 1), 1, MOST_ATTEMPTS);
    int attempts = self->wanted.unbiased || can_try_all(self) ? 1 : (int)many;
    for (int attempt = -may_be_graph(self, survey); !job->status && attempt < attempts; attempt++) {
        double enough = attempt                 ? 0
                        : self->wanted.unbiased ? INFINITY
                                                : WHOLE_SUMS * survey->smallest;
        if (best < INFINITY && (best <= enough || !spencer_poll(job))) break;
        if (attempt >= 0)
            round_by_bits(self, attempts, sums);
        else if (!spencer_round_graph(self))
            continue;
        double value = spencer_rounding_errors(self, sums);
        if (job->status) return;
        double excess = GREATER(distance(self) - FARTHEST_DISTANCE * coin_distance(self), 0);
        if (excess > 0) self->caution += CAUTION;
        if (excess > best_excess || (excess == best_excess && value >= best)) continue;
        best = value, best_excess = excess;
        for (int64_t j = 0; j < n; j++) z[j] = (int8_t)(self->p.units[j] >> self->p.bits);
        info->discrepancy = value / self->source.factor;
        info->method = self->method;
    }
}

void spencer_round_matrix(rounder *self, const spencer_matrix *view, int8_t *z,
                          spencer_info *info) {
    spencer_job *job = self->job;
    spencer_source_open(job, view, &self->source);
    spencer_survey survey = spencer_admit(job, &self->source, NULL);
    spencer_squeeze(job, &self->source, &survey, true);
    if (!job->status && exceeds_memory(BYTES_PER_COLUMN * (double)view->columns))
        spencer_fail(job, SPENCER_ERROR_MEMORY, -1, -1);
    self->p = (spencer_chances){job, &self->random, view->columns, self->wanted.chances,
                                self->wanted.strata};
    spencer_check_chances(&self->p);
    if (!spencer_method_fits(job->settings.method, view->rows, self->p.count))
        spencer_fail(job, SPENCER_ERROR_METHOD, -1, -1);
    if (job->status) return;
    self->p.keeps_totals = self->wanted.unbiased || self->wanted.strata;
    self->integral =
        survey.nonzeros && spencer_find_unit(job, &self->source, &survey, INT8_MAX) > 0;
    info->largest_entry = survey_largest(&survey) / self->source.factor;
    round_all(self, &survey, z, info);
    if (spencer_is_vast(&self->source, &survey) ||
        spencer_is_doubtful(&self->source, info->discrepancy * self->source.factor)) {
        double *sums = TAKE(job, self->source.view.rows, double);
        info->discrepancy = spencer_callers_sums(job, &self->source, z, self->wanted.chances, sums);
    }
    info->outcome = !job->status && info->discrepancy == 0 ? SPENCER_OUTCOME_OPTIMAL : job->outcome;
}
