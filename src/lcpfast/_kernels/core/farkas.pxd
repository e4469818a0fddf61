from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport Rows


cdef void accurate_slopes(const Rows* M, const double* y, double* scratch) noexcept nogil
cdef double contradiction(const Lcp* lcp, const double* y, double* scratch) noexcept nogil
