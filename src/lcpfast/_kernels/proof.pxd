from lcpfast._kernels.residual cimport Lcp


cdef double contradiction(const Lcp* lcp, const double* y, double* scratch) noexcept nogil
