/* A C caller may have traps on, another rounding, or denormals flushed to zero. The kernels count on
   IEEE's defaults, and leave the caller's state and flags as they were. */
#include <fenv.h>

static inline void lcp_hold_environment(fenv_t *saved)
{
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
}

#if defined(__x86_64__) || defined(_M_X64)
/* The kernels leave the x87 unit alone, and saving it would take a tenth of a tiny solve. */
#include <xmmintrin.h>
typedef unsigned lcp_float_state;

static inline void lcp_hold_floats(lcp_float_state *saved)
{
    enum { DEFAULTS = 0x1F80, FLAGS = 0x3F };
    *saved = _mm_getcsr();
    if ((*saved & ~(unsigned)FLAGS) != DEFAULTS)
        _mm_setcsr(DEFAULTS);
}

static inline void lcp_restore_floats(const lcp_float_state *saved)
{
    if (_mm_getcsr() != *saved)
        _mm_setcsr(*saved);
}
#else
typedef fenv_t lcp_float_state;
#define lcp_hold_floats lcp_hold_environment
#define lcp_restore_floats fesetenv
#endif
