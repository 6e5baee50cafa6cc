/* Which engines run, and in what order (plan.c), and where further effort goes (anytime.c). */
#ifndef SPENCER_PLAN_H
#define SPENCER_PLAN_H

#include "search/engine.h"

bool spencer_method_fits(int32_t method, int64_t rows, int64_t columns);

/* The matrix must have an entry other than zero. */
void spencer_follow_plan(spencer_search *search, const spencer_survey *survey);

#endif
