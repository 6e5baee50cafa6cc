/* The engines, for the plan to choose among, and the few steps that one borrows from another. */
#ifndef SPENCER_ENGINES_H
#define SPENCER_ENGINES_H

#include "search/engine.h"

extern const spencer_engine spencer_exhaustive_engine, spencer_differencing_engine,
    spencer_sample_engine, spencer_messages_engine, spencer_pairing_engine,
    spencer_aimed_pairing_engine, spencer_relax_engine, spencer_tamed_engine, spencer_repair_engine,
    spencer_multiflip_engine, spencer_early_learning_engine, spencer_learning_engine,
    spencer_blocks_engine;

void spencer_relax(spencer_search *search, int64_t sweeps);
/* `share` scales the extra passes that a small matrix gets. */
void spencer_repair(spencer_search *search, double effort, double share);
/* Both in turn, from one or more fresh starts. This is what derived matrices get. */
bool spencer_relax_and_repair(spencer_search *search, double effort);
/* Starts from the signs `start`, in the source's order, and looks at the chosen rows alone. */
void spencer_multiflip(spencer_search *search, const int8_t *start, const row_choice *choice,
                       double effort);
/* Drops from the bottleneck the rows that a short search shows to be needless. */
void spencer_shrink_bottleneck(spencer_search *search);

#endif
