/* Approximate message passing with reinforcement, for dense matrices. Each row says how its sum
 * should move to end within a window. Each column's field adds up what its rows say, plus a share
 * of its last field; that share is steered so that the columns settle on time. The theory is for
 * independent entries, so whatever else the matrix has is first taken out: see parts.h. */
#include "engines/engines.h"
#include "engines/messages/columns.h"
#include "engines/messages/factors.h"
#include "engines/messages/rows.h"

/* Shares of the run's freedom. */
static const double FIRST_FREEDOM = 0.94, WORTH_CHECKING = 0.015;
/* Unless the window is this many typical entries, the last few signs decide the result, and Relax
 * places those better. If only the widest entries are too large for that, Repair follows; and with
 * less than LEAST_ROOM of those, Relax may yet do better. */
static const double ROOM_NEEDED = 4, LEAST_ROOM = 1.5, REPAIR_SHARE = 0.1;
/* With factors, Relax also does better if the rest asks for a window below this share of their
 * entries, if the columns' sizes are as uneven as this, or if sums are whole and so small. Below
 * SURE_NOISE it may. */
static const double LEAST_NOISE = 0.3, LEAST_EVENNESS = 0.4, COARSE_WINDOW = 8, SURE_NOISE = 0.8;
/* Whatever the factors leave, pairs that leave about this share of a column's square are tried. */
static const double LEAST_UNEXPLAINED = 0.03;
/* In windows. A row would keep the column of a larger entry undecided until it is too late to make
 * up for it, so that column is fixed first. */
static const double HUGE_OUTLIER = 3;
enum { FEWEST_COLUMNS = 128 }; /* in shorter rows, sums are too far from normal */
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
/* The search for factors may take a step in vain for so many rounds, up to a few steps. */
static const double ROUNDS_PER_LOOK = 40, MOST_LOOKS = 4;

typedef struct passing {
    spencer_search *search;
    centered_matrix matrix;
    run_tuning tuning;
    row_side rows;
    column_side columns;
} passing;

/* A single entry can be far beyond what the variances say. */
static bool has_entry_beyond(const centered_matrix *matrix, double window) {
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
    double value = spencer_check_centered(&self->matrix, signs, self->rows.full_sums);
    spencer_keep(self->search, self->matrix.signs, value, SPENCER_METHOD_MESSAGES);
}

/* False if the sums stray early on, which they do where much structure is left. */
static bool anneal(passing *self, int64_t rounds) {
    spencer_search *search = self->search;
    centered_matrix *matrix = &self->matrix;
    column_side *columns = &self->columns;
    const run_tuning *tuning = &self->tuning;
    const double *windows = tuning->windows, cost = round_cost(matrix);
    spencer_loosen_centered(matrix);
    spencer_restart_rows(&self->rows);
    spencer_restart_columns(columns, &search->random, FIRST_FREEDOM);
    spencer_fix_outlying(columns, HUGE_OUTLIER * windows[1], self->rows.full_sums);
    int64_t first_check = 0;
    schedule plan = spencer_start_schedule(search->job, rounds, cost);
    while (spencer_next_step(search->job, &plan)) {
        double window = windows[0] + (windows[1] - windows[0]) * plan.phase;
        double share = tuning->last_share + FIRST_FREEDOM * pow(1 - plan.phase, tuning->settling);
        float largest =
            spencer_hear_rows(&self->rows, &columns->messages, columns->totals, (float)window);
        /* The first check corrects the sums, which is no doing of the columns. */
        spencer_hear_columns(columns, share, plan.step == first_check + 1 ? 0 : self->rows.strain);
        if ((double)plan.step > tuning->patience && !(largest < tuning->strayed))
            return share < 0.1;
        if (!first_check && share < WORTH_CHECKING) first_check = plan.step;
        if (plan.step == first_check || share < tuning->worth_rounding) offer(self);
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

static bool has_room(const passing *self) {
    const centered_matrix *matrix = &self->matrix;
    const run_tuning *tuning = &self->tuning;
    const line_sizes rows = matrix->row_sizes, columns = matrix->column_sizes;
    bool has_coarse_window = matrix->store->integral && !self->search->source->target &&
                             tuning->windows[1] < COARSE_WINDOW;
    if (tuning->factor_entry > 0 && (tuning->noise_window < LEAST_NOISE * tuning->factor_entry ||
                                     columns.evenness < LEAST_EVENNESS || has_coarse_window))
        return false;
    return tuning->windows[1] > columns.typical * GREATER(ROOM_NEEDED * rows.typical, rows.widest);
}

/* The share of the squared entries that is not in the means. */
static double centered_share(const centered_matrix *matrix) {
    double means = 0;
    for (int64_t i = 0; i < matrix->store->rows; i++)
        means += (double)matrix->means[i] * matrix->means[i];
    return 1 - means * (double)matrix->store->columns / total_squares(matrix->store);
}

/* Where neighbors cancel more than the factors do, pairing should come first. It passes messages on
 * what it leaves. With a target it needs a first coloring, and a derived matrix is not paired. */
static bool yields_to_pairing(spencer_search *search, double unexplained) {
    return !search->has_yielded && search->first_pass && !search->source->target &&
           is_asked_for(search, SPENCER_METHOD_AUTO) && spencer_pairing_engine.suits(search) &&
           spencer_has_close_columns(search, unexplained);
}

static int64_t count_rounds(const centered_matrix *matrix, double effort) {
    double fewest = matrix->in_bits ? BIT_ROUNDS : BYTE_ROUNDS;
    fewest = LESSER(fewest * pow(matrix->wideness, WIDE_POWER), MOST_ROUNDS);
    double wanted = effort * clamp(SMALL_WORK / round_cost(matrix), fewest, MOST_ROUNDS);
    double evenness = LESSER(matrix->row_sizes.evenness, matrix->column_sizes.evenness);
    return (int64_t)GREATER(wanted * (1 + UNEVEN_ROUNDS * (1 - evenness)), LEAST_ROUNDS);
}

/* Returns whether the result is one that Relax is not expected to beat. */
static bool repair_and_judge(passing *self, double effort) {
    spencer_search *search = self->search;
    const centered_matrix *matrix = &self->matrix;
    double window = self->tuning.windows[1], widest = widest_entry(matrix);
    double on_course = self->tuning.on_course * search->store.scale;
    bool is_roomy = is_plain(matrix) && window > ROOM_NEEDED * widest;
    bool kept_course = search->best < on_course + 2 * widest * search->store.scale;
    /* Small columns allow small steps. */
    double grain = GREATER(pow(matrix->column_sizes.evenness, 3), 0.1);
    if (!is_roomy || has_entry_beyond(matrix, window))
        spencer_repair_finely(search, effort, REPAIR_SHARE, grain);
    if (is_roomy) return kept_course; /* where it took Repair to get there, Relax ends lower */
    if (search->best >= on_course) return false;
    if (!matrix->factors.scores.count) return window > LEAST_ROOM * widest;
    return search->store.rows >= STEADY_ROWS &&
           self->tuning.noise_window > SURE_NOISE * self->tuning.factor_entry;
}

static bool run(spencer_search *search, double effort) {
    spencer_job *job = search->job;
    passing self = {.search = search, .matrix = spencer_center(job, &search->store)};
    centered_matrix *matrix = &self.matrix;
    if (!spencer_poll(job)) return false;
    double looks = effort * SMALL_WORK / pass_cost(&search->store) / ROUNDS_PER_LOOK;
    spectrum found =
        spencer_survey_spectrum(matrix, (int)clamp(looks, 1, MOST_LOOKS), &search->random);
    double centered = centered_share(matrix);
    if (found.factors.scores.count) {
        if (yields_to_pairing(search, centered * (1 - found.explained))) {
            search->has_yielded = true;
            return false;
        }
        spencer_take_out_factors(matrix, found.factors);
    }
    if (!spencer_poll(job)) return false;
    int64_t rounds = count_rounds(matrix, effort);
    double n = (double)search->store.columns, tallness = GREATER((double)search->store.rows / n, 1);
    /* Beyond this, fresh starts gain more than a slower one. */
    int64_t runs = divide_up(rounds, (int64_t)clamp(1.5 * n / sqrt(tallness), 150, 3000));
    self.tuning = spencer_tune_run(matrix, rounds / runs, found.is_orthogonal);
    self.rows = spencer_open_rows(matrix, &self.tuning);
    self.columns = spencer_open_columns(matrix, &self.tuning);
    if (job->status || !has_room(&self)) return false;
    for (int64_t start = 0; start < runs && search_goes_on(search); start++)
        if (!anneal(&self, rounds / runs) && start == 0) return false;
    if (!repair_and_judge(&self, effort)) return false;
    search->explained = 1 - centered * GREATER(1 - found.explained, LEAST_UNEXPLAINED);
    return true;
}

static bool suits_late(const spencer_search *search) { return search->has_yielded; }

const spencer_engine spencer_messages_engine = {SPENCER_METHOD_MESSAGES, suits, run};
const spencer_engine spencer_late_messages_engine = {SPENCER_METHOD_MESSAGES, suits_late, run};
