from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.native cimport Rows


cdef Py_ssize_t sweeps_worth_newton(Py_ssize_t n) noexcept nogil


cdef class ContactSweeps(Stepper):
    cdef object memory, held
    cdef Rows root         # G of an M = G @ G.T, if that is how it is known
    cdef Py_ssize_t freedoms  # the columns of G; `point` then goes on with G.T @ x
    cdef double* inverses  # five for each place in the cones' rows
    cdef double* before    # the last sweep
    cdef double* direction
    cdef Py_ssize_t budget, last_step, next_review
    cdef double goal, change, reviewed_change
    cdef double energy     # the size of the change before the last
    cdef bint is_warm, is_trial, is_last
    cdef bint suits(self, const Lcp* lcp) noexcept nogil
    cdef void refresh(self, Py_ssize_t n) noexcept nogil
    cdef void begin(
        self, Check check, const double* start, Py_ssize_t budget, Py_ssize_t most) noexcept nogil
    cdef void invert_blocks(self, const Lcp* lcp) noexcept nogil
    cdef double sweep(self, const Lcp* lcp) noexcept nogil
    cdef void extrapolate(self, const Lcp* lcp) noexcept nogil
    cdef bint is_too_slow(self) noexcept nogil
