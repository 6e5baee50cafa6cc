/* Lower bounds from single rows. The store's profiles point to the most promising rows, and the
 * bound is then proved on the caller's own values. */
#include "bounds/bounds.h"

/* Distance from `target` to the nearest of (odd + 2k) * unit. */
static double lattice_distance(double target, double unit, bool odd) {
    double rest = fmod(fabs(target), 2 * unit);
    return odd ? fabs(rest - unit) : LESSER(rest, 2 * unit - rest);
}

/* Whichever sign the largest entry takes, the others can make up no more than their total. */
static double reach_bound(double target, double largest, double magnitude) {
    return fabs(fabs(target) - largest) - (magnitude - largest);
}

static double common_divisor(double a, double b) {
    while (b > 0) {
        double rest = fmod(a, b);
        a = b;
        b = rest;
    }
    return a;
}

/* With reals, each step gives up what its rounding may have gained. */
static double prove(const spencer_search *search, const double *row, double target) {
    int64_t count = search->store.columns;
    double largest = 0, magnitude = 0, error = 0, unit = 0;
    for (int64_t j = 0; j < count; j++) {
        largest = GREATER(largest, fabs(row[j]));
        add_compensated(&magnitude, &error, fabs(row[j]));
    }
    if (largest == 0) return fabs(target);
    double bound = reach_bound(target, largest, magnitude + error);
    if (!search->is_exact) bound -= 0x1p-50 * (magnitude + fabs(target));
    if (search->is_rounded) return bound;
    for (int64_t j = 0; j < count; j++) {
        if (row[j] != 0 && fabs(row[j]) != unit) unit = common_divisor(fabs(row[j]), unit);
        if (unit > 0 && unit < largest * 0x1p-50) return bound;
    }
    bool odd = false;
    for (int64_t j = 0; j < count; j++)
        odd ^= fabs(row[j]) == unit || (row[j] != 0 && fmod(row[j], 2 * unit) != 0);
    double distance = lattice_distance(target, unit, odd);
    if (!search->is_exact && target != 0) distance = nextafter(distance, 0);
    return GREATER(bound, distance);
}

static double promise(const spencer_store *store, int64_t i) {
    row_profile row = store->profiles[i];
    double target = store->target[i], bound = reach_bound(target, row.largest, row.magnitude);
    bool one_size = row.squares >= row.largest * row.magnitude * (1 - 1e-5);
    double unit = one_size ? row.largest : store->integral ? 1 : 0;
    if (unit == 0) return bound;
    bool odd = (int64_t)nearest(row.magnitude / unit) & 1;
    double distance = target == 0 ? odd * unit : lattice_distance(target, unit, odd);
    return GREATER(bound, distance);
}

static bool run(spencer_search *search, double effort) {
    (void)effort;
    const spencer_source *source = search->source;
    int64_t chosen = -1;
    double most = 0;
    for (int64_t i = 0; i < search->store.rows; i++) {
        double value = promise(&search->store, i);
        if (value > most) most = value, chosen = i;
    }
    if (chosen < 0) return false;
    double *row = TAKE(search->job, source->view.columns, double);
    spencer_read_row(search->job, source, chosen, row);
    if (search->job->status) return false;
    double bound = prove(search, row, source->target ? source->target[chosen] : 0);
    if (bound <= search->lower) return false;
    search->lower = bound;
    memset(search->bottleneck, 0, (size_t)search->store.rows);
    search->bottleneck[chosen] = true;
    return false;
}

const spencer_engine spencer_row_bound = {SPENCER_METHOD_AUTO, NULL, run};
