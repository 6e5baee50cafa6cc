/* For m >= n, the least singular value s gives |A x| >= s sqrt(n), so some row of A x - target
 * is at least (s sqrt(n) - |target|) / sqrt(m). A Cholesky factor of A'A - s^2 I proves an s. */
#include "bounds/bounds.h"

enum { BISECTIONS = 10, SAMPLED_COLUMNS = 24 };
/* In products of entries, which cost about two ticks. Beyond SMALL_WORK the bound must wait until
 * the search has cost as much, and MOST_ENTRIES keeps its copies within a few hundred megabytes. */
static const double SMALL_WORK = 3e7, SMALL_ENTRIES = 1 << 17, MOST_ENTRIES = 1 << 24;
/* Of a column's squared length: what the others may share with it. Random square matrices have 1,
 * and a least singular value near zero. */
static const double MOST_OVERLAP = 0.5;

/* Well above the relative error of a sum of so many products, and of a few further steps. */
static double rounding_of(int64_t terms) { return (double)(terms + 16) * 0x1p-50; }

/* Separate sums let the compiler use vectors without reordering any addition. */
static double dot(const double *a, const double *b, int64_t count) {
    double sums[8] = {0};
    int64_t k = 0;
    for (; k + 8 <= count; k += 8)
        for (int lane = 0; lane < 8; lane++) sums[lane] += a[k + lane] * b[k + lane];
    for (; k < count; k++) sums[0] += a[k] * b[k];
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

static bool is_definite(spencer_job *job, const double *gram, int64_t n, double shift,
                        double *factor) {
    for (int64_t i = 0; i < n; i++) {
        if (i % 8 == 7 && !spencer_poll(job)) return false;
        job->ticks += (double)(i * i);
        for (int64_t j = 0; j <= i; j++) {
            double rest =
                gram[i * n + j] - (i == j ? shift : 0) - dot(factor + i * n, factor + j * n, j);
            if (i == j && !(rest > 0)) return false;
            factor[i * n + j] = i == j ? sqrt(rest) : rest / factor[j * n + j];
        }
    }
    return true;
}

/* A number from `useful` up that is below every eigenvalue, or zero. */
static double least_eigenvalue(spencer_job *job, const double *gram, int64_t m, int64_t n,
                               double useful, double *factor) {
    double low = useful, high = INFINITY, trace = 0;
    for (int64_t j = 0; j < n; j++) high = LESSER(high, gram[j * n + j]), trace += gram[j * n + j];
    low = GREATER(low, high / 64); /* less would be far from any optimum */
    if (low >= high || !is_definite(job, gram, n, low, factor)) return 0;
    for (int step = 0; step < BISECTIONS && low < high * (1 - 1e-9); step++) {
        /* The first try settles orthogonal columns, where the bound is often tight. */
        double middle = step ? (low + high) / 2 : high * (1 - 1e-10);
        *(is_definite(job, gram, n, middle, factor) ? &low : &high) = middle;
    }
    return GREATER(low - trace * rounding_of(m + n), 0); /* of the product, and of the factor */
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

static double overlap_of(const spencer_store *store) {
    double own = 0, shared = 0;
    for (int64_t j = 0; j < SAMPLED_COLUMNS; j++) {
        double square = 0, product = 0;
        for (int64_t i = 0; i < store->rows; i++) {
            double entry = dense_entry(store, i, j % store->columns);
            square += entry * entry,
                product += entry * dense_entry(store, i, (j + 1) % store->columns);
        }
        own += square * square, shared += product * product;
    }
    return (double)store->columns * shared / own;
}

static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    double m = (double)store->rows, n = (double)store->columns;
    if (m < n || m * n > MOST_ENTRIES) return false;
    if (m * n <= SMALL_ENTRIES && m * n * n <= SMALL_WORK) return true;
    return search->job->settings.effort > 1 && 2 * m * n * n <= search->job->ticks &&
           !store->sparse && overlap_of(store) < MOST_OVERLAP;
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
    for (int64_t j = 0; j < n; j++) {
        if (!spencer_poll(job)) return false;
        for (int64_t k = 0; k <= j; k++) gram[j * n + k] = dot(columns + j * m, columns + k * m, m);
        job->ticks += 2 * (double)(j * m);
    }
    for (int64_t i = 0; source->target && i < m; i++) target += pow(source->target[i] / scale, 2);
    target *= 1 + rounding_of(m);
    double wanted = search->lower / scale * sqrt((double)m);
    double eigenvalue =
        least_eigenvalue(job, gram, m, n, pow(wanted + sqrt(target), 2) / (double)n, factor);
    double bound = (sqrt(eigenvalue * (double)n) - sqrt(target)) / sqrt((double)m) * scale;
    if (bound > 0 && !source->target && !search->is_rounded) {
        spencer_give_back(job, columns); /* where scaling may have turned a fraction into zero */
        columns = spencer_read_columns(job, source);
        if (!spencer_poll(job)) return false;
        bound = round_up_to_sums(columns, m, n, bound);
    }
    if (search->is_exact) bound = ceil(bound);
    if (!(bound > search->lower)) return false;
    search->lower = bound;
    memset(search->bottleneck, 1, (size_t)m);
    return false;
}

const spencer_engine spencer_spectral_bound = {SPENCER_METHOD_AUTO, suits, run};
