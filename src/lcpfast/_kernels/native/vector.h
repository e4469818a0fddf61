/* One vector type, `vec`, of LANES doubles, for whatever the compiler was told to target.
   Fused multiply-adds are spelled out and contraction is off, so that two inlined copies of a
   loop round alike: results must not depend on how work is shared among threads. */
#include <float.h>
#include <math.h>
#include <string.h>

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#else
#define INLINE static inline
#define UNROLLED
#define PREFETCH(address) ((void)(address))
#endif

INLINE double larger(double a, double b) { return a > b ? a : b; }
INLINE double smaller(double a, double b) { return a < b ? a : b; }

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 8
typedef __m512d vec;
#define splat _mm512_set1_pd
#define vmadd _mm512_fmadd_pd
#define vmsub _mm512_fnmadd_pd
#define vmax _mm512_max_pd
#define vmin _mm512_min_pd
#define vabs _mm512_abs_pd
#define sum_lanes _mm512_reduce_add_pd
#define max_lanes _mm512_reduce_max_pd
INLINE vec load_first(const double *p, ptrdiff_t count)
{
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), p);
}
INLINE unsigned equal_lanes(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }

#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
typedef __m256d vec;
#define splat _mm256_set1_pd
#define vmadd _mm256_fmadd_pd
#define vmsub _mm256_fnmadd_pd
#define vmax _mm256_max_pd
#define vmin _mm256_min_pd
INLINE vec vabs(vec a) { return _mm256_andnot_pd(splat(-0.0), a); }
INLINE double sum_lanes(vec a) { return (a[0] + a[2]) + (a[1] + a[3]); }
INLINE double max_lanes(vec a) { return larger(larger(a[0], a[2]), larger(a[1], a[3])); }
INLINE vec load_first(const double *p, ptrdiff_t count)
{
    return _mm256_maskload_pd(
        p, _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_set_epi64x(3, 2, 1, 0)));
}
INLINE unsigned equal_lanes(vec a, vec b)
{
    return (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_EQ_OQ));
}

#elif defined(LCP_NEON)
#include <arm_neon.h>
#define LANES 2
typedef float64x2_t vec;
#define splat vdupq_n_f64
#define vabs vabsq_f64
#define sum_lanes vaddvq_f64
INLINE vec vmadd(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
INLINE vec vmsub(vec a, vec b, vec c) { return vfmsq_f64(c, a, b); }
/* The loops count on getting b if either is NaN, which none of NEON's own maxima gives. */
INLINE vec vmax(vec a, vec b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }
INLINE vec vmin(vec a, vec b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
INLINE double max_lanes(vec a) { return larger(a[0], a[1]); }
INLINE vec load_first(const double *p, ptrdiff_t count)
{
    return (vec){count > 0 ? p[0] : 0, count > 1 ? p[1] : 0};
}
INLINE unsigned equal_lanes(vec a, vec b)
{
    return (unsigned)vaddvq_u64(vandq_u64(vceqq_f64(a, b), (uint64x2_t){1, 2}));
}

#elif defined(__GNUC__)
#define LANES 2
typedef double vec __attribute__((vector_size(16)));
INLINE vec splat(double a) { return (vec){a, a}; }
INLINE vec vmadd(vec a, vec b, vec c) { return c + a * b; }
INLINE vec vmsub(vec a, vec b, vec c) { return c - a * b; }
INLINE vec vmax(vec a, vec b) { return (vec){larger(a[0], b[0]), larger(a[1], b[1])}; }
INLINE vec vmin(vec a, vec b) { return (vec){smaller(a[0], b[0]), smaller(a[1], b[1])}; }
INLINE vec vabs(vec a) { return (vec){fabs(a[0]), fabs(a[1])}; }
INLINE double sum_lanes(vec a) { return a[0] + a[1]; }
INLINE double max_lanes(vec a) { return larger(a[0], a[1]); }
INLINE vec load_first(const double *p, ptrdiff_t count)
{
    return (vec){count > 0 ? p[0] : 0, count > 1 ? p[1] : 0};
}
INLINE unsigned equal_lanes(vec a, vec b) { return (a[0] == b[0]) + 2u * (a[1] == b[1]); }

#else
#define LANES 1
typedef double vec;
#define splat(a) (a)
#define vmadd(a, b, c) ((c) + (a) * (b))
#define vmsub(a, b, c) ((c) - (a) * (b))
#define vmax larger
#define vmin smaller
#define vabs fabs
#define sum_lanes(a) (a)
#define max_lanes(a) (a)
#define load_first(p, count) ((count) > 0 ? *(p) : 0.0)
#define equal_lanes(a, b) ((unsigned)((a) == (b)))
#endif

#if defined(__FMA__) || defined(LCP_NEON)
#define madd __builtin_fma
#else
#define madd(a, b, c) ((c) + (a) * (b))
#endif

INLINE vec load(const double *p)
{
    vec value;
    memcpy(&value, p, sizeof value);
    return value;
}

INLINE void store(double *p, vec value) { memcpy(p, &value, sizeof value); }

/* A whole vector, or the `left` numbers that remain and then zeros. */
INLINE vec load_upto(const double *p, ptrdiff_t left)
{
    return left >= LANES ? load(p) : load_first(p, left);
}

INLINE vec rough_log2(vec a)
{
#ifdef __GNUC__
    typedef uint64_t bits __attribute__((vector_size(sizeof(vec))));
    const vec offset = splat(0x1p52); /* whose low bits then count in ones */
    const vec integer = (vec)((bits)vabs(a) >> 12 | (bits)offset) - offset;
    return integer * splat(0x1p-40) - splat(1023.0);
#else
    return lcp_rough_log2(a);
#endif
}

INLINE int count_lanes(unsigned mask)
{
#ifdef __AVX2__
    return __builtin_popcount(mask);
#else
    return (int)((mask & 1) + (mask >> 1));
#endif
}

INLINE double dot(const double *a, const double *b, ptrdiff_t n)
{
    vec even = splat(0.0), odd = splat(0.0);
    ptrdiff_t j = 0;
    for (; j + 2 * LANES <= n; j += 2 * LANES) {
        even = vmadd(load(a + j), load(b + j), even);
        odd = vmadd(load(a + j + LANES), load(b + j + LANES), odd);
    }
    for (; j < n; j += LANES)
        even = vmadd(load_upto(a + j, n - j), load_upto(b + j, n - j), even);
    return sum_lanes(even + odd);
}

/* total += factor * x */
INLINE void add_multiple(ptrdiff_t n, double factor, const double *x, double *total)
{
    ptrdiff_t j = 0;
    for (; j + LANES <= n; j += LANES)
        store(total + j, vmadd(splat(factor), load(x + j), load(total + j)));
    for (; j < n; j++)
        total[j] = madd(factor, x[j], total[j]);
}
