/* Keeps one of every two neighbors. In each block of near rows, the choices are made so that the
 * rows kept and the rows dropped have nearly one distribution. */
#include "thin/thin.h"
#include "thin/tuning.h"

enum { PAIRS = TILE_POINTS / 2 };

typedef struct halving {
    const thin_cell *cell;
    float *tiles; /* one for each thread */
    int32_t *kept;
    uint64_t seed;
} halving;

static void halve_block(const halving *self, int64_t block, float *tile) {
    const thin_cell *cell = self->cell;
    const int32_t *rows = cell->rows + block * TILE_POINTS;
    int64_t pairs = LESSER(PAIRS, cell->count / 2 - block * PAIRS);
    spencer_random random = {random_mix(self->seed + (uint64_t)block)};
    /* Each row's distances from the rows kept, less those from the rows dropped. */
    float lead[TILE_POINTS] = {0}, gaps[PAIRS], signs[PAIRS];
    int32_t turns[PAIRS];
    random_permutation(&random, turns, pairs);
    for (int64_t at = 0; at < 2 * pairs; at++) put_in_tile(cell->cloud, rows[at], tile, at);
    for (int pass = 0; pass < HALVING_PASSES; pass++) {
        for (int64_t turn = 0; turn < pairs; turn++) {
            int64_t k = turns[turn];
            float before = lead[2 * k] - lead[2 * k + 1];
            if (pass && signs[k] * before + gaps[k] >= 0) continue;
            signs[k] = pass ? -signs[k] : before ? (before > 0 ? 1 : -1) : random_sign(&random);
            float times = pass ? 2 * signs[k] : signs[k];
            add_to_tile(cell, tile, rows[2 * k], times, lead);
            add_to_tile(cell, tile, rows[2 * k + 1], -times, lead);
            /* A pair's effect on its own two leads changes sign with it, so it is noted here, and
             * left out when later passes ask whether to keep the other row instead. */
            if (!pass) gaps[k] = fabsf(lead[2 * k] - lead[2 * k + 1] - before);
        }
    }
    for (int64_t k = 0; k < pairs; k++)
        self->kept[block * PAIRS + k] = rows[2 * k + (signs[k] < 0)];
}

static void halve_blocks(void *context, int64_t begin, int64_t end, int worker) {
    const halving *self = context;
    float *tile = self->tiles + worker * TILE_POINTS * self->cell->cloud->dimensions;
    for (int64_t block = begin; block < end && !shared_load(&self->cell->job->halted); block++)
        halve_block(self, block, tile);
}

void spencer_halve_cell(thin_cell *cell) {
    spencer_job *job = cell->job;
    int64_t mark = job->blocks_taken, pairs = cell->count / 2;
    int64_t tile_size = TILE_POINTS * cell->cloud->dimensions;
    halving self = {cell, .seed = random_bits(&cell->random)};
    self.tiles = TAKE(job, job->threads * tile_size, float);
    self.kept = TAKE(job, pairs, int32_t);
    spencer_parallel(job, divide_up(pairs, PAIRS), (double)tile_size * TILE_POINTS, halve_blocks,
                     &self);
    if (spencer_poll(job)) {
        /* An odd row out has the same chance as the others. */
        bool keeps_last = cell->count % 2 && random_sign(&cell->random) > 0;
        memcpy(cell->rows, self.kept, (size_t)pairs * sizeof *self.kept);
        if (keeps_last) cell->rows[pairs] = cell->rows[cell->count - 1];
        cell->count = pairs + keeps_last;
    }
    spencer_release(job, mark);
}
