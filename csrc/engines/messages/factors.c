/* Lanczos's method, on the matrix with its large rows and columns scaled down, so that a long line
 * is not taken for a factor. Each step sends a direction over the rows to the columns and back, and
 * takes the part that is new as the next. The largest singular vectors soon lie in their span. */
#include "engines/messages/factors.h"

#include "engines/messages/eigen.h"

/* The variance of the squared singular values, as a share of what independent entries give. */
static const double ORTHOGONAL = 0.3;
/* Ratios of the sides beyond which the terms for independent entries do as well. */
static const double TALLEST = 16, WIDEST = 1.7;
/* Lines are scaled down to this many typical sizes. To scale small ones up would make the noise
 * uneven wherever the factors are what makes a line large. */
static const double LARGEST_LINE = 1.2;
/* Over what noise gives: a step that has found something, and a factor that is worth keeping. */
static const double LOUD = 1.25, WORTH_KEEPING = 1.15;
/* Most of a run has about as many unsettled columns as rows, however many there were at first. */
static const double LEAST_TALLNESS = 0.6;
enum { PATIENCE_AFTER_A_FIND = 3 };
enum { LINES_PER_STEP = 4 }; /* of the shorter side, so that the rest stays most of the matrix */

typedef struct lanczos {
    const centered_matrix *matrix;
    spencer_job *job;
    spencer_random *random;
    float *row_scales, *column_scales, *scratch;
    float_lines directions, images; /* orthonormal over the rows; and the transpose times each */
    /* A random vector and its image, less their parts in those lines. They show how large the
     * matrix is in all the other directions. */
    float *probe, *probe_image;
    /* What noise would give, over its level: a step's square, and the largest singular value's. */
    double noise_step, noise_edge;
} lanczos;

static double square_of(const lanczos *self, const float *vector, int64_t width) {
    return self->job->kernels->dot(vector, vector, width);
}

static void scale_by(const float *scales, const float *vector, int64_t count, float *out) {
    for (int64_t k = 0; k < count; k++) out[k] = vector[k] * scales[k];
}

/* These two return the squared length of their result. */
static double to_columns(const lanczos *self, const float *direction, float *image) {
    scale_by(self->row_scales, direction, self->directions.width, self->scratch);
    spencer_centered_pulls(self->matrix, self->scratch, image);
    scale_by(self->column_scales, image, self->images.width, image);
    self->job->ticks += round_cost(self->matrix);
    return square_of(self, image, self->images.width);
}

static double to_rows(const lanczos *self, const float *image, float *direction) {
    scale_by(self->column_scales, image, self->images.width, self->scratch);
    spencer_centered_product(self->matrix, self->scratch, direction);
    scale_by(self->row_scales, direction, self->directions.width, direction);
    return square_of(self, direction, self->directions.width);
}

static float *find_scales(spencer_job *job, const float *variances, int64_t count,
                          line_sizes sizes) {
    float *scales = take_line(job, count);
    for (int64_t k = 0; scales && k < count; k++)
        scales[k] = (float)(1 / GREATER(sqrt(variances[k]), LARGEST_LINE * sizes.typical) /
                            sqrt(sqrt((double)count)));
    return scales;
}

/* How much larger the singular values of noise are for lines that stay uneven after scaling. */
static double unevenness(const float *variances, const float *scales, int64_t count) {
    double total = 0, squares = 0;
    for (int64_t k = 0; k < count; k++) {
        double variance = (double)variances[k] * scales[k] * scales[k];
        total += variance, squares += variance * variance;
    }
    return (double)count * squares / (total * total);
}

/* Returns its image's squared length. */
static double draw_probe(lanczos *self) {
    for (int64_t i = 0; i < self->matrix->store->rows; i++)
        self->probe[i] = self->matrix->weights[i] > 0 ? random_sign(self->random) : 0;
    return to_columns(self, self->probe, self->probe_image);
}

/* The squared length of the image of a typical direction that the steps have not covered. */
static double noise_level(const lanczos *self) {
    return square_of(self, self->probe_image, self->images.width) /
           (square_of(self, self->probe, self->directions.width) + 1e-20);
}

static void deflate_probe(lanczos *self) {
    float parts[MOST_LINES];
    dot_lines(self->job, self->directions, self->probe, parts);
    add_lines(self->job, self->directions, parts, -1, self->probe);
    add_lines(self->job, self->images, parts, -1, self->probe_image);
}

/* Adds the direction that `image` leads to. Sets the squared lengths of that direction as it came,
 * and of its own image once it has length 1. */
static void step(lanczos *self, const float *image, double squares[2]) {
    float *direction = line_at(self->directions, self->directions.count), parts[MOST_LINES];
    squares[0] = to_rows(self, image, direction);
    for (int pass = 0; pass < 2; pass++) { /* the second mends the first one's rounding */
        dot_lines(self->job, self->directions, direction, parts);
        add_lines(self->job, self->directions, parts, -1, direction);
    }
    float shrink = (float)(1 / sqrt(square_of(self, direction, self->directions.width) + 1e-30));
    for (int64_t i = 0; i < self->directions.width; i++) direction[i] *= shrink;
    squares[1] = to_columns(self, direction, line_at(self->images, self->images.count));
    self->directions.count++, self->images.count++;
}

/* A vector that goes to the rows and back grows by the same factor both ways only if all singular
 * values are alike. */
static bool is_orthogonal(const spencer_store *store, double there, double back) {
    double oblong =
        (double)GREATER(store->rows, store->columns) / (double)LESSER(store->rows, store->columns);
    double independent = oblong / ((1 + oblong) * (1 + oblong));
    return oblong <= (store->rows > store->columns ? TALLEST : WIDEST) &&
           fabs(back - there) < ORTHOGONAL * independent * there;
}

/* How many of the squared singular values, in falling order, stand out from all that follow. */
static int count_factors(const lanczos *self, const double *values) {
    int count = self->images.count;
    double others = (double)(self->matrix->store->rows - count), total = others * noise_level(self);
    for (; count && values[count - 1] <= WORTH_KEEPING * self->noise_edge * total / others;
         others++)
        total += values[--count];
    return count;
}

/* Turns the directions into singular vectors, and undoes the scales. */
static spectrum keep_factors(const lanczos *self) {
    spencer_job *job = self->job;
    int steps = self->images.count;
    int64_t m = self->matrix->store->rows, n = self->matrix->store->columns;
    double *gram = TAKE(job, steps * steps, double), *vectors = TAKE(job, steps * steps, double);
    double values[MOST_LINES];
    float turn[MOST_LINES];
    if (job->status) return (spectrum){0};
    for (int k = 0; k < steps; k++) {
        dot_lines(job, (float_lines){k + 1, self->images.width, self->images.values},
                  line_at(self->images, k), turn);
        for (int q = 0; q <= k; q++) gram[k * steps + q] = gram[q * steps + k] = turn[q];
    }
    spencer_eigenvectors(gram, steps, values, vectors);
    int count = count_factors(self, values);
    common_factors factors = {take_lines(job, count, m), take_lines(job, count, n)};
    for (int k = 0; k < count && !job->status; k++) {
        float *loadings = line_at(factors.loadings, k), *scores = line_at(factors.scores, k);
        for (int q = 0; q < steps; q++) turn[q] = (float)vectors[k * steps + q];
        add_lines(job, self->directions, turn, 1, loadings);
        add_lines(job, self->images, turn, 1, scores);
        for (int64_t j = 0; j < n; j++) scores[j] /= self->column_scales[j];
        float size = (float)sqrt(square_of(self, scores, self->images.width) / (double)n);
        for (int64_t j = 0; j < n; j++) scores[j] /= size;
        for (int64_t i = 0; i < m; i++) loadings[i] *= size / self->row_scales[i];
    }
    double kept = 0, all = (double)(m - steps) * noise_level(self);
    for (int k = 0; k < steps; k++) all += values[k], kept += k < count ? values[k] : 0;
    return (spectrum){.factors = factors, .explained = kept / all};
}

static bool is_loud(const lanczos *self, double square) {
    return square > LOUD * self->noise_step * noise_level(self);
}

spectrum spencer_survey_spectrum(const centered_matrix *matrix, int patience,
                                 spencer_random *random) {
    spencer_job *job = matrix->job;
    int64_t m = matrix->store->rows, n = matrix->store->columns;
    int most_steps = (int)clamp((double)LESSER(m, n) / LINES_PER_STEP, 1, MOST_LINES);
    lanczos self = {matrix, job, random};
    self.row_scales = find_scales(job, matrix->variances, m, matrix->row_sizes);
    self.column_scales = find_scales(job, matrix->spreads, n, matrix->column_sizes);
    self.scratch = take_line(job, GREATER(m, n));
    self.probe = take_line(job, m), self.probe_image = take_line(job, n);
    self.directions = take_lines(job, most_steps, m), self.images = take_lines(job, most_steps, n);
    self.directions.count = self.images.count = 0;
    spectrum found = {0};
    if (job->status) return found;
    double rows = unevenness(matrix->variances, self.row_scales, m);
    double columns = unevenness(matrix->spreads, self.column_scales, n) *
                     GREATER((double)m / (double)n, LEAST_TALLNESS);
    self.noise_step = rows + columns;
    self.noise_edge = self.noise_step + 2 * sqrt(rows * columns);
    double length = draw_probe(&self), squares[2];
    step(&self, self.probe_image, squares);
    found.is_orthogonal = !is_loud(&self, squares[1]) &&
                          is_orthogonal(matrix->store, squares[0] / length, squares[1]);
    bool has_found = false;
    for (int quiet = 0; !found.is_orthogonal && spencer_poll(job);) {
        quiet = is_loud(&self, squares[1]) ? 0 : quiet + 1;
        /* The steps have grown out of the first probe, so it cannot judge what they leave. */
        if (!quiet && !has_found) draw_probe(&self), has_found = true;
        if (has_found) deflate_probe(&self), patience = GREATER(patience, PATIENCE_AFTER_A_FIND);
        if (quiet >= patience || self.images.count == most_steps) break;
        step(&self, line_at(self.images, self.images.count - 1), squares);
    }
    if (has_found && spencer_poll(job)) found = keep_factors(&self);
    spencer_give_back(job, self.directions.values), spencer_give_back(job, self.images.values);
    return found;
}
