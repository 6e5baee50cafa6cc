/* How narrow a window the rows can be held to. An estimate from counting, not a bound. */
#ifndef SPENCER_WINDOW_H
#define SPENCER_WINDOW_H

#include "engines/messages/parts.h"

/* For each load, the window at which the rows ask for that many times the bits that a fast search
 * can set. A load of 1 can just be met. */
void spencer_find_windows(const centered_matrix *matrix, bool is_orthogonal, const double loads[2],
                          double windows[2]);

#endif
