/* What the two files of NEON kernels share. */
#ifndef SPENCER_NEON_H
#define SPENCER_NEON_H

#include <arm_neon.h>

#include "runtime/common.h"

/* LESSER and GREATER. NEON's own minimum and maximum differ from them at NaN and at -0. */
FORCE_INLINE float32x4_t lesser_floats(float32x4_t a, float32x4_t b) {
    return vbslq_f32(vcltq_f32(a, b), a, b);
}

FORCE_INLINE float32x4_t greater_floats(float32x4_t a, float32x4_t b) {
    return vbslq_f32(vcgtq_f32(a, b), a, b);
}

FORCE_INLINE float32x4_t low_floats(int16x8_t words) {
    return vcvtq_f32_s32(vmovl_s16(vget_low_s16(words)));
}

FORCE_INLINE float32x4_t high_floats(int16x8_t words) {
    return vcvtq_f32_s32(vmovl_high_s16(words));
}

#endif
