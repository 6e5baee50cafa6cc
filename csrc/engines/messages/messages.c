/* Approximate message passing with reinforcement, for dense matrices without structure. Each row
 * says how its sum should move to end within a window. Each column's field adds up what its rows
 * say, plus a share of its last field; that share is steered so that the columns settle on time. */
#include "engines/engines.h"
#include "engines/messages/columns.h"
#include "engines/messages/rows.h"

/* Shares of the run's freedom. */
static const double FIRST_FREEDOM = 0.94, LAST_FREEDOM = 2e-4;
static const double WORTH_CHECKING = 0.015, WORTH_ROUNDING = 2e-3;
/* Unless the window is this many typical entries, the last few signs decide the result, and Relax
 * places those better. If only the widest entries are too large for that, Repair follows; and with
 * less than LEAST_ROOM of those, Relax may yet do better. */
static const double ROOM_NEEDED = 4, LEAST_ROOM = 1.5, REPAIR_SHARE = 0.1;
static const double STRAYED = 2; /* in windows */
enum { FEWEST_COLUMNS = 128 };   /* in shorter rows, sums are too far from normal */
/* Rounds at effort 1, for bytes and for bits, whose rounds cost half. A small matrix gets more, up
 * to SMALL_WORK entries. With fewer than LEAST_ROUNDS the columns do not settle. */
static const double BYTE_ROUNDS = 70, BIT_ROUNDS = 140, MOST_ROUNDS = 600, SMALL_WORK = 4e8,
                    LEAST_ROUNDS = 40;
/* Each scale settles in its own part of a run, so unevenness adds up to so many times the rounds.
 */
static const double UNEVEN_ROUNDS = 3;
/* A wide matrix fixes most columns early, so it can afford more rounds and more spare columns. Both
 * grow with this power of the wideness. */
static const double WIDE_POWER = 0.18;
/* Fixing columns costs a copy, so it waits until this share of the loose ones would be left. */
static const double WORTH_FIXING = 0.7;

typedef struct passing {
    spencer_search *search;
    centered_matrix matrix;
    run_tuning tuning;
    row_side rows;
    column_side columns;
} passing;

static double round_cost(const spencer_store *store) {
    return pass_cost(store) / (store->kind == KIND_BITS ? 2 : 1);
}

static double widest_entry(const centered_matrix *matrix) {
    return matrix->row_sizes.widest * matrix->column_sizes.widest;
}

/* With heavy tails, a single entry can be far beyond what the variances say. */
static bool has_outliers(const centered_matrix *matrix, double window) {
    for (int64_t i = 0; i < matrix->store->rows; i++)
        if (matrix->store->profiles[i].largest - fabsf(matrix->means[i]) > window) return true;
    return false;
}

/* How many columns may yet change their minds. A million entries are not worth saving. */
static double columns_needed(const passing *self, double share) {
    const spencer_store *store = &self->search->store;
    double n = (double)store->columns, wideness = self->matrix.wideness;
    double unsettled = GREATER(share * n / wideness, self->columns.totals.loose);
    return 1.5 * pow(wideness, WIDE_POWER) * sqrt(n * unsettled) + 64 + 1e6 / (double)store->rows;
}

static void offer(passing *self) {
    const float *signs = spencer_round_columns(&self->columns);
    double value = spencer_check_centered(&self->matrix, signs, self->rows.sums);
    spencer_keep(self->search, self->matrix.signs, value, SPENCER_METHOD_MESSAGES);
}

/* False if the sums stray early on, which they do where the matrix has structure. */
static bool anneal(passing *self, int64_t rounds) {
    spencer_search *search = self->search;
    centered_matrix *matrix = &self->matrix;
    column_side *columns = &self->columns;
    const double *windows = self->tuning.windows, cost = round_cost(&search->store);
    double strayed = STRAYED * windows[1] + widest_entry(matrix) * sqrt(matrix->freedom);
    spencer_loosen_centered(matrix);
    spencer_restart_rows(&self->rows);
    spencer_restart_columns(columns, &search->random, FIRST_FREEDOM);
    bool checked = false;
    schedule plan = spencer_start_schedule(search->job, rounds, cost);
    while (spencer_next_step(search->job, &plan)) {
        double window = windows[0] + (windows[1] - windows[0]) * plan.phase;
        double share = LAST_FREEDOM + FIRST_FREEDOM * pow(1 - plan.phase, self->tuning.settling);
        float largest =
            spencer_hear_rows(&self->rows, &columns->messages, columns->totals, (float)window);
        spencer_hear_columns(columns, share);
        if ((double)plan.step > self->tuning.patience && !(largest < strayed)) return share < 0.1;
        if (share < (checked ? WORTH_ROUNDING : WORTH_CHECKING)) offer(self), checked = true;
        double keep = columns_needed(self, share);
        if (keep < WORTH_FIXING * (double)matrix->loose) spencer_fix_decided(columns, keep);
        plan.step_cost = cost * (double)matrix->loose / (double)search->store.columns;
    }
    if (!search->job->status) offer(self);
    return true;
}

static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    bool is_constant = store->kind == KIND_BITS && store->low == store->high;
    return !store->sparse && store->columns >= FEWEST_COLUMNS && !is_constant &&
           !has_few_real_rows(search);
}

static bool has_room(const centered_matrix *matrix, double window) {
    const line_sizes rows = matrix->row_sizes;
    return window > matrix->column_sizes.typical * GREATER(ROOM_NEEDED * rows.typical, rows.widest);
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    const spencer_store *store = &search->store;
    passing self = {.search = search, .matrix = spencer_center(job, store)};
    if (job->status) return false;
    double fewest = store->kind == KIND_BITS ? BIT_ROUNDS : BYTE_ROUNDS;
    fewest = LESSER(fewest * pow(self.matrix.wideness, WIDE_POWER), MOST_ROUNDS);
    double wanted = effort * clamp(SMALL_WORK / round_cost(store), fewest, MOST_ROUNDS);
    double evenness = LESSER(self.matrix.row_sizes.evenness, self.matrix.column_sizes.evenness);
    int64_t rounds = (int64_t)GREATER(wanted * (1 + UNEVEN_ROUNDS * (1 - evenness)), LEAST_ROUNDS);
    double n = (double)store->columns, tallness = GREATER((double)store->rows / n, 1);
    /* Beyond this, fresh starts gain more than a slower one. */
    int64_t runs = divide_up(rounds, (int64_t)clamp(1.5 * n / sqrt(tallness), 150, 3000));
    rounds /= runs;
    self.tuning = spencer_tune_run(&self.matrix, rounds, &search->random);
    self.rows = spencer_open_rows(&self.matrix, &self.tuning);
    self.columns = spencer_open_columns(&self.matrix, &self.tuning);
    double window = self.tuning.windows[1], widest = widest_entry(&self.matrix);
    if (job->status || !has_room(&self.matrix, window)) return false;
    for (int64_t start = 0; start < runs && search_goes_on(search); start++)
        if (!anneal(&self, rounds) && start == 0) return false;
    double on_course = self.tuning.on_course * window;
    bool is_roomy = window > ROOM_NEEDED * widest;
    bool kept_course = search->best < (on_course + 2 * widest) * store->scale;
    /* Small columns allow small steps. */
    double grain = GREATER(pow(self.matrix.column_sizes.evenness, 3), 0.1);
    if (!is_roomy || has_outliers(&self.matrix, window))
        spencer_repair_finely(search, effort, REPAIR_SHARE, grain);
    if (is_roomy) return kept_course; /* where it took Repair to get there, Relax ends lower */
    return window > LEAST_ROOM * widest && search->best < on_course * store->scale;
}

const spencer_engine spencer_messages_engine = {SPENCER_METHOD_MESSAGES, suits, run};
