# Declarations of native/float_state.h.
cdef extern from "float_state.h" nogil:
    ctypedef struct Environment "fenv_t":
        pass
    ctypedef struct FloatState "lcp_float_state":
        pass
    void hold_environment "lcp_hold_environment" (Environment* saved)
    int restore_environment "fesetenv" (const Environment* saved)
    void hold_floats "lcp_hold_floats" (FloatState* saved)
    void restore_floats "lcp_restore_floats" (const FloatState* saved)
