/* For m >= n, the least singular value s gives |A x| >= s sqrt(n), so some row of A x - target
 * is at least (s sqrt(n) - |target|) / sqrt(m). A Cholesky factor of A'A - s^2 I proves an s. */
#include "bounds/bounds.h"

enum { BISECTIONS = 10, MOST_COLUMNS = 256 };
static const double MOST_WORK = 3e7, MOST_ENTRIES = 1 << 17;

static bool is_definite(const double *gram, int64_t n, double shift, double *factor) {
    for (int64_t i = 0; i < n; i++) {
        for (int64_t j = 0; j <= i; j++) {
            double rest = gram[i * n + j] - (i == j ? shift : 0);
            for (int64_t k = 0; k < j; k++) rest -= factor[i * n + k] * factor[j * n + k];
            if (i == j && !(rest > 0)) return false;
            factor[i * n + j] = i == j ? sqrt(rest) : rest / factor[j * n + j];
        }
    }
    return true;
}

/* A number from `useful` up that is below every eigenvalue, or zero. */
static double least_eigenvalue(const double *gram, int64_t n, double useful, double *factor) {
    double low = useful, high = INFINITY, trace = 0;
    for (int64_t j = 0; j < n; j++) high = LESSER(high, gram[j * n + j]), trace += gram[j * n + j];
    low = GREATER(low, high / 64); /* less would be far from any optimum */
    if (low >= high || !is_definite(gram, n, low, factor)) return 0;
    for (int step = 0; step < BISECTIONS && low < high * (1 - 1e-9); step++) {
        /* The first try settles orthogonal columns, where the bound is often tight. */
        double middle = step ? (low + high) / 2 : high * (1 - 1e-10);
        *(is_definite(gram, n, middle, factor) ? &low : &high) = middle;
    }
    /* Well above the rounding errors of both the product and the factor. */
    return GREATER(low - trace * 0x1p-32, 0);
}

/* Without a target, whole rows have whole sums, each of the parity of its row. */
static double round_up_to_sums(const double *columns, int64_t m, int64_t n, double bound) {
    double least = INFINITY;
    for (int64_t i = 0; i < m; i++) {
        bool odd = false;
        for (int64_t j = 0; j < n; j++) {
            double value = columns[j * m + i];
            if (fabs(value) > 0x1p40 || value != nearest(value)) return bound;
            odd ^= (int64_t)value & 1;
        }
        least = LESSER(least, 2 * ceil((bound - odd) / 2) + odd);
    }
    return least;
}

static bool suits(const spencer_search *search) {
    double m = (double)search->store.rows, n = (double)search->store.columns;
    return m >= n && n <= MOST_COLUMNS && m * n <= MOST_ENTRIES && m * n * n <= MOST_WORK;
}

static bool run(spencer_search *search, double effort) {
    (void)effort;
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t m = source->view.rows, n = source->view.columns;
    double scale = ldexp(1, ilogb(search->store.scale));
    double *columns = spencer_read_columns(job, source);
    double *gram = TAKE(job, n * n, double), *factor = TAKE(job, n * n, double), target = 0;
    if (job->status) return false;
    for (int64_t k = 0; k < m * n; k++) columns[k] /= scale;
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0; k <= j; k++)
            for (int64_t i = 0; i < m; i++)
                gram[j * n + k] += columns[j * m + i] * columns[k * m + i];
    for (int64_t i = 0; source->target && i < m; i++) target += pow(source->target[i] / scale, 2);
    double wanted = search->lower / scale * sqrt((double)m);
    double eigenvalue =
        least_eigenvalue(gram, n, pow(wanted + sqrt(target), 2) / (double)n, factor);
    double bound = (sqrt(eigenvalue * (double)n) - sqrt(target)) / sqrt((double)m) * scale;
    if (bound > 0 && !source->target) {
        for (int64_t k = 0; k < m * n; k++) columns[k] *= scale;
        bound = round_up_to_sums(columns, m, n, bound);
    }
    search->lower = GREATER(search->lower, bound);
    return false;
}

const spencer_engine spencer_spectral_bound = {SPENCER_METHOD_AUTO, suits, run};
