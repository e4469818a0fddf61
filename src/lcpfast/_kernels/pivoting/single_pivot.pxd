from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.native cimport TINY, Basis


cdef double slack_for(double tol) noexcept nogil


cdef class SinglePivot:
    cdef Basis basis
    cdef double w[TINY]
    cdef Py_ssize_t n
    cdef bint start_is_due
    cdef readonly Py_ssize_t steps
    cdef void begin(self, Judge judge, const double* x0) noexcept nogil
    cdef int proceed(self, Judge judge, Py_ssize_t steps) noexcept nogil
