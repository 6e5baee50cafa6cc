/* One piece of work, named by the argument, whose instructions instructions.py counts. */
#include <stdlib.h>

#include "kernels/chw_kernels.h"
#include "runtime/random.h"
#include "spencer.h"

/* With fewer rows than columns, no time goes to the singular value bound. */
enum { ROWS = 224, SIDE = 256, DEGREE = 16, LENGTH = 4096 };

static int8_t bytes[ROWS * SIDE], signs[SIDE];
static float reals[ROWS * SIDE];
static int32_t offsets[SIDE + 1], rows[DEGREE * SIDE];

static int color(spencer_matrix matrix, spencer_method method) {
    spencer_settings settings = spencer_default_settings();
    settings.method = method, settings.effort = 0.002, settings.threads = 1;
    return spencer_color(&matrix, &settings, signs, NULL);
}

static int run_chw(void) {
    static float floats[7][LENGTH];
    static double doubles[5][LENGTH];
    const chw_kernels *kernels = spencer_chw_kernels();
    const int8_t *lines[CHW_GROUP];
    for (int k = 0; k < CHW_GROUP; k++) lines[k] = bytes + k * LENGTH;
    kernels->add_signed(0, LENGTH, lines, (int16_t[CHW_GROUP]){1, -1, 1, -1, 1, -1, 1, -1},
                        floats[0]);
    kernels->add_scaled(0, LENGTH, lines, reals, 0, floats[1]);
    kernels->move_point(0, LENGTH,
                        &(chw_point){floats[2], floats[0], doubles[0], floats[3], doubles[1],
                                     floats[4], floats[5], floats[6], 1, 1});
    kernels->move_weights(0, LENGTH,
                          &(chw_weights){doubles[2], doubles[3], floats[1], floats[4], 1, 0, 1});
    kernels->add_pairs(0, LENGTH, doubles[2], doubles[3], doubles[4]);
    return 0;
}

int main(int count, char **arguments) {
    if (count != 2) return EXIT_FAILURE;
    spencer_random random = {1};
    for (int k = 0; k < ROWS * SIDE; k++) {
        reals[k] = (float)(random_uniform(&random) - 0.5);
        bytes[k] = reals[k] < 0 ? -1 : 1;
    }
    if (strcmp(arguments[1], "chw") == 0) return run_chw();
    if (strcmp(arguments[1], "signs") == 0)
        return color(spencer_dense_matrix(ROWS, SIDE, SPENCER_INT8, bytes),
                     SPENCER_METHOD_MESSAGES);
    if (strcmp(arguments[1], "reals") == 0)
        return color(spencer_dense_matrix(ROWS, SIDE, SPENCER_FLOAT32, reals),
                     SPENCER_METHOD_MESSAGES);
    for (int k = 0; k < DEGREE * SIDE; k++) {
        rows[k] = (int32_t)(k % DEGREE + DEGREE * random_below(&random, ROWS / DEGREE));
        offsets[k / DEGREE + 1] = k + 1;
    }
    return color(spencer_sparse_matrix(SPENCER_CSC, ROWS, SIDE, DEGREE * SIDE, SPENCER_INT32,
                                       offsets, rows, SPENCER_INT8, bytes),
                 SPENCER_METHOD_RELAX);
}
