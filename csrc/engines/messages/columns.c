#include "engines/messages/columns.h"

enum { NEWTON_STEPS = 2, MOST_TURNS = 32 };
/* A large column would swing from end to end, and shake every row. So beyond LARGE typical spreads
 * its pull gets a gain below 1, which falls with this power, and its field fades more slowly. */
static const double LARGE = 1.05, GAIN_POWER = -0.45, SLOWER_FADING = 0.5;
static const double SCORES_SHARE = 0.35; /* of a column's size, where there are factors */
/* Columns that move together along a large singular vector would swing too. So if the rows push
 * back too hard, all pulls are weakened at once, and recover slowly. Rows then expect less of an
 * echo. A stride below LEAST_STRIDE says little, since products are rough. */
static const double SLOWEST = 0.05, RECOVERY = 1.15, ECHO_LOST = 0.4, LEAST_STRIDE = 0.9;

column_side spencer_open_columns(centered_matrix *matrix, const run_tuning *tuning) {
    int64_t n = round_up(matrix->store->columns, 8);
    column_side self = {matrix, tuning, .sources = TAKE(matrix->job, n, int32_t)};
    column_messages *own = &self.messages;
    float **vectors[] = {&own->field,   &own->new_field, &own->pulls, &own->x,
                         &own->spreads, &own->gains,     &self.last_x};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = take_line(matrix->job, n);
    return self;
}

/* Newton's method: on the reinforcement for the given freedom, and on the shift for the total. */
static void settle(column_side *self, double share) {
    column_messages *own = &self->messages;
    const centered_matrix *matrix = self->matrix;
    const run_tuning *tuning = self->tuning;
    const spencer_kernels *kernels = matrix->job->kernels;
    int64_t count = round_up(matrix->loose, 8);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        column_totals now = kernels->magnetize(own, count);
        double excess = log((now.freedom + 1e-3) / (share * tuning->freedom));
        double change = excess * now.freedom / (GREATER(now.settling, 0) + 1e-3);
        own->reinforcement = (float)clamp(own->reinforcement + clamp(change, -0.3, 0.3),
                                          tuning->least_reinforcement, tuning->most_reinforcement);
        double surplus = now.total + matrix->fixed_total - matrix->total;
        if (matrix->leaning) own->shift -= (float)clamp(surplus / (now.loose + 0.5), -1, 1);
    }
    self->totals = kernels->magnetize(own, count);
    float *last = own->field;
    own->field = own->new_field, own->new_field = last;
}

/* In typical spreads. */
static double size_of(const centered_matrix *matrix, int64_t column) {
    double typical = matrix->column_sizes.typical, scores = 0;
    double size = matrix->spreads[column] / (typical * typical);
    int count = matrix->squared_scores.count;
    for (int k = 0; k < count; k++) scores += line_at(matrix->squared_scores, k)[column];
    return count ? size + SCORES_SHARE * (scores / count - size) : size;
}

void spencer_restart_columns(column_side *self, spencer_random *random, double share) {
    column_messages *own = &self->messages;
    for (int64_t j = 0; j < self->matrix->loose; j++) {
        own->spreads[j] = self->matrix->spreads[j];
        double excess = size_of(self->matrix, j) / LARGE;
        own->gains[j] = excess > 1 ? (float)pow(excess, GAIN_POWER) : 1;
        own->field[j] = 0;
        own->pulls[j] = (float)(0.55 * (random_uniform(random) - 0.5));
    }
    own->shift = 0;
    settle(self, share);
    own->reinforcement = 0.6f, self->pace = 1, self->stride = 0;
}

/* Uses up the pulls. */
static void measure_stride(column_side *self) {
    const column_messages own = self->messages;
    int64_t count = round_up(self->matrix->loose, PANEL_STEP);
    float *moves = self->last_x, *turns = own.pulls;
    for (int64_t k = 0; k < count; k++) {
        moves[k] = k < self->matrix->loose ? own.x[k] - moves[k] : 0;
        turns[k] = own.field[k] - own.new_field[k];
    }
    self->stride = self->matrix->job->kernels->dot(moves, turns, count);
}

void spencer_hear_columns(column_side *self, double share, double strain) {
    const column_messages own = self->messages;
    double safe = self->tuning->most_strain * (self->stride + LEAST_STRIDE) / (strain + 1e-20);
    float pace = self->pace = (float)clamp(LESSER(safe, RECOVERY * self->pace), SLOWEST, 1);
    float kept = (float)SLOWER_FADING * (1 - LESSER(own.reinforcement, 1));
    float held = (float)SLOWER_FADING * (1 - own.reinforcement) * (1 - pace);
    for (int64_t k = 0; k < self->matrix->loose; k++) {
        float pull = own.pulls[k] * own.gains[k] + kept * (1 - own.gains[k]) * own.field[k];
        own.pulls[k] = pace * pull + held * own.field[k];
        self->last_x[k] = own.x[k];
    }
    settle(self, share);
    self->totals.response *= 1 - (float)ECHO_LOST * (1 - pace);
    measure_stride(self);
}

/* Fixes the columns that have a sign other than zero. */
static void fix(column_side *self, const float *signs) {
    const column_messages own = self->messages;
    spencer_fix_centered(self->matrix, signs, self->sources);
    int64_t kept = self->matrix->loose;
    float *vectors[] = {own.field, own.x, own.spreads, own.gains};
    for (size_t q = 0; q < sizeof vectors / sizeof *vectors; q++)
        for (int64_t k = 0; k < round_up(kept, 8); k++)
            vectors[q][k] = k < kept ? vectors[q][self->sources[k]] : 0;
}

void spencer_fix_outlying(column_side *self, double limit, float *sums) {
    const centered_matrix *matrix = self->matrix;
    float *signs = self->messages.new_field;
    int64_t count = 0;
    if (!matrix->outliers) return;
    for (int64_t i = 0; i < matrix->store->rows; i++) sums[i] = -matrix->targets[i];
    memset(signs, 0, (size_t)round_up(matrix->loose, 8) * sizeof *signs);
    for (int64_t j = 0; j < matrix->loose && 4 * count < matrix->loose; j++) {
        const column_outliers *own = matrix->outliers + j;
        if (!own->count || fabsf(own->values[0]) <= limit) continue;
        float lean = 0;
        for (int q = 0; q < own->count; q++) lean += own->values[q] * sums[own->rows[q]];
        signs[j] = (lean ? -lean : self->messages.field[j]) < 0 ? -1.0f : 1.0f;
        for (int q = 0; q < own->count; q++) sums[own->rows[q]] += own->values[q] * signs[j];
        count++;
    }
    if (count) fix(self, signs);
}

void spencer_fix_decided(column_side *self, double keep) {
    enum { BINS_PER_UNIT = 16, BINS = STRONGEST_FIELD * BINS_PER_UNIT + 1 };
    const column_messages own = self->messages;
    int64_t counts[BINS] = {0}, kept = 0, before = self->matrix->loose;
    for (int64_t k = 0; k < before; k++) counts[(int)(fabsf(own.field[k]) * BINS_PER_UNIT)]++;
    int bin = 0;
    while (bin < BINS && (double)kept < keep) kept += counts[bin++];
    if (kept == before) return;
    float *signs = own.new_field, decided = (float)bin / BINS_PER_UNIT;
    for (int64_t k = 0; k < round_up(before, 8); k++)
        signs[k] = (float)((own.field[k] >= decided) - (own.field[k] <= -decided));
    fix(self, signs);
}

/* Turns the least decided columns until the signs add up as they must. */
static void meet_total(const column_side *self, float *signs) {
    const float *field = self->messages.field;
    int64_t n = self->matrix->loose;
    double excess = self->matrix->fixed_total - self->matrix->total;
    for (int64_t k = 0; k < n; k++) excess += signs[k];
    for (int turns = 0; excess != 0 && turns < MOST_TURNS; turns++) {
        int64_t chosen = 0;
        float least = INFINITY;
        for (int64_t k = 0; k < n; k++)
            if (signs[k] * excess > 0 && fabsf(field[k]) < least)
                least = fabsf(field[k]), chosen = k;
        signs[chosen] = -signs[chosen];
        excess += 2 * signs[chosen];
    }
}

const float *spencer_round_columns(column_side *self) {
    int64_t n = self->matrix->loose;
    float *signs = self->messages.new_field;
    for (int64_t k = 0; k < round_up(n, 8); k++)
        signs[k] = k >= n ? 0 : self->messages.field[k] < 0 ? -1.0f : 1.0f;
    if (self->matrix->leaning) meet_total(self, signs);
    return signs;
}
