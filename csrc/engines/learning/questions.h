/* Asks the solver whether some of the rows can end within a window, and takes its answers to the
 * search: a coloring, or a bound with the rows that force it. */
#ifndef SPENCER_QUESTIONS_H
#define SPENCER_QUESTIONS_H

#include "engines/engines.h"
#include "engines/learning/solver.h"

#define STEP_COST 20.0     /* in ticks */
#define LOADING_STEPS 14.0 /* per entry */
/* At effort 1, a first try gets so many steps, which is about a hundredth of what a small matrix
 * gets in all, or else a share of the work done so far. */
#define FIRST_TRY 2e5
#define TRY_SHARE 0.04
#define QUICK_ENTRIES 1e5 /* so many are worth loading whatever the budget */
/* Nothing is forced in a long and even row until nearly all of it is decided. This length is short.
 */
#define SHORT_ROW 6.0
#define FEW_WINDOWS 12.0 /* among so few whole numbers, the bound itself is the best guess */

/* For a dense store this is an estimate, which is right where a row's entries are of one size. */
static inline double entries_in(const spencer_store *store, int64_t row) {
    if (store->sparse) return (double)(store->by_row.offsets[row + 1] - store->by_row.offsets[row]);
    row_profile own = store->profiles[row];
    return GREATER(own.magnitude * own.magnitude / (own.squares + 1e-300),
                   (double)store->columns / 16);
}

/* In its largest entries. */
static inline double row_length(const row_profile *row) {
    return row->largest > 0 ? row->magnitude / row->largest : 0;
}

/* Whether the row can leave the window at all. The margin is for the store's precision. */
static inline bool can_leave(const spencer_store *store, int64_t row, double window) {
    return (store->profiles[row].magnitude + fabs(store->target[row])) * store->scale * 1.001 >=
           window;
}

static inline double entries_that_count(const spencer_store *store, double window) {
    double entries = 0;
    for (int64_t i = 0; i < store->rows; i++)
        entries += can_leave(store, i, window) * entries_in(store, i);
    return entries;
}

static inline double just_below_best(const spencer_search *search) {
    return search->is_exact ? search->best - 1 : search->best * (1 - SPENCER_OPTIMAL_TOLERANCE / 2);
}

static inline double first_try(const spencer_search *search, double effort) {
    return effort * GREATER(FIRST_TRY, TRY_SHARE * search->first_ticks / STEP_COST);
}

typedef struct learning {
    spencer_search *search;
    row_list rows;
    solver solver;
    double entries;
    int8_t *signs;  /* null if the rows are too few for their colorings to be of use */
    uint8_t *core;  /* per row of the list */
    double refuted; /* the widest window that this run has refuted, or -1 */
} learning;

/* The result is unusable if the job has stopped. */
learning spencer_open_learning(spencer_search *search, const uint8_t *wanted);
/* Gives up after so many steps. */
answer spencer_ask(learning *self, double window, double steps);
/* Counts the work, and sets the bottleneck if a window was refuted. */
void spencer_close_learning(learning *self);

#endif
