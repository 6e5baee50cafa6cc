/* A few long vectors, and products with all of them at once. */
#ifndef SPENCER_MESSAGE_LINES_H
#define SPENCER_MESSAGE_LINES_H

#include "kernels/kernels.h"
#include "runtime/job.h"

enum { MOST_LINES = 48 }; /* more factors than this cost more and gain nothing */

/* The width is a multiple of PANEL_STEP, and so is the room in any vector that meets the lines. */
typedef struct float_lines {
    int count;
    int64_t width;
    float *values;
} float_lines;

static inline float_lines take_lines(spencer_job *job, int count, int64_t length) {
    int64_t width = round_up(length, PANEL_STEP);
    return (float_lines){count, width, TAKE(job, count * width, float)};
}

static inline float *take_line(spencer_job *job, int64_t length) {
    return take_lines(job, 1, length).values;
}

static inline float *line_at(float_lines lines, int line) {
    return lines.values + line * lines.width;
}

/* Adds to `out` the sum of times * amounts[k] * line k. */
static inline void add_lines(const spencer_job *job, float_lines lines, const float *amounts,
                             float times, float *out) {
    if (lines.count)
        job->kernels->add_products(lines.values, lines.width, NULL, amounts, lines.count, times,
                                   out);
}

/* Sets out[k] to the product of line k with the vector. */
static inline void dot_lines(const spencer_job *job, float_lines lines, const float *vector,
                             float *out) {
    for (int k = 0; k < lines.count; k++)
        out[k] = job->kernels->dot(line_at(lines, k), vector, lines.width);
}

#endif
