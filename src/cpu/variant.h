/* What differs between the builds of the CPU back end. DP_VARIANT names the build. */
#ifndef DP_CPU_VARIANT_H
#define DP_CPU_VARIANT_H

#include <stdint.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "base/box.h"

/* Reals in a vector; never under 4, the width of a particle's footprint. */
#if defined(__AVX512F__)
#define DP_LANES (DP_DOUBLE ? 8 : 16)
#elif defined(__AVX2__)
#define DP_LANES (DP_DOUBLE ? 4 : 8)
#else
#define DP_LANES 4
#endif

/* Declares a function under a symbol of this variant's own, so that all link into one program. */
#define DP_QUOTE_(text) #text
#define DP_QUOTE(text) DP_QUOTE_(text)
#define DP_PER_VARIANT(name, ...)                                                                  \
    name(__VA_ARGS__) __asm__(DP_QUOTE(__USER_LABEL_PREFIX__) #name "_" DP_QUOTE(DP_VARIANT))

/* Quiet plasma is full of denormals, which are a hundred times slower than other numbers. Each
 * thread flushes them while it works and then restores the caller's setting. */
DP_INLINE uint64_t dp_denormals_flush(void) {
    uint64_t before = 0;
#if defined(__x86_64__)
    before = _mm_getcsr();
    _mm_setcsr((unsigned)before | 0x8040U);
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr" : "=r"(before));
    __asm__ volatile("msr fpcr, %0" : : "r"(before | (1U << 24)));
#endif
    return before;
}

DP_INLINE void dp_denormals_restore(uint64_t before) {
#if defined(__x86_64__)
    _mm_setcsr((unsigned)before);
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(before));
#else
    (void)before;
#endif
}

#endif
