#define _CRT_SECURE_NO_WARNINGS
#include "runtime/cpu.h"

#include <stdlib.h>
#include <string.h>

#if !SPENCER_HAS_AVX2
static bool processor_has_vectors(void) { return SPENCER_HAS_NEON; }
#elif defined(_MSC_VER)
#include <immintrin.h>
#include <intrin.h>
static bool processor_has_vectors(void) {
    int registers[4];
    __cpuid(registers, 1);
    bool system_saves_vectors = (registers[2] >> 27 & 3) == 3 && (_xgetbv(0) & 6) == 6;
    __cpuidex(registers, 7, 0);
    return system_saves_vectors && (registers[1] >> 5 & 1);
}
#else
static bool processor_has_vectors(void) { return __builtin_cpu_supports("avx2"); }
#endif

bool spencer_use_vectors(void) {
    const char *forced = getenv("SPENCER_KERNELS");
    return !(forced && strcmp(forced, "portable") == 0) && processor_has_vectors();
}
