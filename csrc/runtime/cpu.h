/* Which instructions the kernels, and all other code, may use. */
#ifndef SPENCER_CPU_H
#define SPENCER_CPU_H

#include <stdbool.h>

/* Fused multiply-adds would make a seed's coloring depend on the processor. Other compilers get the
 * flag -ffp-contract=off. */
#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#endif

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define SPENCER_HAS_AVX2 1
#else
#define SPENCER_HAS_AVX2 0
#endif

/* Every 64-bit ARM processor has NEON. The kernels assume its usual byte order. */
#if defined(__AARCH64EL__) || defined(_M_ARM64)
#define SPENCER_HAS_NEON 1
#else
#define SPENCER_HAS_NEON 0
#endif

/* Functions between these two may use AVX2, so no file needs compiler flags of its own. */
#if defined(__clang__)
#define SPENCER_BEGIN_AVX2                                                                         \
    _Pragma("clang attribute push(__attribute__((target(\"avx2\"))), apply_to = function)")
#define SPENCER_END_AVX2 _Pragma("clang attribute pop")
#elif defined(__GNUC__)
#define SPENCER_BEGIN_AVX2 _Pragma("GCC push_options") _Pragma("GCC target(\"avx2\")")
#define SPENCER_END_AVX2 _Pragma("GCC pop_options")
#else
#define SPENCER_BEGIN_AVX2
#define SPENCER_END_AVX2
#endif

/* True if the processor has AVX2 or NEON, and the environment does not say
 * SPENCER_KERNELS=portable. */
bool spencer_use_vectors(void);

#endif
