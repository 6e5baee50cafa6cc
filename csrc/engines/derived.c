/* The search that a matrix gets if an engine has derived it from the caller's. */
#include "engines/engines.h"

/* A low effort costs message passing more than it costs Relax, so it gets up to this many times as
 * much, but no more than a whole search. */
static const double MORE_FOR_MESSAGES = 4;

bool spencer_search_derived(spencer_search *search, double effort) {
    const spencer_engine *messages = &spencer_messages_engine;
    if (search_goes_on(search) && messages->suits(search) &&
        messages->run(search, clamp(1, effort, MORE_FOR_MESSAGES * effort)) &&
        search->store.rows >= STEADY_ROWS)
        return true;
    return spencer_relax_and_repair(search, effort);
}
