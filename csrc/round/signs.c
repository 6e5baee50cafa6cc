/* Colors the columns that have one bit set. Totals are kept by construction: the signs start by
 * alternating, and only another choice that adds up as well replaces them. */
#include "plan/plan.h"
#include "round/rounder.h"
#include "runtime/system.h"

enum { CANDIDATES = 256 };
/* Of a row that counts signs, against a guess at the discrepancy. One sign too many then costs
 * about twice that guess. */
static const double COUNTING_WEIGHT = 1;

typedef struct choosing {
    rounder *rounder;
    const int32_t *columns;
    int64_t count, strata;
    const double *target;
    double effort, discrepancy; /* of `signs`, or infinity if not known */
    int8_t *signs;
} choosing;

static int pass_progress(void *context, double fraction, double discrepancy) {
    rounder *self = context;
    spencer_job *job = self->job;
    job->fraction = GREATER(job->fraction, self->done + self->share * fraction);
    if (self->is_last)
        job->discrepancy = LESSER(job->discrepancy, discrepancy / 2 / self->source.factor);
    return spencer_poll(job) ? 0 : job->status ? -1 : 1;
}

/* Returns the discrepancy. */
static double color_part(choosing *self, const matrix_part *part, const double *target,
                         int8_t *signs) {
    rounder *own = self->rounder;
    spencer_job *job = own->job;
    if (job->status) return INFINITY;
    spencer_settings settings = job->settings;
    spencer_info info = spencer_empty_info();
    double left = job->started + settings.time_limit - spencer_clock();
    settings.time_limit = GREATER(left, 0) * LESSER(own->share / (1 - own->done), 1);
    settings.seed = random_bits(&own->random);
    settings.effort = self->effort;
    settings.target = target;
    settings.bottleneck = NULL;
    settings.progress = pass_progress, settings.progress_context = own;
    if (!spencer_method_fits(settings.method, part->view.rows, part->view.columns))
        settings.method = SPENCER_METHOD_AUTO;
    spencer_status status = own->colorer
                                ? own->colorer(&part->view, &settings, signs, &info, own->context)
                                : spencer_color(&part->view, &settings, signs, &info);
    if (status) spencer_fail(job, status, -1, -1);
    if (info.outcome == SPENCER_OUTCOME_TIME_LIMIT && !job->outcome) job->outcome = info.outcome;
    own->method = info.method;
    return info.discrepancy;
}

static int64_t end_of(const choosing *self, int64_t first) {
    return stratum_end(&self->rounder->p, self->columns, self->count, first);
}

static int64_t sum_of(const int8_t *signs, int64_t first, int64_t end) {
    int64_t sum = 0;
    for (int64_t k = first; k < end; k++) sum += signs[k];
    return sum;
}

/* A row for each stratum counts its signs, and the last row counts all. A row with an odd number
 * of them gets a column of its own, so that it can reach zero. */
static void add_counting_rows(const choosing *self, matrix_part *part, int64_t row) {
    double entries = (double)part->entries, lines = (double)GREATER(row, self->count);
    double guess = part->largest * sqrt(part->squares / entries * GREATER(entries / lines, 1));
    double weight = ldexp(1, ilogb(COUNTING_WEIGHT * guess));
    int64_t last_row = part->view.rows - 1, spare = self->count;
    for (int64_t first = 0, end; first < self->count; first = end, row++) {
        end = end_of(self, first);
        for (int64_t k = first; k < end; k++) {
            if (self->strata > 1) spencer_set_own_entry(part, k, 0, row, weight);
            spencer_set_own_entry(part, k, 1, last_row, weight);
        }
        if (self->strata > 1 && (end - first) % 2)
            spencer_set_own_entry(part, spare++, 0, row, weight);
    }
    if (self->count % 2) spencer_set_own_entry(part, spare, 1, last_row, weight);
}

/* Turns the sign that does least harm, among some of those in a run that equal `sign`. */
static void turn_one(choosing *self, const matrix_part *part, double *sums, int64_t first,
                     int64_t end, int sign) {
    int64_t m = self->rounder->source.view.rows, best = -1;
    int64_t k = first + random_below(&self->rounder->random, end - first);
    int tries = self->rounder->job->stopped ? 1 : CANDIDATES;
    double least = INFINITY;
    for (int64_t seen = first; seen < end && tries; seen++, k = k + 1 < end ? k + 1 : first) {
        if (self->signs[k] != sign) continue;
        double harm = spencer_try_column(part, k, m, -2 * sign, sums, false);
        if (best < 0 || harm < least) least = harm, best = k;
        tries--;
    }
    spencer_try_column(part, best, m, -2 * sign, sums, true);
    self->signs[best] = (int8_t)-sign;
}

/* Returns whether any sign had to be turned. */
static bool force_totals(choosing *self, const matrix_part *part) {
    int64_t m = self->rounder->source.view.rows, turned = 0;
    double *sums = TAKE(self->rounder->job, m, double), largest = 0;
    if (!sums) return false;
    for (int64_t i = 0; self->target && i < m; i++) sums[i] = -self->target[i] / part->largest;
    for (int64_t k = 0; k < self->count; k++)
        spencer_try_column(part, k, m, self->signs[k], sums, true);
    for (int pass = 0; pass < 2; pass++) {
        int64_t total = pass * sum_of(self->signs, 0, self->count);
        for (int64_t first = 0, end; first < self->count; first = end) {
            end = end_of(self, first);
            int64_t sum = sum_of(self->signs, first, end);
            for (int sign = sum > 0 ? 1 : -1;
                 sign * sum > 1 || (sign * sum == 1 && sign * total > 1);
                 sum -= 2 * sign, total -= 2 * sign * pass, turned++)
                turn_one(self, part, sums, first, end, sign);
        }
    }
    for (int64_t i = 0; i < m; i++) largest = GREATER(largest, fabs(sums[i]));
    self->discrepancy = largest * part->largest;
    return turned > 0;
}

/* Colors the columns one by one. Returns whether the result then had to be changed. */
static bool search_singly(choosing *self, int32_t *places) {
    rounder *own = self->rounder;
    int64_t m = own->source.view.rows, columns = self->count, more_rows = 0;
    if (own->p.keeps_totals) {
        more_rows = self->strata + 1; /* with one stratum, its row stays empty */
        columns += self->count % 2;
        for (int64_t first = 0; self->strata > 1 && first < self->count;
             first = end_of(self, first))
            columns += (end_of(self, first) - first) % 2;
    }
    for (int32_t k = 0; k < self->count; k++) places[self->columns[k]] = k + 1;
    matrix_part part = spencer_take_part(own, places, columns, more_rows, false);
    double *target = self->target ? TAKE(own->job, m + more_rows, double) : NULL;
    int8_t *signs = TAKE(own->job, columns, int8_t);
    if (!spencer_poll(own->job) || !part.entries) return false;
    if (target) memcpy(target, self->target, (size_t)m * sizeof *target);
    if (own->p.keeps_totals) add_counting_rows(self, &part, m);
    color_part(self, &part, target, signs);
    if (own->job->status) return false;
    memcpy(self->signs, signs, (size_t)self->count);
    return own->p.keeps_totals && force_totals(self, &part);
}

/* Ties each sign to an opposite one in its stratum, and then the strata's odd ones to each other.
 * Returns the number of ties; `waiting` needs room for all columns. */
static int32_t tie_opposites(const choosing *self, int32_t *places, int32_t *waiting) {
    int32_t ties = 0, held = 0;
    for (int64_t first = 0, end; first < self->count; first = end) {
        end = end_of(self, first);
        int32_t earlier = held;
        for (int64_t k = first; k <= end; k++) {
            /* Past the end, the odd one that is left meets those of earlier strata. */
            if (k == end && held == earlier) break;
            int32_t own = k < end ? (int32_t)k : waiting[--held];
            if (held > (k < end ? earlier : 0) &&
                self->signs[waiting[held - 1]] != self->signs[own]) {
                int32_t other = waiting[--held];
                places[self->columns[own]] = self->signs[own] * ++ties;
                places[self->columns[other]] = self->signs[other] * ties;
            } else {
                waiting[held++] = own;
            }
        }
    }
    if (held) places[self->columns[waiting[0]]] = self->signs[waiting[0]] * ++ties;
    return ties;
}

/* Colors pairs of opposite signs, so that any result keeps the totals. */
static void search_in_pairs(choosing *self, int32_t *places) {
    rounder *own = self->rounder;
    int32_t *waiting = TAKE(own->job, self->count, int32_t);
    if (!spencer_poll(own->job)) return;
    int32_t ties = tie_opposites(self, places, waiting);
    matrix_part part = spencer_take_part(own, places, ties, 0, true);
    int8_t *turns = TAKE(own->job, ties, int8_t);
    double found = color_part(self, &part, self->target, turns);
    if (found >= self->discrepancy || own->job->status) return;
    self->discrepancy = found;
    for (int64_t k = 0; k < self->count; k++) {
        int32_t place = places[self->columns[k]];
        self->signs[k] = (int8_t)(self->signs[k] * turns[(place > 0 ? place : -place) - 1]);
    }
}

double spencer_choose_signs(rounder *own, const int32_t *columns, int64_t count,
                            const double *target, double effort, int8_t *signs) {
    choosing self = {own, columns, count, 0, target, effort, INFINITY, signs};
    for (int64_t k = 0; k < count; k++) signs[k] = k % 2 ? 1 : -1;
    if (!count || own->wanted.randomness == 1 || !spencer_poll(own->job)) return INFINITY;
    for (int64_t first = 0; first < count; first = end_of(&self, first)) self.strata++;
    int64_t mark = own->job->blocks_taken;
    int32_t *places = TAKE(own->job, own->source.view.columns, int32_t);
    if (!places) return INFINITY;
    /* Pairs halve the freedom, which whole numbers need to meet their best. But in few rows of
     * reals, each further row costs more than that. */
    bool pairs_only = !own->integral && 4 * (self.strata - 1) > own->source.view.rows;
    int64_t after_places = own->job->blocks_taken;
    if (pairs_only || search_singly(&self, places)) {
        spencer_release(own->job, after_places);
        search_in_pairs(&self, places);
    }
    spencer_release(own->job, mark);
    return self.discrepancy;
}
