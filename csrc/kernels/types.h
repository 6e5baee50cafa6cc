/* The value and index types that a view may have. */
#ifndef SPENCER_TYPES_H
#define SPENCER_TYPES_H

#include "spencer.h"

#define FOR_EACH_TYPE(X)                                                                           \
    X(SPENCER_INT8, int8_t)                                                                        \
    X(SPENCER_UINT8, uint8_t)                                                                      \
    X(SPENCER_INT16, int16_t)                                                                      \
    X(SPENCER_UINT16, uint16_t)                                                                    \
    X(SPENCER_INT32, int32_t)                                                                      \
    X(SPENCER_UINT32, uint32_t)                                                                    \
    X(SPENCER_INT64, int64_t)                                                                      \
    X(SPENCER_UINT64, uint64_t)                                                                    \
    X(SPENCER_FLOAT32, float)                                                                      \
    X(SPENCER_FLOAT64, double)

/* 0 for an unknown type. */
static inline size_t type_size(int32_t type) {
#define SIZE_OF(name, c_type)                                                                      \
    if (type == name) return sizeof(c_type);
    FOR_EACH_TYPE(SIZE_OF)
#undef SIZE_OF
    return 0;
}

static inline int type_is_integer(int32_t type) { return type < SPENCER_FLOAT32; }

/* Element k of the view's offsets or indices. */
static inline int64_t index_at(const spencer_matrix *view, const void *array, int64_t k) {
    return view->index_type == SPENCER_INT32 ? ((const int32_t *)array)[k]
                                             : ((const int64_t *)array)[k];
}

#endif
