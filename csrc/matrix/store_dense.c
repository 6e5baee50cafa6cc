/* Fills a dense store from any source. */
#include "matrix/store.h"

typedef struct filling {
    const spencer_kernels *kernels;
    const spencer_store *store;
    bool by_rows;
    double high;   /* the value of a set bit */
    uint8_t *bits; /* along the source's lines */
    int64_t bits_stride, line_blocks;
    uint8_t *tiles; /* one for each thread */
    int64_t tile_stride;
} filling;

enum { STRIP = 16 };

/* Turns STRIP columns, and as many rows as fill 16 bytes, in a form that compilers vectorize. */
#define TURN_STRIP(type)                                                                           \
    if (size == sizeof(type)) {                                                                    \
        type strip[STRIP][16 / sizeof(type)];                                                      \
        for (int j = 0; j < STRIP; j++)                                                            \
            for (int i = 0; i < (int)(16 / sizeof(type)); i++)                                     \
                strip[j][i] = ((const type *)(const void *)(from + i * from_stride))[j];           \
        for (int j = 0; j < STRIP; j++) memcpy(to + j * to_stride, strip[j], 16);                  \
    }

FORCE_INLINE void turn_tile(const filling *self, const uint8_t *tile, int rows, int columns,
                            uint8_t *out, int size) {
    const int64_t from_stride = self->tile_stride, to_stride = self->store->stride;
    int first = 0;
    for (; rows == TILE_LINES && first + STRIP <= columns; first += STRIP) {
        for (int j = first + STRIP; j < LESSER(first + 2 * STRIP, columns); j++)
            for (int k = 0; k < TILE_LINES * size; k += 64) PREFETCH(out + j * to_stride + k);
        for (int row = 0; row < TILE_LINES; row += 16 / size) {
            const uint8_t *from = tile + row * from_stride + first * size;
            uint8_t *to = out + first * to_stride + row * size;
            TURN_STRIP(int8_t) TURN_STRIP(int16_t) TURN_STRIP(float)
        }
    }
    for (int j = first; j < columns; j++)
        for (int i = 0; i < rows; i++)
            memcpy(out + j * to_stride + i * size, tile + i * from_stride + j * size, (size_t)size);
}

/* Every tile writes to all parts of the store, so threads would each wait for the system to clear
 * every page. This shares that work out. */
static void touch_columns(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const spencer_store *store = context;
    for (int64_t k = begin * store->stride; k < end * store->stride; k += 4096)
        store->values[k] = 0;
}

/* Rows wait in a tile, so that the store is written a whole cache line at a time. */
static void fill_from_rows(void *context, const spencer_piece *piece, int worker) {
    const filling *self = context;
    const spencer_store *store = self->store;
    uint8_t *tile = self->tiles + worker * TILE_LINES * self->tile_stride;
    int row = (int)(piece->line % TILE_LINES);
    self->kernels->narrow(piece->values, piece->count, store->scale, store->kind,
                          tile + row * self->tile_stride);
    if (row + 1 < TILE_LINES && piece->line + 1 < store->rows) return;
    int64_t size = (int64_t)kind_size(store->kind);
    uint8_t *out = store->values + piece->first * store->stride + (piece->line - row) * size;
    if (size == 1) turn_tile(self, tile, row + 1, piece->count, out, 1);
    if (size == 2) turn_tile(self, tile, row + 1, piece->count, out, 2);
    if (size == 4) turn_tile(self, tile, row + 1, piece->count, out, 4);
}

static void fill_values(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const filling *self = context;
    const spencer_store *store = self->store;
    int64_t size = (int64_t)kind_size(store->kind);
    int64_t step = self->by_rows ? store->stride : size;
    uint8_t *line = store->values + piece->line * (self->by_rows ? size : store->stride);
    if (!piece->positions) {
        self->kernels->narrow(piece->values, piece->count, store->scale, store->kind,
                              line + piece->first * size);
        return;
    }
    for (int k = 0; k < piece->count; k++)
        store_value(store->kind, line + piece->positions[k] * step, 0,
                    piece->values[k] / store->scale);
}

static void fill_bits(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const filling *self = context;
    uint8_t *line = self->bits + piece->line * self->bits_stride;
    if (piece->bytes) {
        self->kernels->pack_bytes(piece->bytes, piece->count, (uint8_t)(int)self->high,
                                  line + piece->first / 8);
    } else if (piece->positions) {
        for (int k = 0; k < piece->count; k++)
            line[piece->positions[k] >> 3] |=
                (uint8_t)((piece->values[k] == self->high) << (piece->positions[k] & 7));
    } else {
        self->kernels->pack(piece->values, piece->count, self->high, line + piece->first / 8);
    }
}

/* Squares of 64 rows and 64 columns, as words. */
static void turn_bits(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const filling *self = context;
    const spencer_store store = *self->store;
    for (int64_t first = 0; first < store.blocks; first += 8) {
        int blocks = (int)LESSER(8, store.blocks - first);
        for (int64_t word = begin; word < end; word++) {
            uint64_t squares[8][8] = {{0}}, columns[8];
            for (int q = 0; q < blocks; q++) {
                const uint8_t *from = self->bits + 8 * (first + q) * self->bits_stride + 8 * word;
                for (int k = 0; k < 8; k++) squares[q][k] = read_word(from + k * self->bits_stride);
                transpose_bytes(squares[q]);
                for (int k = 0; k < 8; k++) squares[q][k] = transpose_bits(squares[q][k]);
            }
            for (int group = 0; group < LESSER(8, self->line_blocks - 8 * word); group++) {
                for (int q = 0; q < 8; q++) columns[q] = squares[q][group];
                transpose_bytes(columns);
                uint8_t *to = store.values + 8 * (8 * word + group) * store.stride + first;
                for (int k = 0; k < 8; k++)
                    if (blocks == 8)
                        write_word(columns[k], to + k * store.stride, 8);
                    else
                        write_word(columns[k], to + k * store.stride, blocks);
            }
        }
    }
}

static void store_bits(spencer_job *job, const spencer_source *source, const spencer_survey *survey,
                       spencer_store *store, filling *self) {
    /* A clear bit must mean zero if either value is, since sparse sources leave zeros out. */
    self->high = survey->high == 0 ? survey->low : survey->high;
    double low = (survey->high == 0 ? 0 : survey->low) / store->scale;
    double high = self->high / store->scale;
    store_value(KIND_FLOAT, &store->low, 0, store->integral ? nearest(low) : low);
    store_value(KIND_FLOAT, &store->high, 0, store->integral ? nearest(high) : high);
    store->table = TAKE(job, 256 * 8, float);
    self->line_blocks = divide_up(source->length, 8);
    self->bits_stride = padded_stride(self->line_blocks);
    self->bits = self->by_rows ? TAKE(job, 8 * store->blocks * self->bits_stride + 8, uint8_t)
                               : store->values;
    if (job->status) return;
    for (int k = 0; k < 256 * 8; k++)
        store->table[k] = (k / 8 >> k % 8) & 1 ? store->high : store->low;
    spencer_visit(job, source, VISIT_BYTES, fill_bits, self);
    if (!self->by_rows) return;
    spencer_parallel(job, divide_up(self->line_blocks, 8), 200 * (double)store->blocks, turn_bits,
                     self);
    spencer_give_back(job, self->bits);
}

void spencer_store_dense(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, spencer_store *store) {
    int64_t block_bytes = store->kind == KIND_BITS ? 1 : 8 * (int64_t)kind_size(store->kind);
    store->stride = padded_stride(store->blocks * block_bytes);
    /* Kernels read whole groups of columns, and up to 32 bytes past the last. */
    store->values = spencer_take(job, round_up(store->columns, 32) + 4 + 32 / store->stride,
                                 (size_t)store->stride);
    filling self = {.kernels = job->kernels, .store = store, .by_rows = source->by_rows};
    if (store->kind == KIND_BITS) {
        store_bits(job, source, survey, store, &self);
    } else if (source->by_rows && !source->sparse) {
        self.tile_stride = padded_stride(LESSER(TILE_PIECE, store->columns) * block_bytes / 8);
        self.tiles = TAKE(job, job->threads * TILE_LINES * self.tile_stride, uint8_t);
        spencer_parallel(job, store->columns, (double)store->stride, touch_columns, store);
        spencer_visit(job, source, VISIT_TILES, fill_from_rows, &self);
        spencer_give_back(job, self.tiles);
    } else {
        spencer_visit(job, source, 0, fill_values, &self);
    }
}
