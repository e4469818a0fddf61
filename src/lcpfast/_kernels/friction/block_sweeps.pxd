from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.core.residual cimport Lcp


cdef class ContactSweeps:
    cdef readonly object x
    cdef object memory
    cdef double* point
    cdef double* inverses  # five for each place in the cones' rows
    cdef double* before    # the last sweep
    cdef double* direction
    cdef readonly Py_ssize_t steps
    cdef Py_ssize_t budget, last_step, next_review
    cdef double goal, change, reviewed_change
    cdef double energy     # the size of the change before the last
    cdef bint is_warm
    cdef void begin(
        self, Judge judge, const double* start, Py_ssize_t budget, Py_ssize_t most) noexcept nogil
    cdef void invert_blocks(self, const Lcp* lcp) noexcept nogil
    cdef double sweep(self, const Lcp* lcp) noexcept nogil
    cdef void extrapolate(self, const Lcp* lcp) noexcept nogil
    cdef bint is_too_slow(self) noexcept nogil
    cdef int proceed(self, Judge judge, Py_ssize_t most, double flops) noexcept nogil
