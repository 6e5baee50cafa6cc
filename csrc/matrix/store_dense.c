/* Fills a dense store from any source. */
#include "matrix/store.h"

typedef struct filling {
    const spencer_kernels *kernels;
    const spencer_store *store;
    bool by_rows;
    double high;   /* the value of a set bit */
    uint8_t *bits; /* along the source's lines */
    int64_t bits_stride, line_blocks;
} filling;

static void fill_values(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const filling *self = context;
    const spencer_store *store = self->store;
    int64_t size = (int64_t)kind_size(store->kind);
    int64_t step = self->by_rows ? store->stride : size;
    uint8_t *line = store->values + piece->line * (self->by_rows ? size : store->stride);
    if (!piece->positions) {
        self->kernels->narrow(piece->values, piece->count, store->scale, store->kind,
                              line + piece->first * step, step);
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

static void turn_bits(void *context, int64_t begin, int64_t end, int worker) {
    (void)worker;
    const filling *self = context;
    const int64_t from_stride = self->bits_stride, to_stride = self->store->stride;
    const int64_t blocks = self->store->blocks;
    for (int64_t first = 0; first < blocks; first += 32) {
        for (int64_t group = begin; group < end; group++) {
            const uint8_t *from = self->bits + group;
            uint8_t *to = self->store->values + 8 * group * to_stride;
            for (int64_t block = first; block < LESSER(first + 32, blocks); block++)
                scatter_bytes(
                    transpose_bits(gather_bytes(from + 8 * block * from_stride, from_stride)),
                    to + block, to_stride);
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
    self->bits =
        self->by_rows ? TAKE(job, 8 * store->blocks * self->bits_stride, uint8_t) : store->values;
    if (job->status) return;
    for (int k = 0; k < 256 * 8; k++)
        store->table[k] = (k / 8 >> k % 8) & 1 ? store->high : store->low;
    spencer_visit(job, source, VISIT_BYTES, fill_bits, self);
    if (!self->by_rows) return;
    spencer_parallel(job, self->line_blocks, 32 * (double)store->blocks, turn_bits, self);
    spencer_give_back(job, self->bits);
}

void spencer_store_dense(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, spencer_store *store) {
    int64_t block_bytes = store->kind == KIND_BITS ? 1 : 8 * (int64_t)kind_size(store->kind);
    store->stride = padded_stride(store->blocks * block_bytes);
    /* Kernels read whole groups of columns, and up to 32 bytes past the last. */
    store->values = spencer_take(job, round_up(store->columns, 32) + 4, (size_t)store->stride);
    filling self = {.kernels = job->kernels, .store = store, .by_rows = source->by_rows};
    if (store->kind == KIND_BITS)
        store_bits(job, source, survey, store, &self);
    else
        spencer_visit(job, source, source->by_rows ? VISIT_TILES : 0, fill_values, &self);
}
