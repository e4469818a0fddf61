from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.friction.smoothing cimport Smoothed
from lcpfast._kernels.runtime cimport Arena


cdef class SmoothingNewton:
    cdef Arena arena
    cdef Smoothed map
    cdef readonly object x, values
    cdef double* point
    cdef double* slack
    cdef double* step
    cdef double* image
    cdef double* trial
    cdef double* trial_slack
    cdef double* dense     # M, if it is stored sparse
    cdef double* jacobian
    cdef Py_ssize_t dense_rows
    cdef readonly Py_ssize_t steps
    cdef Py_ssize_t inner, waited, patience
    cdef double unit, norm, first_norm, least
    cdef void begin(self, Judge judge, const double* start, Py_ssize_t retry) noexcept nogil
    cdef void recentre(self, const Lcp* lcp) noexcept nogil
    cdef double search_line(self, const Lcp* lcp) noexcept nogil
    cdef void adapt(self, const Lcp* lcp, double before, double share) noexcept nogil
    cdef int take_step(self, Judge judge) noexcept nogil
    cdef int proceed(self, Judge judge, Py_ssize_t most, double flops) noexcept nogil
