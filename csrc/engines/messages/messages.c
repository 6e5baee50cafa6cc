/* Approximate message passing with reinforcement, for dense matrices without structure. Each row
 * says how its sum should move to end within a window. Each column's field adds up what its rows
 * say, plus a share of its last field; that share is steered so that the columns settle on time.
 * The constants were tuned on random matrices. */
#include "engines/engines.h"
#include "engines/messages/window.h"

/* Shares of the freedom that the columns have when none has settled. */
static const double FIRST_FREEDOM = 0.94, LAST_FREEDOM = 2e-4, FREEDOM_FLOOR = 5e-4;
static const double WORTH_CHECKING = 0.015, WORTH_ROUNDING = 2e-3;
/* Unless the window is this many of the widest entries, the last few signs decide the result, and
 * Relax places those better. */
static const double ROOM_NEEDED = 4;
static const double STRAYED = 2, ON_COURSE = 1.1; /* in windows */
enum { SETTLING_ROUNDS = 8, NEWTON_STEPS = 2, MOST_TURNS = 32 };
enum { FEWEST_COLUMNS = 128 }; /* in shorter rows, sums are too far from normal */
/* Rounds at effort 1, for bytes and for bits, whose rounds cost half. A small matrix gets more, up
 * to SMALL_WORK entries. With fewer than LEAST_ROUNDS the columns do not settle. */
static const double BYTE_ROUNDS = 70, BIT_ROUNDS = 140, MOST_ROUNDS = 600, SMALL_WORK = 4e8,
                    LEAST_ROUNDS = 40;

typedef struct passing {
    spencer_search *search;
    centered_matrix matrix;
    column_messages columns;
    column_totals totals;
    float *sums, *g;
    double haste;      /* 1 for a short run, falling to 0 for a long one */
    double squareness; /* 1 for a square matrix, falling to 0 where one side is twice the other */
} passing;

static double round_cost(const spencer_store *store) {
    return pass_cost(store) / (store->kind == KIND_BITS ? 2 : 1);
}

/* Newton's method: on the reinforcement for the given freedom, and on the shift for the total. */
static void settle_columns(passing *self, double share) {
    column_messages *columns = &self->columns;
    const spencer_kernels *kernels = self->search->job->kernels;
    int64_t count = round_up(self->search->store.columns, 8);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        column_totals now = kernels->magnetize(columns, count);
        double excess = log((now.freedom + 1e-3) / (share * self->matrix.freedom));
        double change = excess * now.freedom / (GREATER(now.settling, 0) + 1e-3);
        columns->reinforcement = (float)clamp(columns->reinforcement + clamp(change, -0.3, 0.3),
                                              0.2 * self->haste, 1.04);
        if (self->matrix.leaning)
            columns->shift -=
                (float)clamp((now.total - self->matrix.total) / (now.loose + 0.5), -1, 1);
    }
    self->totals = kernels->magnetize(columns, count);
    float *last = columns->field;
    columns->field = columns->new_field, columns->new_field = last;
}

/* Returns the largest row sum before the round. */
static float pass_once(passing *self, double window, double share) {
    const centered_matrix *matrix = &self->matrix;
    int64_t m = matrix->store->rows;
    spencer_centered_sums(matrix, self->columns.x, self->sums);
    /* Both a little above what the theory says; in other shapes a stronger echo is unstable. */
    float echo = (float)(1 + 0.09 * self->squareness) * self->totals.freedom;
    float freedom = (float)((1.04 + 0.08 * self->haste) * self->totals.freedom +
                            FREEDOM_FLOOR * matrix->freedom);
    row_messages rows = {self->sums,
                         matrix->variances,
                         self->g,
                         (float)window,
                         (float)(0.085 - 0.135 * self->haste),
                         echo,
                         freedom};
    row_totals totals = matrix->job->kernels->update_rows(&rows, round_up(m, 8));
    for (int64_t i = m; i < round_up(m, 8); i++) self->g[i] = 0;
    spencer_centered_pulls(matrix, self->g, self->columns.pulls);
    for (int64_t j = 0; j < matrix->store->columns; j++)
        self->columns.pulls[j] += totals.bend / freedom * matrix->spreads[j] * self->columns.x[j];
    settle_columns(self, share);
    return totals.largest;
}

/* Turns the least decided columns until the signs add up as they must. */
static void meet_total(const passing *self, float *signs) {
    const float *field = self->columns.field;
    int64_t n = self->search->store.columns;
    double excess = -self->matrix.total;
    for (int64_t j = 0; j < n; j++) excess += signs[j];
    for (int turns = 0; excess != 0 && turns < MOST_TURNS; turns++) {
        int64_t chosen = 0;
        float least = INFINITY;
        for (int64_t j = 0; j < n; j++)
            if (signs[j] * excess > 0 && fabsf(field[j]) < least)
                least = fabsf(field[j]), chosen = j;
        signs[chosen] = -signs[chosen];
        excess += 2 * signs[chosen];
    }
}

static void offer(passing *self) {
    float *signs = self->columns.new_field;
    for (int64_t j = 0; j < self->search->store.columns; j++)
        signs[j] = self->columns.field[j] < 0 ? -1.0f : 1.0f;
    if (self->matrix.leaning) meet_total(self, signs);
    double value = spencer_check_centered(&self->matrix, signs, self->sums);
    spencer_keep(self->search, signs, value, SPENCER_METHOD_MESSAGES);
}

/* False if the sums stray early on, which they do where the matrix has structure. */
static bool anneal(passing *self, int64_t rounds, const double windows[2]) {
    spencer_search *search = self->search;
    double strayed = STRAYED * windows[1] + self->matrix.widest * sqrt(self->matrix.freedom);
    memset(self->g, 0, (size_t)search->store.rows * sizeof *self->g);
    memset(self->columns.field, 0, (size_t)search->store.columns * sizeof(float));
    self->columns.shift = 0;
    for (int64_t j = 0; j < search->store.columns; j++)
        self->columns.pulls[j] = (float)(0.55 * (random_uniform(&search->random) - 0.5));
    settle_columns(self, FIRST_FREEDOM);
    self->columns.reinforcement = 0.6f;
    bool checked = false;
    int period = search->store.kind == KIND_BITS ? 2 : 4;
    schedule plan = spencer_start_schedule(search->job, rounds, round_cost(&search->store));
    while (spencer_next_step(search->job, &plan)) {
        double window = windows[0] + (windows[1] - windows[0]) * plan.phase;
        double share = LAST_FREEDOM + FIRST_FREEDOM * pow(1 - plan.phase, 4 - 1.1 * self->haste);
        float largest = pass_once(self, window, share);
        if (plan.step > SETTLING_ROUNDS && !(largest < strayed)) return share < 0.1;
        if (share < WORTH_CHECKING && !checked) offer(self), checked = true;
        if (share < WORTH_ROUNDING && (rounds - plan.step) % period == period - 1) offer(self);
    }
    offer(self);
    return true;
}

static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    bool is_constant = store->kind == KIND_BITS && store->low == store->high;
    return !store->sparse && store->columns >= FEWEST_COLUMNS && !is_constant &&
           !has_few_real_rows(search);
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    double fewest = store->kind == KIND_BITS ? BIT_ROUNDS : BYTE_ROUNDS;
    double wanted = effort * clamp(SMALL_WORK / round_cost(store), fewest, MOST_ROUNDS);
    int64_t rounds = (int64_t)GREATER(wanted, LEAST_ROUNDS), m = 8 * store->blocks,
            n = round_up(store->columns, 8);
    double ratio = (double)store->rows / (double)store->columns, tallness = GREATER(ratio, 1);
    /* Beyond this, fresh starts gain more than a slower one. */
    double longest = clamp(1.5 * (double)n / sqrt(tallness), 150, 3000);
    int64_t runs = divide_up(rounds, (int64_t)longest);
    rounds /= runs;
    passing self = {.search = search,
                    .matrix = spencer_center(job, store),
                    .haste = LESSER(pow(60 / (double)rounds, 0.7), 1.3),
                    .squareness = GREATER(1 - fabs(log2(ratio)), 0)};
    self.sums = TAKE(job, m, float);
    self.g = TAKE(job, m, float);
    self.columns.field = TAKE(job, n, float);
    self.columns.new_field = TAKE(job, n, float);
    self.columns.pulls = TAKE(job, n, float);
    self.columns.x = TAKE(job, n, float);
    self.columns.spreads = self.matrix.spreads;
    double windows[2], loads[2] = {1 + (0.65 + 0.15 * self.haste) / sqrt(tallness),
                                   0.95 + (0.09 - 0.12 * self.haste) / tallness};
    spencer_find_windows(&self.matrix, loads, windows);
    bool applies = !job->status && windows[1] > ROOM_NEEDED * self.matrix.widest;
    if (applies) spencer_pack_centered(&self.matrix);
    for (int64_t start = 0; applies && start < runs && search_goes_on(search); start++)
        applies = anneal(&self, rounds, windows) || start > 0;
    return applies &&
           search->best < (ON_COURSE * windows[1] + 2 * self.matrix.widest) * store->scale;
}

const spencer_engine spencer_messages_engine = {SPENCER_METHOD_MESSAGES, suits, run};
