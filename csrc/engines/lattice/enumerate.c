/* Schnorr and Euchner's enumeration: depth first, and at each level from the center outward. */
#include "engines/lattice/basis.h"

enum { NODES_PER_POLL = 1 << 18 };
static const double NODE_COST = 75; /* in ticks */

void spencer_enumerate(basis *self, int first, int end, const double *offset, const double *bounds,
                       double ticks, point_visitor visitor, void *context) {
    const double nodes = ticks / NODE_COST;
    double x[STRIDE], centers[STRIDE], turns[STRIDE], squares[STRIDE], lengths[STRIDE];
    /* Level k's center is sums[k][k + 1], where sums[k][j] takes in the coefficients from j on.
     * Those up to stale[k + 1] have changed since it was last brought up to date. */
    double (*sums)[STRIDE] = self->partial, slopes[MOST_STEPS][STRIDE];
    int stale[STRIDE], k = end - 1;
    for (int i = first; i < end; i++) {
        double length = self->triangle[i][i];
        for (int j = i + 1; j < end; j++) slopes[i][j] = self->triangle[j][i] / length;
        sums[i][end] = offset ? -offset[i] / length : 0;
        lengths[i] = length * length, stale[i + 1] = end - 1;
    }
    squares[end] = 0, stale[first] = 0;
    x[k] = nearest(centers[k] = sums[k][end]);
    turns[k] = centers[k] >= x[k] ? 1 : -1;
    int64_t visited = 0;
    while (++visited % NODES_PER_POLL || spencer_poll(self->job)) {
        double gap = x[k] - centers[k], square = squares[k + 1] + gap * gap * lengths[k];
        if (!(square < bounds[k])) {
            if (++k == end || (double)visited > nodes) break;
        } else if (k > first) {
            squares[k--] = square;
            double sum = sums[k][stale[k + 1] + 1];
            for (int j = stale[k + 1]; j > k; j--) sums[k][j] = sum -= x[j] * slopes[k][j];
            stale[k] = GREATER(stale[k], stale[k + 1]), stale[k + 1] = k + 1;
            x[k] = nearest(centers[k] = sum);
            turns[k] = sum >= x[k] ? 1 : -1;
            continue;
        } else if (((offset || square > 0) && !visitor(context, x, square)) ||
                   (double)visited > nodes) {
            break;
        }
        if (!offset && squares[k + 1] == 0) {
            x[k]++;
        } else {
            x[k] += turns[k];
            turns[k] = -turns[k] - copysign(1, turns[k]);
        }
    }
    self->job->ticks += NODE_COST * (double)visited + 3 * (end - first) * (end - first);
}
