#include "matrix/graph.h"

typedef struct reading {
    bool by_rows, is_graph;
    signed_graph *graph;
    double *sizes;
} reading;

/* The lower row takes the first end, in whichever order the entries come. */
static void read_ends(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    reading *self = context;
    for (int k = 0; self->is_graph && k < piece->count; k++) {
        double value = piece->values[k];
        if (value == 0) continue;
        int64_t position = piece_position(piece, k), row = self->by_rows ? piece->line : position;
        int64_t end = 2 * (self->by_rows ? position : piece->line);
        int32_t *nodes = self->graph->node_at + end;
        int8_t *signs = self->graph->sign_at + end;
        if (!self->sizes[row]) self->sizes[row] = fabs(value);
        self->is_graph = self->sizes[row] == fabs(value) && nodes[1] == self->graph->nodes - 1;
        int side = row > nodes[0];
        if (!side) nodes[1] = nodes[0], signs[1] = signs[0];
        nodes[side] = (int32_t)row, signs[side] = value > 0 ? 1 : -1;
    }
}

bool spencer_read_graph(spencer_job *job, const spencer_source *source, int64_t spare,
                        signed_graph *graph, double *sizes) {
    int64_t rows = source->view.rows, columns = source->view.columns;
    if (columns + spare > INT32_MAX / 2) return false;
    *graph = (signed_graph){rows + 1, columns, TAKE(job, 2 * (columns + spare), int32_t),
                            TAKE(job, 2 * (columns + spare), int8_t)};
    if (job->status) return false;
    for (int64_t end = 0; end < 2 * columns; end++)
        graph->node_at[end] = (int32_t)rows, graph->sign_at[end] = 1;
    reading self = {source->by_rows, true, graph, sizes};
    spencer_visit(job, source, VISIT_IN_ORDER | VISIT_UNTIL_STOPPED, read_ends, &self);
    return self.is_graph && spencer_poll(job);
}

/* Hierholzer's method: go on until stuck, which is where the trail began, and then back up,
 * starting a new trail wherever an edge is left. The edges are backed over in the order of one
 * tour. */
void spencer_alternate(spencer_job *job, const signed_graph *graph, int8_t *signs,
                       int32_t *tour_of) {
    int64_t mark = job->blocks_taken;
    /* A list of its ends for each node, in which an end stands as its number plus one. */
    int32_t *first = TAKE(job, graph->nodes, int32_t), *next = TAKE(job, 2 * graph->edges, int32_t);
    int32_t *trail =
        TAKE(job, graph->edges, int32_t); /* the ends by which its edges were entered */
    if (job->status) return;
    for (int32_t end = 0; end < 2 * graph->edges; end++)
        next[end] = first[graph->node_at[end]], first[graph->node_at[end]] = end + 1;
    memset(signs, 0, (size_t)graph->edges);
    for (int32_t start = (int32_t)graph->nodes - 1; start >= 0; start--) {
        int owed = 1; /* what the next edge must add to the node that the tour has reached */
        for (int32_t node = start, length = 0; first[node] || length;) {
            if (!spencer_pace(job, 8)) return;
            if (first[node]) {
                int32_t end = first[node] - 1;
                first[node] = next[end];
                if (signs[end / 2]) continue;
                signs[end / 2] = 1, trail[length++] = end, node = graph->node_at[end ^ 1];
                if (tour_of) tour_of[node] = start;
            } else {
                int32_t end = trail[--length];
                signs[end / 2] = (int8_t)(owed * graph->sign_at[end ^ 1]);
                owed = -signs[end / 2] * graph->sign_at[end], node = graph->node_at[end];
            }
        }
    }
    spencer_release(job, mark);
}
