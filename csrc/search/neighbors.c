/* Random trees: each split asks which of two members a point is nearer to, up to sign. Then all
 * pairs within a leaf are tried. */
#include "search/neighbors.h"

enum { LEAF = 48, DEEPEST = 40 };

typedef struct forest {
    spencer_job *job;
    spencer_random *random;
    point_set points;
    ranked *nearest;
} forest;

static float gap_between(const forest *self, int32_t first, int32_t second, bool may_turn) {
    float sign;
    return point_gap(&self->points, self->nearest[first].first, self->nearest[second].first,
                     may_turn, &sign);
}

static void compare_all(forest *self, const int32_t *places, int64_t count) {
    for (int64_t k = 1; k < count; k++) {
        for (int64_t q = 0; q < k; q++) {
            ranked *a = self->nearest + places[k], *b = self->nearest + places[q];
            float gap = gap_between(self, places[k], places[q], self->points.may_turn);
            if (gap < a->key) a->key = gap, a->second = b->first;
            if (gap < b->key) b->key = gap, b->second = a->first;
        }
    }
}

static void divide(forest *self, int32_t *places, int64_t count, int depth) {
    if (count <= LEAF) {
        compare_all(self, places, count);
        return;
    }
    if (count > 1000 && !spencer_poll(self->job)) return;
    int32_t left = places[random_below(self->random, count)];
    int32_t right = places[random_below(self->random, count)];
    int64_t middle = 0;
    for (int64_t k = 0; k < count && depth < DEEPEST; k++) {
        int32_t place = places[k];
        places[k] = places[middle];
        places[middle] = place;
        middle += gap_between(self, place, left, true) < gap_between(self, place, right, true);
    }
    if (middle == 0 || middle == count) middle = count / 2; /* as when all points are equal */
    divide(self, places, middle, depth + 1);
    divide(self, places + middle, count - middle, depth + 1);
}

void spencer_find_neighbors(spencer_job *job, spencer_random *random, const point_set *points,
                            const int32_t *members, int64_t count, int trees, ranked *nearest) {
    forest self = {job, random, *points, nearest};
    int32_t *places = TAKE(job, count, int32_t);
    for (int64_t k = 0; k < count; k++) nearest[k] = (ranked){INFINITY, members[k], -1};
    for (int tree = 0; tree < trees && spencer_poll(job); tree++) {
        random_permutation(random, places, count);
        divide(&self, places, count, 0);
    }
    job->ticks += (double)count * trees * LEAF * (points->width + 20) * 2;
    if (spencer_poll(job)) sort_ranked(nearest, count);
    spencer_give_back(job, places);
}
