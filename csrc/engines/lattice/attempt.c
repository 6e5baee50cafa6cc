/* One attempt on a small problem: choose a window, reduce, and enumerate with pruning. */
#include "engines/lattice/attempt.h"

/* The window is the narrowest in which counting expects this many colorings, since pruning loses
 * most. Counting takes the columns for random, so each miss widens the window by WIDENING. */
static const double EXPECTED_COLORINGS = 100, WIDENING = 0.1;
/* A window's edge weighs this much against a sign. Sums that fill it evenly have FILL of its
 * square, but where a matrix has hidden structure the best lie in its corners, so some attempts
 * reach there. */
static const double WEIGHT = 2.2, FILL = 0.37, CORNER_SHARE = 0.2;
/* Doubles reduce a basis reliably while its entries stay below about 2^36. */
static const double FINEST_WINDOW = 0x1p-32;
/* The bounds rise evenly with the depth, plus SLACK, less a dip in the middle, where nodes are
 * most. A reduction pays best when the enumeration after it costs about as much, so the dip follows
 * the logarithm of their ratio. One that is far too short is repeated, and one too long is cut off.
 */
static const double SLACK = 0.1, FIRST_DIP = 0.12, DEEPEST_DIP = 0.35, DIP_STEP = 0.012;
static const double TOO_SHORT = 0.125, TOO_LONG = 3;
enum { MOST_ROUNDS = 4 };
static const double ATTEMPT_TICKS = 2e4; /* beyond what is counted as it goes */

attempt spencer_first_attempt(spencer_random *random, double best, double enough) {
    return (attempt){.random = random, .best = best, .enough = enough, .dip = FIRST_DIP};
}

/* The logarithm of the number of colorings within the window, if the sums were normal. */
static double log_colorings(const small_problem *problem, double window) {
    int m = problem->rows;
    double factor[MOST_ROWS][MOST_ROWS], whitened[MOST_ROWS], total = problem->size * log(2);
    for (int i = 0; i < m; i++) {
        whitened[i] = problem->center[i];
        for (int j = 0; j <= i; j++) {
            double rest = i == j ? window * window * 0.6 : 0;
            for (int k = 0; k < problem->size; k++)
                rest += problem->steps[k][i] * problem->steps[k][j];
            for (int k = 0; k < j; k++) rest -= factor[i][k] * factor[j][k];
            factor[i][j] =
                i == j ? sqrt(GREATER(rest, window * window * 0.6)) : rest / factor[j][j];
            if (j < i) whitened[i] -= factor[i][j] * whitened[j];
        }
        whitened[i] /= factor[i][i];
        total += log(0.8 * window / factor[i][i]) - whitened[i] * whitened[i] / 2;
    }
    return total;
}

static double choose_window(spencer_job *job, const small_problem *problem, const attempt *goal) {
    double best = goal->best, window = best;
    for (int step = 0; step < 3; step++) {
        double excess = log_colorings(problem, window) - log(EXPECTED_COLORINGS) -
                        WIDENING * goal->misses * problem->rows;
        window = clamp(window * exp(LESSER(-excess / problem->rows, 50)), FINEST_WINDOW,
                       GREATER(best, FINEST_WINDOW));
        job->ticks += 4 * problem->rows * problem->rows * (problem->size + problem->rows);
        if (window >= best) break;
    }
    return window;
}

/* The last few vectors may be so long that a point has no choice there, as when the rows have a
 * large common mean. Returns how many are left, and adds what those cost to `square`. */
static int free_levels(const basis *lattice, double radius_square, double *square) {
    double point[STRIDE];
    int k = lattice->size;
    memcpy(point, lattice->triangle[k], sizeof point);
    for (; k > 1 && pow(lattice->triangle[k - 1][k - 1], 2) > 0.5 * radius_square; k--) {
        const double *last = lattice->triangle[k - 1];
        double times = nearest(point[k - 1] / last[k - 1]);
        for (int i = 0; i < k; i++) point[i] -= times * last[i];
        *square += point[k - 1] * point[k - 1];
    }
    return k;
}

static void set_bounds(const basis *lattice, double square, double dip, double *bounds) {
    double forced = 0;
    int n = free_levels(lattice, square, &forced);
    for (int k = 0; k < lattice->size; k++) {
        double depth = (double)GREATER(n - k, 0) / n, middle = 4 * depth * (1 - depth);
        double share = clamp(depth + SLACK - dip * middle * middle, 0.02, 1);
        bounds[k] = k ? LESSER(forced + share * (square - forced), bounds[k - 1]) : square;
    }
}

typedef struct judging {
    const basis *lattice;
    attempt *goal;
    double last_tick;
    bool has_gained;
} judging;

static bool judge(void *context, const double *coefficients, double square) {
    (void)square;
    judging *self = context;
    const basis *lattice = self->lattice;
    const small_problem *problem = lattice->problem;
    int n = lattice->size;
    double z[STRIDE], sums[MOST_ROWS], largest = 0;
    memcpy(z, lattice->counts[n], sizeof z);
    for (int k = 0; k < n; k++)
        for (int j = 0; coefficients[k] != 0 && j < n; j++)
            z[j] += coefficients[k] * lattice->counts[k][j];
    lattice->job->ticks += n * n;
    for (int j = 0; j < n; j++)
        if (z[j] != 0 && z[j] != 1) return lattice->job->ticks < self->last_tick;
    memcpy(sums, problem->center, sizeof sums);
    for (int j = 0; j < n; j++)
        for (int i = 0; i < problem->rows; i++) sums[i] += (2 * z[j] - 1) * problem->steps[j][i];
    for (int i = 0; i < problem->rows; i++) largest = GREATER(largest, fabs(sums[i]));
    lattice->job->ticks += 2 * n * problem->rows;
    if (largest < self->goal->best) {
        self->goal->best = largest, self->has_gained = true;
        for (int j = 0; j < n; j++) self->goal->signs[j] = z[j] ? 1 : -1;
    }
    return largest > self->goal->enough && lattice->job->ticks < self->last_tick;
}

/* Larger problems repay longer blocks and more tours; small ones need LLL alone. */
static void reduce(basis *lattice, const small_problem *problem, double weight) {
    int n = problem->size;
    spencer_reduce(lattice, problem, weight, n / 2 - 7, n < 30 ? 0 : n < 50 ? 1 : 2);
}

bool spencer_attempt(basis *lattice, const small_problem *problem, attempt *goal) {
    spencer_job *job = lattice->job;
    int n = problem->size;
    double window = goal->least_miss ? 0 : choose_window(job, problem, goal), ticks = job->ticks;
    double fill = FILL + (1 - FILL) * clamp(1 - random_uniform(goal->random) / CORNER_SHARE, 0, 1);
    /* In equations, any sum other than zero must put a point out of reach. */
    double weight =
        window ? WEIGHT / window : LESSER(2 * sqrt(n) / goal->least_miss, 1 / FINEST_WINDOW);
    job->ticks += ATTEMPT_TICKS;
    reduce(lattice, problem, weight);
    double apart = lattice->triangle[n][n], bounds[STRIDE], wanted = job->ticks - ticks, spent = 0;
    double square = n + 0.01 + fill * problem->rows * pow(weight * window, 2) - apart * apart;
    judging found = {lattice, goal, 0, false};
    for (int round = 0; round < MOST_ROUNDS && spent < TOO_SHORT * wanted && square > 0 &&
                        goal->best > goal->enough && spencer_poll(job);
         round++) {
        set_bounds(lattice, square, goal->dip, bounds);
        ticks = job->ticks;
        found.last_tick = ticks + TOO_LONG * wanted;
        spencer_enumerate(lattice, 0, n, lattice->triangle[n], bounds, TOO_LONG * wanted, judge,
                          &found);
        spent = job->ticks - ticks;
        goal->dip = clamp(goal->dip + DIP_STEP * GREATER(log(spent / wanted), -4), -DEEPEST_DIP,
                          DEEPEST_DIP);
    }
    goal->misses = found.has_gained ? GREATER(goal->misses - 2, 0) : goal->misses + 1;
    return found.has_gained;
}
