/* The engines, for the plan to choose among, and the few steps that one borrows from another. */
#ifndef SPENCER_ENGINES_H
#define SPENCER_ENGINES_H

#include "search/engine.h"

extern const spencer_engine spencer_exhaustive_engine, spencer_differencing_engine,
    spencer_sample_engine, spencer_messages_engine, spencer_late_messages_engine,
    spencer_pairing_engine, spencer_aimed_pairing_engine, spencer_relax_engine,
    spencer_tamed_engine, spencer_repair_engine, spencer_multiflip_engine, spencer_lattice_engine,
    spencer_early_learning_engine, spencer_learning_engine, spencer_blocks_engine,
    spencer_late_exhaustive_engine, spencer_tour_engine, spencer_early_short_rows_bound,
    spencer_short_rows_bound;

void spencer_relax(spencer_search *search, int64_t sweeps);
/* `share` scales the extra passes that a small matrix gets. */
void spencer_repair(spencer_search *search, double effort, double share);
/* With its steps and its margin scaled by `grain`, which is at most 1. */
void spencer_repair_finely(spencer_search *search, double effort, double share, double grain);
/* Both in turn, from one or more fresh starts. */
bool spencer_relax_and_repair(spencer_search *search, double effort);
/* In fewer rows, the results of message passing vary so much that other engines often end lower. */
enum { STEADY_ROWS = 128 };
/* Message passing where that suits and settles the matrix, and otherwise those two. */
bool spencer_search_derived(spencer_search *search, double effort);
/* Whether columns drawn at random have others that nearly cancel them. Means and factors make all
 * columns look close. So if they leave only an `unexplained` share of the squares, which is 1 for
 * none, a pair must also cancel some of that. */
bool spencer_has_close_columns(spencer_search *search, double unexplained);
/* Starts from the signs `start`, in the source's order, and looks at the chosen rows alone. */
void spencer_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                       double effort);
/* In more rows than this, Relax does as well as a lattice search. */
enum { LATTICE_ROWS = 48 };
/* Looks for moves whose sum with `point` has a smaller largest entry, within a budget of ticks, and
 * toggles their flags in `chosen`. */
void spencer_lattice(spencer_search *search, const double *moves, int count, int rows,
                     const double *point, double budget, int8_t *chosen);
/* Drops from the bottleneck the rows that a short search shows to be needless. */
void spencer_shrink_bottleneck(spencer_search *search);

#endif
