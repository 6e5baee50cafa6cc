/* Approximate nearest neighbors among short vectors, where near means that two nearly cancel. */
#ifndef SPENCER_NEIGHBORS_H
#define SPENCER_NEIGHBORS_H

#include "runtime/job.h"
#include "runtime/random.h"
#include "runtime/ranked.h"

typedef struct point_set {
    const float *coordinates; /* `width` for each point */
    int width;                /* a multiple of 4 */
    bool may_turn;            /* whether a point's negative may stand in for it */
} point_set;

static inline const float *point_at(const point_set *points, int64_t point) {
    return points->coordinates + point * points->width;
}

/* The squared length of a + b or, if that may be and is shorter, of a - b; and which sign it was.
 */
static inline float point_gap(const point_set *points, int64_t first, int64_t second, bool may_turn,
                              float *sign) {
    const float *a = point_at(points, first), *b = point_at(points, second);
    float plus[4] = {0}, minus[4] = {0};
    for (int k = 0; k < points->width; k += 4) {
        for (int q = 0; q < 4; q++) {
            plus[q] += (a[k + q] + b[k + q]) * (a[k + q] + b[k + q]);
            minus[q] += (a[k + q] - b[k + q]) * (a[k + q] - b[k + q]);
        }
    }
    float sum = (plus[0] + plus[1]) + (plus[2] + plus[3]);
    float difference = (minus[0] + minus[1]) + (minus[2] + minus[3]);
    bool turned = may_turn && difference < sum;
    *sign = turned ? -1.0f : 1.0f;
    return turned ? difference : sum;
}

/* For each of the `count` points that `members` names, writes its gap, its own number and its
 * neighbor's, or -1 if none was found. They come sorted by gap. More trees miss fewer. */
void spencer_find_neighbors(spencer_job *job, spencer_random *random, const point_set *points,
                            const int32_t *members, int64_t count, int trees, ranked *nearest);

#endif
