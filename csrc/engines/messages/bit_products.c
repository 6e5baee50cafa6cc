#include "engines/messages/bit_products.h"

typedef struct tiling {
    const spencer_store *store;
    const int32_t *columns;
    const bit_tiles *by_row, *by_column;
} tiling;

static uint8_t *tile_byte(const bit_tiles *tiles, int64_t line, int64_t group) {
    return tiles->bytes + (line & -TILE) * tiles->groups + group * TILE + (line & (TILE - 1));
}

static void tile_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const tiling *self = context;
    const bit_tiles by_row = *self->by_row, by_column = *self->by_column;
    const spencer_store store = *self->store;
    for (int64_t first = 0; first < store.blocks; first += 8) {
        for (int64_t group = begin; group < end; group++) {
            const int32_t *columns = self->columns + 8 * group;
            uint64_t squares[8];
            for (int k = 0; k < 8; k++)
                squares[k] = read_word(store.values + columns[k] * store.stride + first);
            transpose_bytes(squares);
            for (int64_t k = 0, block = first; k < 8 && block < store.blocks; k++, block++) {
                write_word(squares[k], tile_byte(&by_column, 8 * group, block), 8);
                write_word(transpose_bits(squares[k]), tile_byte(&by_row, 8 * block, group), 8);
            }
        }
    }
}

bit_tiles spencer_take_tiles(spencer_job *job, int64_t lines, int64_t length) {
    bit_tiles tiles = {.lines = lines, .groups = divide_up(length, 8)};
    tiles.bytes = TAKE(job, round_up(lines, TILE) * tiles.groups, uint8_t);
    tiles.tables = TAKE(job, 32 * tiles.groups, uint8_t);
    return tiles;
}

void spencer_tile_bits(spencer_job *job, const spencer_store *store, const int32_t *columns,
                       int64_t count, bit_tiles *by_row, bit_tiles *by_column) {
    by_row->groups = divide_up(count, 8), by_column->lines = count;
    spencer_parallel(job, by_row->groups, 12 * (double)store->rows, tile_columns,
                     &(tiling){store, columns, by_row, by_column});
}

typedef struct multiplying {
    const spencer_kernels *kernels;
    const bit_tiles *tiles;
    float unit, *outputs;
} multiplying;

static void multiply_tiles(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const multiplying *self = context;
    const bit_tiles *tiles = self->tiles;
    enum { AT_ONCE = 64 };
    for (int64_t tile = begin; tile < end; tile += AT_ONCE) {
        int64_t totals[AT_ONCE * TILE], first = tile * TILE;
        int count = (int)LESSER(AT_ONCE, end - tile);
        self->kernels->look_up(tile_byte(tiles, first, 0), count, tiles->tables, tiles->groups,
                               totals);
        for (int k = 0; k < LESSER(count * TILE, tiles->lines - first); k++)
            self->outputs[first + k] = (float)(totals[k] - 256 * tiles->groups) * self->unit;
    }
}

void spencer_multiply_bits(spencer_job *job, const bit_tiles *tiles, const float *inputs,
                           float *outputs) {
    float widest = 1e-20f;
    for (const float *four = inputs; four < inputs + 8 * tiles->groups; four += 4) {
        float width = fabsf(four[0]) + fabsf(four[1]) + fabsf(four[2]) + fabsf(four[3]);
        widest = GREATER(widest, width);
    }
    /* 124 is a multiple of 4, so that sums of whole signs are exact. */
    job->kernels->make_tables(inputs, 8 * tiles->groups, 124 / widest, tiles->tables);
    spencer_parallel(job, divide_up(tiles->lines, TILE), 16 * (double)tiles->groups, multiply_tiles,
                     &(multiplying){job->kernels, tiles, widest / 124, outputs});
}
