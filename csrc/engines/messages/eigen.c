/* Jacobi's method: each rotation clears one pair of entries, until only the diagonal is left. */
#include "engines/messages/eigen.h"

#include "engines/messages/lines.h"
#include "runtime/ranked.h"

enum { MOST_SWEEPS = 12 };
static const double NEGLIGIBLE = 1e-3; /* an entry, over the root of its two diagonal ones */

static void rotate(double *first, double *second, int count, int stride, double cosine,
                   double sine) {
    for (int k = 0; k < count * stride; k += stride) {
        double a = first[k], b = second[k];
        first[k] = cosine * a - sine * b, second[k] = sine * a + cosine * b;
    }
}

static bool sweep(double *matrix, int size, double *vectors) {
    bool has_turned = false;
    for (int p = 0; p < size; p++)
        for (int q = p + 1; q < size; q++) {
            double *first = matrix + p * size, *second = matrix + q * size, entry = first[q];
            if (!(entry * entry > NEGLIGIBLE * NEGLIGIBLE * fabs(first[p] * second[q]))) continue;
            double slope = (second[q] - first[p]) / (2 * entry);
            double tangent = copysign(1, slope) / (fabs(slope) + sqrt(slope * slope + 1));
            double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
            rotate(first, second, size, 1, cosine, sine);
            rotate(matrix + p, matrix + q, size, size, cosine, sine);
            rotate(vectors + p * size, vectors + q * size, size, 1, cosine, sine);
            has_turned = true;
        }
    return has_turned;
}

void spencer_eigenvectors(double *matrix, int size, double *values, double *vectors) {
    for (int k = 0; k < size * size; k++) vectors[k] = k % (size + 1) == 0;
    for (int k = 0; k < MOST_SWEEPS && sweep(matrix, size, vectors); k++) continue;
    ranked order[MOST_LINES];
    for (int k = 0; k < size; k++) order[k] = (ranked){-matrix[k * (size + 1)], k, 0};
    sort_ranked(order, size);
    memcpy(matrix, vectors, (size_t)(size * size) * sizeof *matrix);
    for (int k = 0; k < size; k++) {
        values[k] = -order[k].key;
        memcpy(vectors + k * size, matrix + order[k].first * size, (size_t)size * sizeof *matrix);
    }
}
