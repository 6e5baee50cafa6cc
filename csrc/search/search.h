/* What the engines share: the problem, and the best coloring so far. */
#ifndef SPENCER_SEARCH_H
#define SPENCER_SEARCH_H

#include "matrix/store.h"

typedef struct row_choice {
    int count;
    int64_t rows[SPENCER_MAX_MULTIFLIP_ROWS];
} row_choice;

typedef struct spencer_search {
    spencer_job *job;
    const spencer_source *source;
    spencer_store store;
    spencer_random random;
    int8_t *signs;      /* the best coloring, in the source's column order */
    double best, lower; /* in source units */
    bool verified;      /* `best` comes from the source, not from the store */
    double unit; /* the caller's units per source unit, or 0 if `best` is not for the caller */
    uint8_t *bottleneck; /* per row: whether it is among those that force `lower` */
    bool is_exact;       /* all sums are whole numbers, which doubles hold */
    bool is_rounded;     /* the entries are integers that doubles may not hold */
    enum { LEARNING_UNTRIED, LEARNING_IN_VAIN, LEARNING_PAYS } learning;
    double effort;      /* of the whole plan */
    double first_ticks; /* what the plan's first pass has spent */
    /* The plan, for an engine that finds a problem of the same kind inside this one. */
    void (*first_pass)(struct spencer_search *search, double effort);
    spencer_method method; /* that found the best coloring */
    bool settled;          /* an engine has done as well as is to be expected of a fresh start */
    int start;             /* which of several independent starts this is */
    /* The share of the squared entries that lies in means and factors, if message passing has
     * settled the matrix. */
    double explained;
    bool has_yielded;    /* message passing has let pairing go first */
    row_choice distinct; /* see spencer_find_distinct_rows */
} spencer_search;

static inline bool is_within_bound(const spencer_search *search, double discrepancy) {
    return discrepancy <= search->lower * (search->is_exact ? 1 : 1 + SPENCER_OPTIMAL_TOLERANCE);
}

/* A value from the store gets some slack for its single precision. The plan then verifies it. */
static inline bool meets_bound(const spencer_search *search) {
    return is_within_bound(search, search->best * (search->verified ? 1 : 1 - 1e-7));
}

static inline bool search_goes_on(spencer_search *search) {
    return !meets_bound(search) && spencer_poll(search->job);
}

/* Keeps the signs x, in the store's order and with the given discrepancy, if they are the best. */
void spencer_keep(spencer_search *search, const float *x, double value, spencer_method method);
/* The same after rounding x to signs. */
void spencer_offer(spencer_search *search, float *x, float *state, spencer_method method);
/* The same for signs in the source's order, judged on the source. */
void spencer_offer_signs(spencer_search *search, const int8_t *signs, spencer_method method);
/* The same for the result of another search on the same store. */
void spencer_adopt(spencer_search *search, const spencer_search *other);
/* Recomputes `best` from the source. */
void spencer_verify(spencer_search *search);
/* Zero sums, and a weight of one for each row. */
float *spencer_new_state(spencer_search *search);

/* Sets `distinct` to the rows that are neither empty nor multiples of larger ones, if they are few.
 */
void spencer_find_distinct_rows(spencer_search *search);

static inline bool is_asked_for(const spencer_search *search, spencer_method method) {
    return search->job->settings.method == (int32_t)method;
}

/* Whether sums are whole, and the best so small that one step down is a large gain. The limit is in
 * store units. */
enum { COARSE = 64 };
static inline bool is_coarse(const spencer_search *search, double limit) {
    return search->store.integral && search->best < limit * search->store.scale;
}

/* In so few rows of reals, flips of many columns do the work, and a start need only come near. */
static inline bool has_few_real_rows(const spencer_search *search) {
    return search->distinct.count && search->distinct.count <= 24 && !search->store.integral &&
           !is_asked_for(search, SPENCER_METHOD_RELAX) &&
           !is_asked_for(search, SPENCER_METHOD_MESSAGES) &&
           !is_asked_for(search, SPENCER_METHOD_PAIRING);
}

/* What flipping each of some columns would add to a few rows. */
typedef struct flip_moves {
    int count;
    int32_t *columns; /* all, in random order; the first `count` have moves */
    int8_t *signs;    /* a copy of those that the moves start from */
    double *moves;    /* one number per chosen row, for each */
    double sums[SPENCER_MAX_MULTIFLIP_ROWS];
} flip_moves;

flip_moves spencer_read_flips(spencer_search *search, const int8_t *start, const row_choice *choice,
                              int most);

/* A search on a matrix that was derived from the caller's. It starts from all ones. */
spencer_search spencer_derive(spencer_search *search, spencer_source *source, const double *target);

/* Takes an engine from phase 0 to 1 in a number of steps, or in fewer if time runs short. */
typedef struct schedule {
    int64_t step, steps;
    double step_cost, phase, started, seconds, from;
} schedule;

schedule spencer_start_schedule(spencer_job *job, int64_t steps, double step_cost);
bool spencer_next_step(spencer_job *job, schedule *plan);

#endif
