#define _CRT_SECURE_NO_WARNINGS
#include "runtime/cpu.h"

#include <stdlib.h>
#include <string.h>

#if !SPENCER_HAS_AVX2
static bool processor_has_vectors(void) { return SPENCER_HAS_NEON; }
#elif defined(_WIN32)
#include <immintrin.h>
#include <intrin.h>
#if defined(__GNUC__) || defined(__clang__)
__attribute__((target("xsave"))) static bool processor_has_vectors(void);
#endif
static bool processor_has_vectors(void) {
    enum { HAS_XGETBV_AND_AVX = 3 << 27, SAVES_VECTOR_REGISTERS = 6, HAS_AVX2 = 1 << 5 };
    int registers[4];
    __cpuid(registers, 1);
    if ((registers[2] & HAS_XGETBV_AND_AVX) != HAS_XGETBV_AND_AVX) return false;
    if ((_xgetbv(0) & SAVES_VECTOR_REGISTERS) != SAVES_VECTOR_REGISTERS) return false;
    __cpuidex(registers, 7, 0);
    return registers[1] & HAS_AVX2;
}
#else
static bool processor_has_vectors(void) { return __builtin_cpu_supports("avx2"); }
#endif

bool spencer_use_vectors(void) {
    const char *forced = getenv("SPENCER_KERNELS");
    return !(forced && strcmp(forced, "portable") == 0) && processor_has_vectors();
}
