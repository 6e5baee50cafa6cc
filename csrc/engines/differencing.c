/* Karmarkar and Karp's method for one row: replace the two largest numbers by their difference,
 * which commits them to opposite signs. The target is one more number. */
#include "engines/engines.h"

static const double HEAP_COST = 1000; /* per column, in vectorized entries */

typedef struct item {
    double size;
    int64_t column;
} item;

static void sink(item *heap, int64_t count, int64_t at) {
    item moved = heap[at];
    for (int64_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1].size > heap[child].size;
        if (heap[child].size <= moved.size) break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

static bool suits(const spencer_search *search) { return search->distinct.count == 1; }

static bool run(spencer_search *search, double effort) {
    (void)effort;
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    int64_t n = source->view.columns, row = search->distinct.rows[0];
    double *values = TAKE(job, n + 1, double);
    item *heap = TAKE(job, n + 1, item);
    int32_t *opposite = TAKE(job, n + 1, int32_t);
    int8_t *signs = TAKE(job, n + 1, int8_t);
    spencer_read_row(job, source, row, values);
    if (job->status) return true;
    values[n] = source->target ? -source->target[row] : 0;
    for (int64_t j = 0; j <= n; j++) heap[j] = (item){fabs(values[j]), j};
    /* Shuffled, so that the seed settles ties. */
    for (int64_t j = n; j > 0 && spencer_pace(job, 1); j--) {
        int64_t other = random_below(&search->random, j + 1);
        item moved = heap[j];
        heap[j] = heap[other];
        heap[other] = moved;
    }
    for (int64_t at = n / 2; at >= 0 && spencer_pace(job, 1); at--) sink(heap, n + 1, at);
    for (int64_t count = n; count > 0; count--) {
        if (!spencer_pace(job, 1)) return true;
        item largest = heap[0];
        heap[0] = heap[count];
        sink(heap, count, 0);
        heap[count] = heap[0];
        opposite[heap[0].column] = (int32_t)largest.column;
        heap[0] = (item){largest.size - heap[0].size, largest.column};
        sink(heap, count, 0);
    }
    signs[heap[0].column] = 1;
    for (int64_t k = 1; k <= n; k++)
        signs[heap[k].column] = (int8_t)-signs[opposite[heap[k].column]];
    int turn = values[n] < 0 ? -signs[n] : signs[n];
    for (int64_t j = 0; j < n; j++)
        signs[j] = values[j] == 0 ? search->signs[j]
                                  : (int8_t)(turn * (values[j] < 0 ? -signs[j] : signs[j]));
    spencer_offer_signs(search, signs, SPENCER_METHOD_DIFFERENCING);
    job->ticks += HEAP_COST * (double)n;
    return true;
}

const spencer_engine spencer_differencing_engine = {SPENCER_METHOD_DIFFERENCING, suits, run};
