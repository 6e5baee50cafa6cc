#include "engines/messages/window.h"

#include "runtime/ranked.h"

/* A row asks for the bits by which it cuts the colorings, times a measured factor that grows as its
 * window narrows: MARKUP + NARROW_MARKUP / (window in standard deviations)^2. */
static const double MARKUP = 1.1, NARROW_MARKUP = 0.1;
/* A target that a fractional point meets is nearer than its size says. */
static const double AIM_WEIGHT = 0.85;

/* Leaves rows that stand for the rest at the end of `rows`, each with its variance, its number and
 * how many it stands for. The widest matter most, so they are taken one by one. */
static const ranked *sample_rows(const centered_matrix *matrix, ranked *rows) {
    int32_t m = (int32_t)matrix->store->rows, first = m;
    for (int32_t i = 0; i < m; i++) {
        /* One huge entry asks for less than a wide row, since the rest need only offset it. */
        float variance = matrix->variances[i];
        float outliers = matrix->outlier_squares[i] / (float)matrix->store->columns;
        rows[i] = (ranked){variance + LESSER(outliers, variance), i, 0};
    }
    sort_ranked(rows, m);
    for (int32_t end = m, size; end > 0; end -= size) {
        size = LESSER(1 + (m - end) / 8, LESSER(end, 1 + m / 64));
        rows[--first] = rows[end - 1 - size / 2];
        rows[first].second = size;
    }
    return rows + first;
}

typedef struct row_sample {
    const centered_matrix *matrix;
    const ranked *first, *end;
} row_sample;

static double bits_asked(const row_sample *sample, double window, double narrow_markup) {
    double bits = 0;
    for (const ranked *row = sample->first; row < sample->end; row++) {
        double deviation = sqrt(row->key * sample->matrix->freedom), width = window / deviation;
        double aim = fabs(sample->matrix->targets[row->first]) / deviation * AIM_WEIGHT;
        double chance = (erfc((aim - width) / sqrt(2)) - erfc((aim + width) / sqrt(2))) / 2;
        bits -= row->second * log2(chance + 1e-300) * (MARKUP + narrow_markup / (width * width));
    }
    return bits;
}

/* The sums of an orthogonal matrix keep their total square. So they are as hard to hold as wider
 * independent ones, less the bits that it takes to be that wide. */
static double orthogonal_bits(const row_sample *sample, double window) {
    double size = (double)GREATER(sample->matrix->store->rows, sample->matrix->store->columns);
    double most = 0;
    for (double precision = 1; precision > 0.05; precision *= 0.7) {
        double bits = bits_asked(sample, window * sqrt(precision), 0) -
                      MARKUP * size * (precision - 1 - log(precision)) / log(4);
        most = GREATER(most, bits);
    }
    return most;
}

void spencer_find_windows(const centered_matrix *matrix, bool is_orthogonal, const double loads[2],
                          double windows[2]) {
    int64_t m = matrix->store->rows;
    ranked *rows = TAKE(matrix->job, m, ranked);
    if (!rows) return;
    row_sample sample = {matrix, sample_rows(matrix, rows), rows + m};
    for (int k = 0; k < 2; k++) {
        double high = 10 * sqrt(rows[m - 1].key * matrix->freedom), low = high / 1e4;
        for (int step = 0; step < 14; step++) {
            double middle = sqrt(low * high);
            double bits = is_orthogonal ? orthogonal_bits(&sample, middle)
                                        : bits_asked(&sample, middle, NARROW_MARKUP);
            *(bits > loads[k] * (double)matrix->store->columns ? &low : &high) = middle;
        }
        windows[k] = high;
    }
    spencer_give_back(matrix->job, rows);
}
