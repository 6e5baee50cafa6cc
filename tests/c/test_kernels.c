/* The choice of kernels, and the CHW iteration's, which no C entry point reaches. */
#include "check.h"
#include "kernels/chw_kernels.h"
#include "kernels/kernels.h"

enum { LENGTH = 83 };

typedef struct chw_arrays {
    double total[LENGTH], offset_size[LENGTH], above[LENGTH], below[LENGTH], pairs[LENGTH];
    float x[LENGTH], row_sum[LENGTH], column_sum[LENGTH], offset[LENGTH];
} chw_arrays;

static float draw(spencer_random *random) { return (float)(2 * random_uniform(random) - 1); }

/* Twenty rounds on ranges with ragged ends. Steps are long enough to reach the clips and the floor.
 */
static uint64_t chw_digest(const chw_kernels *kernels) {
    spencer_random random = {5};
    chw_arrays own = {{0}};
    int8_t entries[CHW_GROUP][LENGTH];
    const int8_t *lines[CHW_GROUP];
    float drift[LENGTH], scale[LENGTH], anchor[LENGTH], factors[CHW_GROUP];
    int16_t signs[CHW_GROUP];
    uint64_t digest = 0;
    for (int i = 0; i < LENGTH; i++) {
        for (int k = 0; k < CHW_GROUP; k++) entries[k][i] = (int8_t)(127.9f * draw(&random));
        drift[i] = draw(&random), scale[i] = draw(&random), anchor[i] = draw(&random);
        own.above[i] = own.below[i] = 2 * CHW_FLOOR;
    }
    for (int round = 0; round < 20; round++) {
        int begin = round % 5, end = LENGTH - round;
        for (int k = 0; k < CHW_GROUP; k++) {
            lines[k] = entries[k], factors[k] = draw(&random);
            signs[k] = (int16_t)(random_below(&random, 3) - 1);
        }
        kernels->add_signed(begin, end, lines, signs, own.row_sum);
        kernels->add_scaled(begin, end, lines, factors, round % 2, own.column_sum);
        digest = add_to_digest(digest, &own, sizeof own);
        kernels->move_point(begin, end,
                            &(chw_point){own.x, own.row_sum, own.total, own.offset, own.offset_size,
                                         drift, scale, anchor, 0.003f, 0.7f});
        kernels->move_weights(
            begin, end,
            &(chw_weights){own.above, own.below, own.column_sum, drift, 0.001f, 0.1f, 0.9});
        kernels->add_pairs(begin, end, own.above, own.below, own.pairs);
        digest = add_to_digest(digest, &own, sizeof own);
    }
    return digest;
}

void test_kernels(void) {
    CHECK(chw_digest(spencer_chw_kernels()) == chw_digest(&spencer_chw_portable));
    bool vectors = spencer_use_vectors();
    CHECK((spencer_choose_kernels() != spencer_portable_kernels()) == vectors);
    CHECK((spencer_chw_kernels() != &spencer_chw_portable) == vectors);
    const char *forced = getenv("SPENCER_KERNELS");
    if (forced && strcmp(forced, "portable") == 0) CHECK(!vectors);
#ifdef __aarch64__
    if (!forced) CHECK(vectors);
#endif
    print_digest("chw", 0, chw_digest(spencer_chw_kernels()));
}
