from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport Rows


cdef enum:
    # A start's error over the trivial guess's. So bad a one would drift into huge self-stresses.
    USELESS_START = 1000


cdef struct Smoothed:  # the map at one point, with all vectors by row
    double width      # e, the smoothing parameter
    double proximal   # p
    double* centre
    double* scales    # s, the same for all rows of a group
    double* w_scales  # t, likewise
    double* values    # F
    double* projected  # x less the unsmoothed F / s
    # The derivative D of the projection, by the row's own z, its mate's, and its normal's
    double* by_own
    double* by_mate
    double* by_normal
    double largest    # of |F|


cdef void choose_scales(const Lcp* lcp, Smoothed* at) noexcept nogil
cdef double evaluate(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil
cdef void project(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil
cdef void linearise(
    const Lcp* lcp, const Smoothed* at, const Rows* padded, double* jacobian) noexcept nogil
