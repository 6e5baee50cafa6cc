#include "round/chances.h"

static bool is_open(double chance) { return chance > 0 && chance < 1; }

void spencer_check_chances(spencer_chances *self) {
    int64_t n = self->columns;
    for (int64_t j = 0; j < n && !self->job->status; j++) {
        double chance = self->chances[j];
        if (!(chance >= 0 && chance <= 1)) spencer_fail(self->job, SPENCER_ERROR_CHANCE, -1, j);
        if (stratum_of(self, j) < 0 || stratum_of(self, j) >= n)
            spencer_fail(self->job, SPENCER_ERROR_INDEX, -1, j);
        self->count += is_open(chance);
    }
}

static void order_by_strata(spencer_chances *self) {
    int64_t n = self->columns, mark = self->job->blocks_taken;
    int32_t *shuffled = TAKE(self->job, n, int32_t), *starts = TAKE(self->job, n + 1, int32_t);
    if (self->job->status) return;
    random_permutation(self->random, shuffled, n);
    for (int64_t j = 0; j < n; j++) starts[stratum_of(self, j) + 1] += is_open(self->chances[j]);
    for (int64_t s = 0; s < n; s++) starts[s + 1] += starts[s];
    for (int64_t k = 0; k < n; k++)
        if (is_open(self->chances[shuffled[k]]))
            self->order[starts[stratum_of(self, shuffled[k])]++] = shuffled[k];
    spencer_release(self->job, mark);
}

/* How far the units of a run of `order` may fall, and rise, and still round to a right total. */
typedef struct leeway {
    int64_t least, most;
} leeway;

static leeway find_leeway(const spencer_chances *self, int64_t first, int64_t end) {
    double total = 0, error = 0;
    int64_t units = 0;
    for (int64_t k = first; k < end; k++) {
        add_compensated(&total, &error, self->chances[self->order[k]]);
        units += self->units[self->order[k]];
    }
    total += error;
    if (is_meant_whole(total)) total = nearest(total);
    return (leeway){((int64_t)floor(total) << self->bits) - units,
                    ((int64_t)ceil(total) << self->bits) - units};
}

static int64_t within(int64_t change, leeway room) {
    return LESSER(GREATER(change, room.least), room.most);
}

static void nudge(spencer_chances *self, int64_t first, int64_t end, int64_t change) {
    for (int64_t k = first; change; k = k + 1 < end ? k + 1 : first) {
        int32_t *units = self->units + self->order[k], step = change > 0 ? 1 : -1;
        if (*units + step >= 0 && *units + step <= 1 << self->bits) *units += step, change -= step;
    }
}

/* Changes anything only where a total lies within rounding error of a whole number. */
static void make_totals_whole(spencer_chances *self) {
    for (int pass = 0; pass < 2; pass++) {
        int64_t owed = pass ? within(0, find_leeway(self, 0, self->count)) : 0;
        for (int64_t first = 0, end; first < self->count; first = end) {
            end = stratum_end(self, self->order, self->count, first);
            int64_t change = within(owed, find_leeway(self, first, end));
            nudge(self, first, end, change);
            owed -= pass * change;
        }
    }
}

/* Systematic rounding: the remainders are laid end to end from a random start, and each that
 * passes a whole unit gains it. So any run of them gains the floor or the ceiling of its sum. */
void spencer_draw_units(spencer_chances *self) {
    order_by_strata(self);
    if (self->job->status) return;
    for (int64_t j = 0; j < self->columns; j++)
        self->units[j] = (int32_t)ldexp(self->chances[j], self->bits);
    uint64_t position = random_bits(self->random);
    for (int64_t k = 0; k < self->count; k++) {
        int32_t j = self->order[k];
        double rest = ldexp(self->chances[j], self->bits) - self->units[j];
        uint64_t before = position;
        position += (uint64_t)(rest * 0x1p64);
        self->units[j] += position < before;
    }
    if (self->keeps_totals) make_totals_whole(self);
}
