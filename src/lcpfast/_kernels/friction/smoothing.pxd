from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.friction.linear_system cimport Terms


cdef struct Smoothed:  # the map at one point, with all vectors by row
    double width      # e, the smoothing parameter
    double proximal   # p
    double* centre
    double* stretches  # a
    double* mu         # of the disc that x / a lies in
    double* values    # F
    double* projected  # x less the unsmoothed F / s
    Terms* terms      # of dF/dx
    double largest    # of |F|


cdef void stretch(const Lcp* lcp, Smoothed* at) noexcept nogil
cdef double evaluate(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil
cdef void project(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil
