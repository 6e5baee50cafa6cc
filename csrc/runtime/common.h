/* Small helpers that every part of the engines uses. */
#ifndef SPENCER_COMMON_H
#define SPENCER_COMMON_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "runtime/cpu.h"

/* With sanitizers, inlined kernels take minutes to compile. */
#if defined(SPENCER_NO_FORCED_INLINE)
#define FORCE_INLINE static inline
#elif defined(__GNUC__)
#define FORCE_INLINE static inline __attribute__((always_inline))
#else
#define FORCE_INLINE static __forceinline
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)(address))
#endif

/* Unlike fmin and fmax, these compile to one instruction. */
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

static inline double clamp(double value, double low, double high) {
    value = GREATER(value, low);
    return LESSER(value, high);
}

static inline int64_t divide_up(int64_t count, int64_t size) { return (count + size - 1) / size; }
static inline int64_t round_up(int64_t count, int64_t size) {
    return divide_up(count, size) * size;
}

/* To the nearest integer, for |value| < 2^51. Vectorizes, which rint does not. */
static inline double nearest(double value) { return (value + 0x1.8p52) - 0x1.8p52; }

/* Adds to *sum, and what that lost to rounding to *error (Knuth's two-sum). */
static inline void add_compensated(double *sum, double *error, double term) {
    double total = *sum + term, taken = total - *sum;
    *error += (*sum - (total - taken)) + (term - taken);
    *sum = total;
}

#endif
