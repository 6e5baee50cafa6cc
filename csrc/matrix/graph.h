/* A matrix with at most two entries in each column is a graph: its rows are nodes, and its columns
 * are edges. */
#ifndef SPENCER_GRAPH_H
#define SPENCER_GRAPH_H

#include "matrix/source.h"

/* Edge e has the ends 2 e and 2 e + 1. Each lies at a node, and adds its sign times the edge's to
 * that node's sum. */
typedef struct signed_graph {
    int64_t nodes, edges;
    int32_t *node_at;
    int8_t *sign_at;
} signed_graph;

/* False unless each column has at most two entries, and each row's are of one size, which is then
 * written to `sizes`. A missing end lies at the extra node `rows`. The graph has room for `spare`
 * more edges. */
bool spencer_read_graph(spencer_job *job, const spencer_source *source, int64_t spare,
                        signed_graph *graph, double *sizes);

/* Walks an Euler tour through each connected part, and signs the edges so that every visit to a
 * node adds nothing to its sum. Only where a tour starts may the sum be 2, and the first starts at
 * the last node. Every node must have an even number of ends. `tour_of` may be null; otherwise it
 * gets, for each node with an edge, the node at which its tour starts. */
void spencer_alternate(spencer_job *job, const signed_graph *graph, int8_t *signs,
                       int32_t *tour_of);

#endif
