from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.friction.smoothing cimport Smoothed
from lcpfast._kernels.runtime cimport Arena


cdef class SmoothingNewton(Stepper):
    cdef Arena arena
    cdef Smoothed map
    cdef object values, solver
    cdef MatrixView padded
    cdef double* x  # the iterate, of which `point` is the projection
    cdef double* slack
    cdef double* step
    cdef double* image
    cdef double* trial
    cdef double* trial_slack
    cdef double* dense     # M, if it is stored sparse
    cdef double* jacobian
    cdef Py_ssize_t dense_rows
    cdef public Py_ssize_t retry
    cdef Py_ssize_t inner, waited, stall_limit
    cdef double unit, norm, first_norm, least
    cdef void begin(self, Check check, const double* start, Py_ssize_t retry) noexcept nogil
    cdef void recentre(self, const Lcp* lcp) noexcept nogil
    cdef double search_line(self, const Lcp* lcp) noexcept nogil
    cdef void adapt(self, const Lcp* lcp, double before, double fraction) noexcept nogil
    cdef int take_step(self, Check check) except -1 nogil
    cdef void find_step(self, const Lcp* lcp) noexcept nogil
