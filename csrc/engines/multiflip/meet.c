/* One list holds the point plus sets from the first half of the moves, the other minus sets from
 * the second half. Both are cut by the same planes, and near pairs are sought within each cell. */
#include "engines/multiflip/meet.h"

enum { FEW_PAIRS = 128, DEEPEST = 60 };

/* Set k is set parent[k] with the move last[k] added. Set 0 is empty. */
typedef struct set_list {
    double *sums;
    int32_t *parent, *last, *order, count;
} set_list;

typedef struct meeting {
    spencer_job *job;
    int rows;
    set_list sides[2];
    int32_t best[2];
    double least;
} meeting;

static void list_sets(set_list *list, const double *moves, int first, int end, int rows,
                      double sign, int most) {
    list->last[0] = first - 1;
    list->count = 1;
    for (int32_t set = 0; set < list->count; set++) {
        for (int move = list->last[set] + 1; move < end && list->count < most; move++) {
            int32_t made = list->count++;
            list->parent[made] = set, list->last[made] = move, list->order[made] = made;
            for (int i = 0; i < rows; i++)
                list->sums[made * rows + i] =
                    list->sums[set * rows + i] + sign * moves[move * rows + i];
        }
    }
}

static void try_pairs(meeting *self, const int32_t *left, int lefts, const int32_t *right,
                      int rights) {
    const int m = self->rows;
    for (int k = 0; k < lefts; k++) {
        const double *a = self->sides[0].sums + left[k] * m;
        for (int q = 0; q < rights; q++) {
            const double *b = self->sides[1].sums + right[q] * m;
            double gap = 0;
            for (int i = 0; i < m && gap < self->least; i++) gap = GREATER(gap, fabs(a[i] - b[i]));
            if (gap < self->least)
                self->least = gap, self->best[0] = left[k], self->best[1] = right[q];
        }
    }
}

static int partition(const double *sums, int rows, int32_t *sets, int count, double plane) {
    int below = 0;
    for (int k = 0; k < count; k++) {
        int32_t set = sets[k];
        sets[k] = sets[below];
        sets[below] = set;
        below += sums[set * rows] < plane;
    }
    return below;
}

/* Cuts across the row in which a sample of the sums spreads most. */
static void divide(meeting *self, int32_t *left, int lefts, int32_t *right, int rights, int depth) {
    const int m = self->rows, sample = LESSER(lefts, 6);
    if ((int64_t)lefts * rights <= FEW_PAIRS || lefts == 1 || depth == DEEPEST) {
        try_pairs(self, left, depth == DEEPEST ? LESSER(lefts, 1) : lefts, right, rights);
        return;
    }
    if (lefts > 4096 && !spencer_poll(self->job)) return;
    int axis = 0;
    double widest = 0, plane = 0;
    for (int i = 0; i < m; i++) {
        double low = INFINITY, high = -INFINITY, total = 0;
        for (int k = 0; k < sample; k++) {
            double value = self->sides[0].sums[left[(int64_t)k * lefts / sample] * m + i];
            low = LESSER(low, value), high = GREATER(high, value), total += value;
        }
        if (high - low > widest) widest = high - low, axis = i, plane = total / sample;
    }
    if (widest == 0) {
        try_pairs(self, left, 1, right, rights);
        return;
    }
    int low_lefts = partition(self->sides[0].sums + axis, m, left, lefts, plane);
    int low_rights = partition(self->sides[1].sums + axis, m, right, rights, plane);
    divide(self, left, low_lefts, right, low_rights, depth + 1);
    divide(self, left + low_lefts, lefts - low_lefts, right + low_rights, rights - low_rights,
           depth + 1);
}

void spencer_meet(spencer_job *job, const double *moves, int count, int rows, const double *point,
                  int most, int8_t *chosen) {
    int64_t mark = job->blocks_taken;
    meeting self = {.job = job, .rows = rows};
    if (count < 40) most = LESSER(most, 1 << (count + 1) / 2);
    for (set_list *list = self.sides; list < self.sides + 2; list++) {
        list->sums = TAKE(job, most * rows, double);
        list->parent = TAKE(job, most, int32_t);
        list->last = TAKE(job, most, int32_t);
        list->order = TAKE(job, most, int32_t);
    }
    if (job->status) return;
    for (int i = 0; i < rows; i++) {
        self.sides[0].sums[i] = point[i];
        self.least = GREATER(self.least, fabs(point[i]));
    }
    set_list *left = self.sides, *right = self.sides + 1;
    list_sets(left, moves, 0, count / 2, rows, 1, most);
    list_sets(right, moves, count / 2, count, rows, -1, most);
    divide(&self, left->order, left->count, right->order, right->count, 0);
    for (int side = 0; side < 2; side++)
        for (int32_t set = self.best[side]; set; set = self.sides[side].parent[set])
            chosen[self.sides[side].last[set]] ^= 1;
    spencer_release(job, mark);
}
