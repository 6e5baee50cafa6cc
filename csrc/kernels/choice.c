#include "kernels/kernels.h"
#include "runtime/cpu.h"

const spencer_kernels *spencer_choose_kernels(void) {
#if SPENCER_HAS_AVX2
    if (spencer_use_vectors()) return spencer_avx2_kernels();
#elif SPENCER_HAS_NEON
    if (spencer_use_vectors()) return spencer_neon_kernels();
#endif
    return spencer_portable_kernels();
}
