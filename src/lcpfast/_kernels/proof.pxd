from lcpfast._kernels.native cimport Rows
from lcpfast._kernels.residual cimport Lcp


cdef void accurate_slopes(const Rows* M, const double* y, double* scratch) noexcept nogil
cdef double contradiction(const Lcp* lcp, const double* y, double* scratch) noexcept nogil
