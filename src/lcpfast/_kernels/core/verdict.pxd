from lcpfast._kernels.core.blocks cimport BLOCKS_SCRATCH_PER_ROW, Scaling
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport PANEL, Gate


cpdef enum Grade:  # of a point, from worst to best
    FAR          # its residual is too large
    UNEVEN       # its residual will do, but hides a row or a block that is wrong
    UNCONFIRMED  # right up to rounding, but so large that rounding could hide infeasibility
    BEST         # as good as float64 allows, yet short of the tolerance
    RIGHT

cdef enum Strictness:  # how small the componentwise backward error must be
    USUAL
    STRICT  # so small that no error inherited from a start can hide in an ill-conditioned M
    EXACT   # no more than rounding a solution to doubles would cause


cdef enum:
    SCRATCH_PER_ROW = 6 + BLOCKS_SCRATCH_PER_ROW


cdef struct Verdict:
    Grade grade
    double excess  # if UNEVEN, the factor by which the worst row misses; else the residual


cdef double tolerance(const Lcp* lcp) noexcept nogil
cdef bint is_plausible(const Lcp* lcp, double residual) noexcept nogil
cdef Scaling scaling_of(const Lcp* lcp) noexcept nogil
cdef Gate gate_for(const Lcp* lcp, double enormous) noexcept nogil
cdef bint proves_infeasible(
    const Lcp* lcp, const double* y, const double* x, const double* w) noexcept nogil
cdef bint rules_out_tolerance(
    const Lcp* lcp, const double* y, const double* x, const double* w) noexcept nogil
cdef Verdict verdict(
    const Lcp* lcp, const double* x, const double* tail, double* w, double residual,
    Strictness strictness,
) noexcept nogil


cdef inline Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil:
    return SCRATCH_PER_ROW * n + 4 * PANEL


cdef inline double* room_for_tail(const Lcp* lcp) noexcept nogil:
    # The verdict leaves this part of the scratch memory alone. NULL if there is none yet.
    return lcp.scratch.memory + scratch_size(lcp.M.n) - lcp.M.n if lcp.scratch.memory else NULL
