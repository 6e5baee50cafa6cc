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

/* Offers an item to a list of the `most` largest, in falling order, and returns the list's new
 * length. Ties go to the earlier offer. The list needs room for one more. */
static inline int keep_largest(ranked *list, int length, int most, ranked item) {
    int at = length;
    for (; at > 0 && item.key > list[at - 1].key; at--) list[at] = list[at - 1];
    list[at] = item;
    return length + (length < most);
}

#endif
