/* Items sorted by a key. Ties go by `first`, so that every qsort gives the same order. */
#ifndef SPENCER_RANKED_H
#define SPENCER_RANKED_H

#include <stdint.h>
#include <stdlib.h>

typedef struct ranked {
    double key;
    int32_t first, second;
} ranked;

static inline int by_key(const void *left, const void *right) {
    const ranked *a = left, *b = right;
    return a->key != b->key ? (a->key < b->key ? -1 : 1) : a->first - b->first;
}

static inline void sort_ranked(ranked *items, int64_t count) {
    qsort(items, (size_t)count, sizeof *items, by_key);
}

#endif
