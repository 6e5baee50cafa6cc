/* Lattice search, for few rows: attempt after attempt, each on all columns of a small matrix or on
 * a new subset of a larger one. Whatever it finds is judged on the true matrix. */
#include "engines/engines.h"
#include "engines/lattice/attempt.h"
#include "engines/lattice/subset.h"

/* Ticks at effort 1. Few columns need no more than SMALL_WORK times the root of their colorings. */
static const double WORK = 3.5e8, SMALL_WORK = 400;
/* Each further step doubles the colorings, and an attempt gets dearer more slowly. So the size is
 * the largest of which the budget buys a few attempts, whose cost goes with its fourth power, up to
 * one that grows with the budget's logarithm. A matrix that is nearly that small is taken whole. */
static const double ATTEMPT_COST = 6, SIZE_AT_WORK = 62, SIZE_PER_DOUBLING = 1.5, NEARLY = 1.1;
static const double LEAST_SIZE = 12, MOST_SIZE = 72;
static const double BITS_PER_ROW = 28; /* more steps would ask for more than doubles resolve */
enum { POOL_PER_STEP = 5 };            /* of the shortest moves, for subsets to be drawn from */
/* With more columns, Multiflip first joins them into shorter moves, and runs this on those. */
enum { USEFUL_COLUMNS = 600 };

static int size_for(double budget, int rows) {
    double size = LESSER(pow(budget / ATTEMPT_COST, 0.25),
                         SIZE_AT_WORK + SIZE_PER_DOUBLING * log2(budget / WORK));
    return (int)LESSER(clamp(size, LEAST_SIZE, MOST_SIZE), BITS_PER_ROW * rows);
}

static double largest_of(const double *values, int64_t count) {
    double largest = 0;
    for (int64_t k = 0; k < count; k++) largest = GREATER(largest, fabs(values[k]));
    return largest;
}

/* Keeps the shortest moves. Returns the power of two that is the pool's unit, or 0 for none. */
static double fill_pool(move_pool *pool, const double *moves, int count, const double *point,
                        int most) {
    int m = pool->rows;
    double largest = largest_of(moves, (int64_t)count * m);
    if (largest == 0 || largest_of(point, m) > 1e100 * largest) return 0;
    double unit = ldexp(1, ilogb(largest));
    for (int k = 0; k < count; k++) {
        double square = 0;
        for (int i = 0; i < m; i++) {
            double step = moves[k * m + i] / unit / 2;
            pool->steps[k * m + i] = step =
                fabs(step) < 1e-100 ? 0 : step; /* or its square is subnormal */
            square += step * step;
        }
        if (square > 0) pool->members[pool->count++] = (ranked){square, k, 0};
    }
    sort_ranked(pool->members, pool->count);
    pool->count = LESSER(pool->count, most);
    for (int i = 0; i < m; i++) pool->sums[i] = point[i] / unit;
    return unit;
}

static void make_moves(move_pool *pool, const small_problem *problem, const int8_t *signs,
                       int8_t *chosen) {
    for (int k = 0; k < problem->size; k++) {
        if (signs[k] < 0) continue;
        double *step = pool->steps + pool->members[k].first * pool->rows;
        for (int i = 0; i < pool->rows; i++) pool->sums[i] += 2 * step[i], step[i] = -step[i];
        chosen[pool->members[k].first] ^= 1;
    }
}

void spencer_lattice(spencer_search *search, const double *moves, int count, int rows,
                     const double *point, double budget, int8_t *chosen) {
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken;
    move_pool pool = {
        0, rows, TAKE(job, (int64_t)count * rows, double), TAKE(job, count, ranked), {0}};
    small_problem *problem = TAKE(job, 1, small_problem);
    basis *lattice = TAKE(job, 1, basis);
    if (job->status) return;
    lattice->job = job;
    int size = size_for(budget, rows);
    double unit = fill_pool(&pool, moves, count, point, POOL_PER_STEP * size),
           end = job->ticks + budget;
    attempt goal = spencer_first_attempt(&search->random, largest_of(pool.sums, rows),
                                         unit ? search->lower / unit : INFINITY);
    while (job->ticks < end && goal.best > goal.enough && spencer_poll(job)) {
        /* The bound has found no odd row, so whole sums below 2 are zero. */
        goal.least_miss =
            search->is_exact && search->lower == 0 && goal.best * unit <= 2 ? 2 / unit : 0;
        bool is_whole =
            pool.count <= (goal.least_miss && size > SIZE_AT_WORK - 8 ? MOST_STEPS : NEARLY * size);
        spencer_choose_subset(job, &search->random, &pool, is_whole ? pool.count : size, problem);
        if (spencer_attempt(lattice, problem, &goal))
            make_moves(&pool, problem, goal.signs, chosen);
    }
    spencer_release(job, mark);
}

static bool suits(const spencer_search *search) {
    bool wins = search->distinct.count <= LATTICE_ROWS && search->store.columns <= USEFUL_COLUMNS;
    return search->distinct.count > 0 && (is_asked_for(search, SPENCER_METHOD_AUTO)
                                              ? wins
                                              : is_asked_for(search, SPENCER_METHOD_LATTICE));
}

static bool run(spencer_search *search, double effort) {
    flip_moves flips = spencer_read_flips(search, search->signs, &search->distinct,
                                          POOL_PER_STEP * MOST_STEPS * 4);
    int8_t *chosen = TAKE(search->job, flips.count, int8_t);
    if (search->job->status) return false;
    double work = LESSER(WORK, SMALL_WORK * exp2(flips.count / 2.0));
    spencer_lattice(search, flips.moves, flips.count, search->distinct.count, flips.sums,
                    effort * work, chosen);
    for (int k = 0; k < flips.count; k++)
        if (chosen[k]) flips.signs[flips.columns[k]] *= -1;
    spencer_offer_signs(search, flips.signs, SPENCER_METHOD_LATTICE);
    return false;
}

const spencer_engine spencer_lattice_engine = {SPENCER_METHOD_LATTICE, suits, run};
