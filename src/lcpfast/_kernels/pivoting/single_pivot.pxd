from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.native cimport TINY, Basis


cdef double slack_for(double tol) noexcept nogil


cdef class SinglePivot(Stepper):
    cdef Basis basis
    cdef double w[TINY]
    cdef bint start_is_due
