from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.friction.smoothing cimport Smoothed
from lcpfast._kernels.friction.linear_system cimport ContactSystem
from lcpfast._kernels.runtime cimport Arena


cdef class SmoothingNewton(Stepper):
    cdef Arena arena
    cdef Smoothed map
    cdef ContactSystem system
    cdef double* x  # the iterate, of which `point` is the projection
    cdef double* slack
    cdef double* step
    cdef double* image
    cdef double* trial
    cdef double* trial_slack
    cdef public Py_ssize_t retry
    cdef Py_ssize_t inner, waited, stall_limit
    cdef double unit, norm, first_norm, least
    cdef int begin(self, Check check, const double* start, Py_ssize_t retry) except -1 nogil
    cdef int recentre(self, Check check) except -1 nogil
    cdef double search_line(self, const Lcp* lcp) noexcept nogil
    cdef int adapt(self, Check check, double before, double fraction) except -1 nogil
    cdef int take_step(self, Check check) except -1 nogil
