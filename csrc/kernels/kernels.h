/* The engines' inner loops. Each is written once, in the kernels_*.h files, on a vector of eight
 * floats that kernels_avx2.c, kernels_neon.c and kernels_portable.c each define. All do the same
 * arithmetic in the same order, so a seed gives one coloring on any. */
#ifndef SPENCER_KERNELS_H
#define SPENCER_KERNELS_H

#include "kernels/layout.h"
#include "kernels/relax_sweep.h"
#include "kernels/splitting.h"

/* Part of a dense store. So few columns of 16-bit integers still add exactly in floats. */
enum { PATCH_BLOCKS = 64, PATCH_COLUMNS = 256 };
typedef struct store_patch {
    int64_t first_block, first_column;
    int blocks, columns;
} store_patch;

/* A column's sketch has this many numbers; row i adds its entry, times a multiplier, to i % SKETCH.
 */
enum { SKETCH = 32 };

/* The row half of a round of message passing; see messages.c. */
typedef struct row_messages {
    const float *sums, *variances;
    float *g, *stiffnesses; /* a stiffness is -g' */
    float window, damping;
    float echo,
        freedom; /* times a row's variance: how its last g moved its sum, and its sum's variance */
} row_messages;

typedef struct row_totals {
    float bend, largest; /* the sum of -freedom * variance * g', and max|sum| */
} row_totals;

enum { STRONGEST_FIELD = 100 };

/* The column half: new_field = pulls + reinforcement * field + shift, and x = tanh(new_field). */
typedef struct column_messages {
    float *field, *new_field, *pulls, *x;
    float *spreads, *gains; /* a gain is the factor that a column's pull has been given */
    float reinforcement, shift;
} column_messages;

typedef struct column_totals {
    float total, loose;      /* the sums of x and of 1 - x^2 */
    float freedom, settling; /* the sum of spread * (1 - x^2), and its fall per reinforcement */
    float response;          /* the sum of gain * spread * (1 - x^2) */
} column_totals;

/* A tile holds 32 lines of a bit matrix: 32 bytes for each eight positions, a byte per line. */
enum { TILE = 32 };
enum { BYTE_BAND = 1024 };

/* The outcome of trying every move on a point: the best by each norm, or -1. */
typedef struct move_choice {
    int by_squares, by_largest;
    float squares, largest;
} move_choice;

typedef struct spencer_kernels {
    /* Reading the source. */
    void (*widen)(const void *raw, int32_t type, int64_t step, int count, double factor,
                  double *values);
    spencer_survey (*survey)(const double *values, int count, bool check_two_valued);
    spencer_survey (*survey_bytes)(const uint8_t *bytes, int count, bool is_signed);
    bool (*all_multiples)(const double *values, int count, double unit);
    void (*narrow)(const double *values, int count, double scale, store_kind kind, void *out);
    void (*pack)(const double *values, int count, double high, uint8_t *bits);
    void (*pack_bytes)(const uint8_t *bytes, int count, uint8_t high, uint8_t *bits);
    void (*signed_sum)(const double *values, const int8_t *signs, int count, double *sum,
                       double *error);
    int32_t (*signed_sum_bytes)(const uint8_t *bytes, const int8_t *signs, int count,
                                bool is_signed);
    void (*add_values)(const double *values, int sign, int count, double *sums, double *errors);
    void (*add_bytes)(const uint8_t *bytes, int sign, int count, bool is_signed, double *sums);

    /* The store's columns. */
    void (*profile_patch)(const spencer_store *store, store_patch patch);
    void (*multiply_patch)(const spencer_store *store, store_patch patch, const float *x,
                           double *totals);
    float (*largest_sum)(const spencer_store *store, const float *state);
    /* The total of the squared sums, which are then set to zero. */
    float (*take_squares)(float *state, int64_t blocks);
    void (*add_column)(const spencer_store *store, int64_t column, float times, float *state);
    /* What add_column would add to the sum of weight * max(|sum| - threshold, 0)^2. */
    float (*penalty_change)(const spencer_store *store, int64_t column, float times,
                            const float *state, float threshold);
    /* Of a dense column, reads one run of SKETCH rows in every `step`. */
    void (*sketch_column)(const spencer_store *store, int64_t column, const float *multipliers,
                          int64_t step, float *sketch);
    relax_kernels relax;

    /* Message passing. Counts are multiples of 8. */
    row_totals (*update_rows)(const row_messages *rows, int64_t count);
    column_totals (*magnetize)(const column_messages *columns, int64_t count);
    /* A dense store's column, less the centers. */
    void (*read_column)(const spencer_store *store, int64_t column, const float *centers,
                        float *out);
    float (*weighted_squares)(const float *values, const float *weights, int64_t count);
    /* The first place from `first` on where |value| * factor > limit, or else `count`. */
    int64_t (*find_beyond)(const float *values, const float *factors, float limit, int64_t first,
                           int64_t count);
    /* Of value * factor * scale, clipped to +-127. */
    void (*to_bytes)(const float *values, const float *factors, float scale, int64_t count,
                     int8_t *bytes);
    /* This count is a multiple of PANEL_STEP. */
    float (*dot)(const float *first, const float *second, int64_t count);
    /* Add to `totals`: up to a band of rows times x, and four columns times g. Inputs past the
     * last are zero. */
    void (*add_byte_columns)(const int8_t *entries, int64_t stride, int rows, int columns,
                             const int8_t *x, int64_t *totals);
    void (*dot_byte_columns)(const int8_t *entries, int64_t stride, int rows, const int8_t *g,
                             int64_t *totals);
    /* For each four inputs, 128 + their 16 sums with signs, times `scale`. */
    void (*make_tables)(const float *inputs, int64_t count, float scale, uint8_t *tables);
    /* For each line of `count` tiles, the sum of the table entries that its half bytes pick. */
    void (*look_up)(const uint8_t *tiles, int count, const uint8_t *tables, int64_t groups,
                    int64_t *totals);

    /* Moves lie in blocks of eight, row by row. `barred` is 0 or infinity for each. */
    move_choice (*choose_move)(const float *moves, const float *barred, int count, int rows,
                               const float *point);

    /* Splits. Adds a unit to the given lane, or for -1 to the cheapest with room, and returns it.
     */
    int (*place_unit)(placing *sums, const unit_view *unit, int lane);
    /* For each unit of a panel, these add to `out` so many times its product with `numbers`, the
     * sum of its gaps from them, or its Euclidean distance. `columns` is null for the first ones.
     */
    void (*add_products)(const float *panel, int64_t width, const int32_t *columns,
                         const float *numbers, int64_t count, float times, float *out);
    void (*add_gaps)(const float *panel, int64_t width, const float *numbers, int64_t count,
                     float times, float *out);
    void (*add_distances)(const float *panel, int64_t width, const float *numbers, int64_t count,
                          float times, float *out);
    swap_choice (*choose_swap)(const swap_scan *scan);

    /* Thinning. As add_distances, with 1 - exp(-squared distance). */
    void (*add_gaussian_distances)(const float *panel, int64_t width, const float *numbers,
                                   int64_t count, float times, float *out);
    /* The place of the least price + barred - heat * noise. `count` is a multiple of 16, below
     * 2^24. */
    int (*choose_cheapest)(const float *prices, const float *barred, const float *noise, float heat,
                           int count);

    /* Orders. Each line of sums gains the step coming - leaving, and `width` is a multiple of 8.
     * The price is step * (sums + own * step). */
    float (*price_exchange)(const float *sums, const float *leaving, const float *coming,
                            int64_t width, float own);
    void (*add_exchange)(float *sums, int64_t lines, const float *leaving, const float *coming,
                         int64_t width, float times);
    /* Writes each line's total of 8th powers after the step, or if sharp of 16th powers. Returns
     * false as soon as they add up to more than `limit`. */
    bool (*exchange_powers)(const float *sums, int64_t lines, const float *leaving,
                            const float *coming, int64_t width, bool is_sharp, float limit,
                            float *powers);
} spencer_kernels;

const spencer_kernels *spencer_portable_kernels(void);
const spencer_kernels *spencer_avx2_kernels(void);
const spencer_kernels *spencer_neon_kernels(void);
/* The fastest that this processor runs. */
const spencer_kernels *spencer_choose_kernels(void);

#endif
