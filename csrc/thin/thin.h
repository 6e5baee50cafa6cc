/* Chooses the few rows whose distribution is nearest that of all. With a distance D between rows,
 * it lowers 2 mean D(chosen, all) - mean D(chosen, chosen). A cell is a compact region of the
 * table, whose share of the rows is chosen without regard to the other cells. The stages, in order:
 *   cells.c   puts near rows side by side, and cuts the table into cells if many rows are wanted;
 *   halve.c   drops half of a cell's rows until they are few enough to measure distances to;
 *   choose.c  picks rows one at a time, and then improves the choice by simulated annealing.
 * A search that is cut short takes evenly spaced rows in place of what is missing. */
#ifndef SPENCER_THIN_H
#define SPENCER_THIN_H

#include "kernels/kernels.h"
#include "runtime/job.h"
#include "runtime/random.h"

typedef struct point_cloud {
    const float *points; /* rows by dimensions; squared distances must be finite */
    int64_t rows, dimensions;
    bool is_gaussian; /* D is 1 - exp(-|x - y|^2), and otherwise |x - y| */
} point_cloud;

/* Writes `count` distinct rows, from none to all, in rising order. */
void spencer_thin_points(spencer_job *job, const point_cloud *cloud, int64_t count,
                         int32_t *chosen);

/* Some rows, of which `wanted` are to be chosen. */
typedef struct thin_cell {
    spencer_job *job;
    const point_cloud *cloud;
    spencer_random random;
    int32_t *rows;
    int64_t count, wanted;
    double effort;
} thin_cell;

/* Where part k of `parts` begins, among `count` things. */
static inline int64_t part_start(int64_t count, int64_t k, int64_t parts) {
    return (k * count + parts / 2) / parts;
}

/* The middle of that part. */
static inline int64_t part_middle(int64_t count, int64_t k, int64_t parts) {
    return (2 * k + 1) * count / (2 * parts);
}

/* Arranges the rows in `cells` compact cells. Cell k begins at starts[k]. */
void spencer_cut_cells(thin_cell *whole, const int64_t *starts, int64_t cells);
/* Arranges the rows so that every pair, and every block of a power of two, is compact. */
void spencer_line_up(thin_cell *cell);
/* Keeps one row of each pair, in order. If the job stops, the rows stay as they were. */
void spencer_halve_cell(thin_cell *cell);
/* Chooses the cell's rows from among `candidates` evenly spaced ones, and sets `is_chosen` for
 * them. A sweep offers each chosen row one exchange. */
void spencer_choose_rows(thin_cell *cell, int64_t candidates, double sweeps, uint8_t *is_chosen);

/* A tile holds this many points, coordinate by coordinate, so that the distances from one point to
 * all of them can be computed with SIMD. */
enum { TILE_POINTS = 256 };

static inline const float *point_of(const point_cloud *cloud, int64_t row) {
    return cloud->points + row * cloud->dimensions;
}

static inline void put_in_tile(const point_cloud *cloud, int64_t row, float *tile, int64_t place) {
    for (int64_t j = 0; j < cloud->dimensions; j++)
        tile[j * TILE_POINTS + place] = point_of(cloud, row)[j];
}

/* For each point of a tile, adds `times` its distance D from the row to `out`. */
static inline void add_to_tile(const thin_cell *cell, const float *tile, int64_t row, float times,
                               float *out) {
    const spencer_kernels *kernels = cell->job->kernels;
    const point_cloud *cloud = cell->cloud;
    (cloud->is_gaussian ? kernels->add_gaussian_distances : kernels->add_distances)(
        tile, TILE_POINTS, point_of(cloud, row), cloud->dimensions, times, out);
}

#endif
