/* Products with a dense two-valued store read as +-1, to eight bits, by table look-up. */
#ifndef SPENCER_BIT_PRODUCTS_H
#define SPENCER_BIT_PRODUCTS_H

#include "matrix/store.h"

typedef struct bit_tiles {
    int64_t lines, groups; /* a group is eight positions */
    uint8_t *bytes, *tables;
} bit_tiles;

bit_tiles spencer_take_tiles(spencer_job *job, int64_t lines, int64_t length);
/* Fills both with `count` of the store's columns. Their list is read in whole groups. */
void spencer_tile_bits(spencer_job *job, const spencer_store *store, const int32_t *columns,
                       int64_t count, bit_tiles *by_row, bit_tiles *by_column);
/* `inputs` is padded with zeros to whole groups. Writes one output per line. */
void spencer_multiply_bits(spencer_job *job, const bit_tiles *tiles, const float *inputs,
                           float *outputs);

#endif
