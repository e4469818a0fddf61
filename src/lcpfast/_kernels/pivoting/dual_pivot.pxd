from libc.stdint cimport int32_t

from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.linalg.factor cimport Factor
from lcpfast._kernels.native cimport Rows
from lcpfast._kernels.runtime cimport Arena


cdef struct Constraint:  # one that is active
    int32_t row, slot  # its index in M, and the place of its column of the Gram matrix
    double sign        # 1 at the low end of its range, and -1 at the high end
    double force       # its multiplier, which has that sign unless it is an equation


cdef Py_ssize_t count_primal(const Lcp* lcp) noexcept nogil


cdef class DualPivot(Stepper):
    cdef Arena arena
    cdef Factor factor
    cdef bint is_factored
    cdef Py_ssize_t primal, size, slots, stride, width
    cdef Constraint entering
    cdef Constraint* active
    cdef int32_t* spare_slots
    cdef signed char* side
    cdef double* columns
    cdef double* triangle  # L, by rows of `width`, with its inverse pivots on the diagonal
    cdef double* values
    cdef double* low
    cdef double* high
    cdef double* weights
    cdef double* rates
    cdef double* by_slot
    cdef double* work
    cdef double* direction
    cdef bint factor_primal(self, const Rows* M, Py_ssize_t n, const double* shift) noexcept nogil
    cdef void write_response(self, const Rows* M, const double* b, double* out) noexcept nogil
    cdef bint choose(self, const Lcp* lcp) noexcept nogil
    cdef void solve_active(self, double* b, double* halfway) noexcept nogil
    cdef void combine(self, double* total) noexcept nogil
    cdef void drop(self, Py_ssize_t position) noexcept nogil
    cdef int take_step(self) noexcept nogil
    cdef void read_point(self, const Lcp* lcp) noexcept nogil
    cdef int finish(self, Check check) except -1 nogil
