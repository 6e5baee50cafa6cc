/* Lower bounds. The plan runs them as it does engines. */
#ifndef SPENCER_BOUNDS_H
#define SPENCER_BOUNDS_H

#include "search/engine.h"

extern const spencer_engine spencer_row_bound, spencer_spectral_bound;

#endif
