/* The best coloring of a graph, in linear time: signs that alternate along an Euler tour. A row
 * with an odd number of entries ends one entry from zero, as it must, and the others end at zero.
 * Only in a connected part without odd rows may the tour come back with the wrong sign. That part's
 * sums then add up to 2 modulo 4, which no turn of an edge changes, so some row must end at 2. */
#include "engines/engines.h"
#include "matrix/graph.h"

static const double EDGE_COST = 400; /* in vectorized entries */

/* The store shows what is not worth reading. */
static bool suits(const spencer_search *search) {
    const spencer_store *store = &search->store;
    if (search->source->target || search->is_rounded || !store->integral) return false;
    return total_squares(store) <= 2 * (double)store->columns;
}

static double common_size(const double *sizes, int64_t count) {
    double size = 0;
    for (int64_t i = 0; i < count; i++) {
        if (size && sizes[i] && sizes[i] != size) return 0;
        size = GREATER(size, sizes[i]);
    }
    return size;
}

/* Joins each odd node to the last one, whose sum does not count. */
static void make_even(signed_graph *graph, int32_t *parities) {
    for (int64_t end = 0; end < 2 * graph->edges; end++) parities[graph->node_at[end]] ^= 1;
    for (int32_t node = 0; node < graph->nodes - 1; node++) {
        if (!parities[node]) continue;
        int64_t end = 2 * graph->edges++;
        graph->node_at[end] = node, graph->node_at[end + 1] = (int32_t)graph->nodes - 1;
        graph->sign_at[end] = graph->sign_at[end + 1] = 1;
        parities[node] = 0;
    }
}

static bool run(spencer_search *search, double effort) {
    (void)effort;
    spencer_job *job = search->job;
    int64_t m = search->store.rows, n = search->store.columns;
    double *sizes = TAKE(job, m, double);
    int32_t *sums = TAKE(job, m + 1, int32_t), *tour_of = TAKE(job, m + 1, int32_t);
    int8_t *signs = TAKE(job, n + m, int8_t);
    signed_graph graph;
    if (job->status || !spencer_read_graph(job, search->source, m, &graph, sizes)) return false;
    double size = common_size(sizes, m);
    if (!size) return false;
    make_even(&graph, sums);
    spencer_alternate(job, &graph, signs, tour_of);
    job->ticks += EDGE_COST * (double)graph.edges;
    if (!spencer_poll(job)) return false;
    spencer_offer_signs(search, signs, SPENCER_METHOD_PAIRING);
    for (int64_t end = 0; end < 2 * graph.edges; end++)
        sums[graph.node_at[end]] += graph.sign_at[end] * signs[end / 2];
    int64_t stuck = 0;
    while (stuck < m && !sums[stuck]) stuck++;
    if (stuck == m) return true;
    search->lower = 2 * size;
    for (int64_t i = 0; i < m; i++) search->bottleneck[i] = sizes[i] && tour_of[i] == stuck;
    return true;
}

const spencer_engine spencer_tour_engine = {SPENCER_METHOD_PAIRING, suits, run};
