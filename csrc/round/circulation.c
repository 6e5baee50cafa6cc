/* The chances on the edges of a bipartite graph are a flow, which goes round like this:
 *
 *     source -> strata -> rows of one side -> (columns) -> rows of the other -> sink -> source
 *
 * Each edge but the columns carries one of the sums to be kept. As much flows into a node as out,
 * so at any node an even number of edges have the lowest bit set. To push that bit along an Euler
 * tour of them clears it, and takes no edge past a whole number. A coin chooses the way round, so
 * no edge gains or loses on average. */
#include "matrix/graph.h"
#include "round/rounder.h"

enum { BITS = 40, MOST_DRAWS = 8 };
static const uint64_t ONE = (uint64_t)1 << BITS;

/* An edge leads from its first end to its second. The first edges are the columns, and each later
 * one comes after all whose sum it carries. */
typedef struct circulation {
    rounder *rounder;
    signed_graph graph;
    /* Per node: the edge that carries its sum. Per edge: its chance, or the sum of those. */
    int32_t *carrier;
    double *chances;
    uint64_t *flows; /* in units of 1 / ONE, and of a sum only modulo 2^64 */
} circulation;

/* A forest over the rows, in which each knows whether it is on its parent's side. */
typedef struct sides {
    int32_t *parents;
    uint8_t *is_across;
} sides;

/* Leaves the row pointing straight at its root. */
static int32_t find_root(sides *self, int32_t row) {
    int32_t root = row;
    uint8_t across = 0;
    for (; self->parents[root] != root; root = self->parents[root]) across ^= self->is_across[root];
    for (int32_t next; row != root; row = next) {
        uint8_t rest = across ^ self->is_across[row];
        next = self->parents[row];
        self->parents[row] = root, self->is_across[row] = across, across = rest;
    }
    return root;
}

/* False if that contradicts what is known. */
static bool put_across(sides *self, int32_t first, int32_t second) {
    int32_t a = find_root(self, first), b = find_root(self, second);
    uint8_t across = self->is_across[first] ^ self->is_across[second] ^ 1;
    if (a == b) return !across;
    self->parents[LESSER(a, b)] = GREATER(a, b), self->is_across[LESSER(a, b)] = across;
    return true;
}

/* Gives each row a stratum if it goes on the first side, and otherwise -1. A row with columns of
 * several strata cannot go there, so it is put across from the last node, which stands for the
 * strata. False if a row has entries of both signs, or the rows have no such two sides. */
static bool find_sides(const rounder *own, const signed_graph *graph, int64_t *strata) {
    spencer_job *job = own->job;
    int32_t last = (int32_t)graph->nodes - 1;
    sides self = {TAKE(job, graph->nodes, int32_t), TAKE(job, graph->nodes, uint8_t)};
    int8_t *signs = TAKE(job, graph->nodes, int8_t);
    if (job->status) return false;
    for (int32_t row = 0; row <= last; row++) self.parents[row] = row;
    for (int64_t end = 0; end < 2 * graph->edges; end++) {
        int32_t row = graph->node_at[end], other = graph->node_at[end ^ 1];
        int64_t stratum = stratum_of(&own->p, end / 2);
        if (row == last) continue;
        if (!signs[row]) signs[row] = graph->sign_at[end], strata[row] = stratum;
        if (signs[row] != graph->sign_at[end] || !spencer_pace(job, 8) ||
            (strata[row] != stratum && !put_across(&self, row, last)) ||
            (other < row && !put_across(&self, row, other)))
            return false;
    }
    for (int32_t row = 0; row < last; row++) {
        find_root(&self, row);
        if (self.is_across[row]) strata[row] = -1;
    }
    return true;
}

static int32_t add_edge(signed_graph *graph, int32_t from, int32_t to) {
    int64_t end = 2 * graph->edges++;
    graph->node_at[end] = from, graph->node_at[end + 1] = to;
    graph->sign_at[end] = -1, graph->sign_at[end + 1] = 1;
    return (int32_t)(end / 2);
}

/* The rows keep their numbers. After them come the sink, the source and the strata. */
static void close_circle(circulation *self, const int64_t *strata, int64_t stratum_count) {
    signed_graph *graph = &self->graph;
    int32_t sink = (int32_t)graph->nodes - 1, source = sink + 1, first_stratum = sink + 2;
    int64_t columns = graph->edges;
    graph->edges = 0, graph->nodes = first_stratum + stratum_count;
    for (int64_t j = 0; j < columns; j++) {
        int32_t from = first_stratum + (int32_t)stratum_of(&self->rounder->p, j), to = sink;
        for (const int32_t *row = graph->node_at + 2 * j; row < graph->node_at + 2 * j + 2; row++)
            if (*row != sink) *(strata[*row] < 0 ? &to : &from) = *row;
        add_edge(graph, from, to);
    }
    for (int32_t row = 0; row < sink; row++)
        self->carrier[row] = strata[row] < 0
                                 ? add_edge(graph, row, sink)
                                 : add_edge(graph, first_stratum + (int32_t)strata[row], row);
    for (int32_t node = first_stratum; node < graph->nodes; node++)
        self->carrier[node] = add_edge(graph, source, node);
    self->carrier[source] = add_edge(graph, sink, source);
    self->carrier[sink] = -1;
}

static void draw_flows(circulation *self) {
    const signed_graph *graph = &self->graph;
    rounder *own = self->rounder;
    memset(self->flows, 0, (size_t)graph->edges * sizeof *self->flows);
    memset(self->chances, 0, (size_t)graph->edges * sizeof *self->chances);
    for (int64_t j = 0; j < own->p.columns; j++) {
        double units = (self->chances[j] = own->p.chances[j]) * (double)ONE;
        self->flows[j] = (uint64_t)units + (random_uniform(&own->random) < units - floor(units));
    }
    for (int64_t end = 0; end < 2 * graph->edges; end++) {
        int32_t carrier = self->carrier[graph->node_at[end]];
        if (carrier <= end / 2) continue;
        self->flows[carrier] += self->flows[end / 2];
        self->chances[carrier] += self->chances[end / 2];
    }
}

/* The edges come in a random order, so that the tours do not follow the caller's. */
static void clear_bits(circulation *self) {
    rounder *own = self->rounder;
    spencer_job *job = own->job;
    const signed_graph *whole = &self->graph;
    int64_t mark = job->blocks_taken;
    signed_graph odd = {whole->nodes, 0, TAKE(job, 2 * whole->edges, int32_t), whole->sign_at};
    int32_t *order = TAKE(job, whole->edges, int32_t), *chosen = TAKE(job, whole->edges, int32_t);
    int8_t *signs = TAKE(job, whole->edges, int8_t);
    if (job->status) return;
    random_permutation(&own->random, order, whole->edges);
    for (int bit = 0; bit < BITS && spencer_poll(job); bit++) {
        odd.edges = 0;
        for (const int32_t *edge = order; edge < order + whole->edges; edge++) {
            if (!(self->flows[*edge] >> bit & 1)) continue;
            memcpy(odd.node_at + 2 * odd.edges, whole->node_at + 2 * *edge, 2 * sizeof(int32_t));
            chosen[odd.edges++] = *edge;
        }
        if (!odd.edges) continue;
        spencer_alternate(job, &odd, signs, NULL);
        int64_t push = random_sign(&own->random) * ((int64_t)1 << bit);
        for (int64_t k = 0; k < odd.edges; k++)
            self->flows[chosen[k]] += (uint64_t)(push * signs[k]);
        if (own->wanted.unbiased) job->fraction = GREATER(job->fraction, (bit + 1.0) / BITS);
    }
    spencer_release(job, mark);
}

/* A sum that is whole but for rounding error goes to the next number about as often as that error.
 */
static bool keeps_whole_sums(const circulation *self) {
    for (int64_t edge = self->rounder->p.columns; edge < self->graph.edges; edge++) {
        double sum = self->chances[edge];
        if (is_meant_whole(sum) && self->flows[edge] != (uint64_t)nearest(sum) * ONE) return false;
    }
    return true;
}

static bool round_flow(rounder *own) {
    spencer_job *job = own->job;
    int64_t m = own->source.view.rows, n = own->p.columns, stratum_count = 1;
    for (int64_t j = 0; j < n; j++)
        stratum_count = GREATER(stratum_count, stratum_of(&own->p, j) + 1);
    int64_t spare = m + stratum_count + 1;
    double *sizes = TAKE(job, m, double);
    int64_t *strata = TAKE(job, m, int64_t);
    circulation self = {own};
    if (job->status || !spencer_read_graph(job, &own->source, spare, &self.graph, sizes) ||
        !find_sides(own, &self.graph, strata))
        return false;
    self.carrier = TAKE(job, spare + 1, int32_t);
    self.chances = TAKE(job, n + spare, double);
    self.flows = TAKE(job, n + spare, uint64_t);
    if (job->status) return false;
    close_circle(&self, strata, stratum_count);
    for (int draw = 0; !draw || (draw < MOST_DRAWS && !keeps_whole_sums(&self)); draw++) {
        draw_flows(&self);
        clear_bits(&self);
        if (!spencer_poll(job)) return false;
    }
    for (int64_t j = 0; j < n; j++)
        own->p.units[j] = (int32_t)(self.flows[j] >> BITS) << own->p.bits;
    own->method = SPENCER_METHOD_PAIRING;
    return true;
}

bool spencer_round_graph(rounder *self) {
    int64_t mark = self->job->blocks_taken;
    bool is_rounded = round_flow(self);
    spencer_release(self->job, mark);
    return is_rounded;
}
