#include "runtime/sort.h"

#include <stdlib.h>

enum { RUN = 1 << 16 }; /* items, which qsort orders in milliseconds */

/* Merges the first `half` of the items with the others. */
static void merge(spencer_job *job, char *items, int64_t half, int64_t count, size_t size,
                  int (*compare)(const void *, const void *)) {
    char *copy = spencer_take(job, half, size), *out = items;
    if (!copy) return;
    memcpy(copy, items, (size_t)half * size);
    const char *left = copy, *left_end = copy + (size_t)half * size;
    const char *right = items + (size_t)half * size, *right_end = items + (size_t)count * size;
    for (; left < left_end && right < right_end && spencer_pace(job, 1); out += size) {
        const char **lesser = compare(right, left) < 0 ? &right : &left;
        memcpy(out, *lesser, size);
        *lesser += size;
    }
    memcpy(out, left, (size_t)(left_end - left));
    spencer_give_back(job, copy);
}

void spencer_sort(spencer_job *job, void *items, int64_t count, size_t size,
                  int (*compare)(const void *, const void *)) {
    if (count <= RUN) {
        if (spencer_pace(job, count)) qsort(items, (size_t)count, size, compare);
        return;
    }
    int64_t half = count / 2;
    spencer_sort(job, items, half, size, compare);
    spencer_sort(job, (char *)items + (size_t)half * size, count - half, size, compare);
    if (spencer_poll(job)) merge(job, items, half, count, size, compare);
}
