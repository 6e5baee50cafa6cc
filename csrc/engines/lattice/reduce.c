/* Reduction works on the triangle, which a rotation keeps triangular when two vectors change
 * places. */
#include "engines/lattice/basis.h"

static const double LOVASZ = 0.98;       /* a swap must shorten a squared length to this share */
static const double ENTRY_COST = 2.2;    /* in ticks */
static const double BLOCK_TICKS = 1.5e6; /* a block that needs more is not worth them */
/* Far more swaps than a sound reduction takes, per squared size. Rounding could make them endless.
 */
enum { MOST_SWAPS = 200 };

/* Separate sums let the compiler use vectors without reordering any addition. */
static double dot(const double *a, const double *b, int count) {
    double sums[4] = {0};
    for (int k = 0; k < count; k += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += a[k + lane] * b[k + lane];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void add_times(double *restrict to, const double *restrict from, double times, int count) {
    for (int k = 0; k < count; k++) to[k] += times * from[k];
}

/* Makes the triangle afresh from the counts, which drops the rounding errors that it has gathered.
 */
static void orthogonalize(basis *self) {
    const small_problem *problem = self->problem;
    int n = self->size, m = problem->rows, length = (int)round_up(n + m, 4);
    for (int k = 0; k <= n; k++) {
        double *vector = self->frame[k];
        memset(vector, 0, sizeof self->frame[k]);
        if (k == n) add_times(vector + n, problem->center, self->weight, m);
        for (int j = 0; j < n; j++) {
            vector[j] = 2 * self->counts[k][j] - (k == n);
            if (vector[j] != 0)
                add_times(vector + n, problem->steps[j], self->weight * vector[j], m);
        }
        for (int j = 0; j < k; j++)
            add_times(vector, self->frame[j],
                      -(self->triangle[k][j] = dot(vector, self->frame[j], length)), length);
        double norm = self->triangle[k][k] = sqrt(dot(vector, vector, length));
        for (int j = 0; j < length; j++) vector[j] /= norm + 1e-300;
    }
    self->job->ticks += ENTRY_COST * n * n * (n + 2 * m);
}

static void add_vector(basis *self, int to, int from, double times) {
    add_times(self->triangle[to], self->triangle[from], times, from + 1);
    add_times(self->counts[to], self->counts[from], times, self->size);
    self->job->ticks += ENTRY_COST * (self->size + from) / 2;
}

static void shorten(basis *self, int k, int from, int down_to) {
    for (int j = from; j >= down_to; j--)
        if (fabs(self->triangle[k][j]) > 0.51 * self->triangle[j][j])
            add_vector(self, k, j, -nearest(self->triangle[k][j] / self->triangle[j][j]));
}

static void exchange(double *restrict a, double *restrict b, int count) {
    for (int k = 0; k < count; k++) {
        double held = a[k];
        a[k] = b[k], b[k] = held;
    }
}

/* Vector k goes before vector k - 1. */
static void swap(basis *self, int k) {
    self->triangle[k - 1][k] = 0;
    exchange(self->triangle[k - 1], self->triangle[k], k + 1);
    exchange(self->counts[k - 1], self->counts[k], self->size);
    double a = self->triangle[k - 1][k - 1], b = self->triangle[k - 1][k],
           norm = sqrt(a * a + b * b);
    double cosine = a / norm, sine = b / norm;
    for (int j = k - 1; j <= self->size; j++) {
        double *pair = self->triangle[j] + k - 1, upper = pair[0], lower = pair[1];
        pair[0] = cosine * upper + sine * lower;
        pair[1] = sine * upper - cosine * lower; /* a reflection, so the diagonal stays positive */
    }
    self->job->ticks += ENTRY_COST * (2 * self->size + 60);
}

/* The vectors before `first` are reduced already. */
static void lll(basis *self, int first, int end) {
    int swaps = MOST_SWAPS * self->size * self->size;
    for (int k = GREATER(first, 1); k < end && swaps;) {
        shorten(self, k, k - 1, k - 1);
        const double *own = self->triangle[k] + k - 1, before = self->triangle[k - 1][k - 1];
        if (own[0] * own[0] + own[1] * own[1] < LOVASZ * before * before) {
            swap(self, k), swaps--;
            k = GREATER(k - 1, 1);
        } else {
            shorten(self, k, k - 2, 0);
            self->job->ticks += ENTRY_COST * k++;
        }
    }
}

typedef struct shortest {
    int first, end;
    bool is_found;
    double bounds[STRIDE], coefficients[STRIDE];
} shortest;

/* Bounds that rise along the block lose few vectors, and save most nodes. */
static void aim_below(shortest *self, double square) {
    for (int k = self->first; k < self->end; k++)
        self->bounds[k] =
            square * LESSER(0.2 + (double)(self->end - k) / (self->end - self->first), 1);
}

static bool keep_shortest(void *context, const double *coefficients, double square) {
    shortest *self = context;
    memcpy(self->coefficients + self->first, coefficients + self->first,
           (size_t)(self->end - self->first) * sizeof(double));
    self->is_found = true;
    aim_below(self, square);
    return true;
}

/* Puts the block's shortest vector first, if it can take the place of the last one that it uses. */
static bool improve_block(basis *self, int first, int end) {
    shortest found = {.first = first, .end = end};
    aim_below(&found, LOVASZ * self->triangle[first][first] * self->triangle[first][first]);
    spencer_enumerate(self, first, end, NULL, found.bounds, BLOCK_TICKS, keep_shortest, &found);
    int last = end - 1;
    while (found.is_found && found.coefficients[last] == 0) last--;
    if (!found.is_found || found.coefficients[last] != 1) return false;
    for (int j = first; j < last; j++)
        if (found.coefficients[j] != 0) add_vector(self, last, j, found.coefficients[j]);
    for (; last > first; last--) swap(self, last);
    return true;
}

void spencer_reduce(basis *self, const small_problem *problem, double weight, int block,
                    int tours) {
    int n = self->size = problem->size;
    self->problem = problem, self->weight = weight;
    memset(self->counts, 0, (size_t)(n + 1) * sizeof *self->counts);
    for (int k = 0; k < n; k++) self->counts[k][k] = 1;
    for (int tour = -1; tour < tours && spencer_poll(self->job); tour++) {
        if (tour <= 0) orthogonalize(self);
        lll(self, 0, n);
        for (int first = 0; tour >= 0 && first < n - 1; first++) {
            int end = LESSER(first + block, n);
            lll(self, improve_block(self, first, end) ? first : end - 1, LESSER(end + 1, n));
        }
        shorten(self, n, n - 1, 0);
    }
    orthogonalize(self);
}
