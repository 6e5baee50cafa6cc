/* Which engines run, in what order, and for how long. */
#ifndef SPENCER_PLAN_H
#define SPENCER_PLAN_H

#include "search/search.h"

/* The matrix must have an entry other than zero. */
void spencer_follow_plan(spencer_search *search, const spencer_survey *survey);

#endif
