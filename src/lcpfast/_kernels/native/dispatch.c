#include "native.h"

extern const lcp_simd lcp_simd_baseline, lcp_simd_avx2, lcp_simd_avx512, lcp_simd_neon;

const lcp_simd *lcp_simd_available(int rank)
{
    const lcp_simd *usable[3];
    int count = 0;
#ifdef LCP_X86_DISPATCH
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl"))
            usable[count++] = &lcp_simd_avx512;
        usable[count++] = &lcp_simd_avx2;
    }
#endif
#ifdef LCP_ARM_DISPATCH
    usable[count++] = &lcp_simd_neon; /* every aarch64 processor has it */
#endif
    usable[count++] = &lcp_simd_baseline;
    return rank < count ? usable[rank] : NULL;
}
