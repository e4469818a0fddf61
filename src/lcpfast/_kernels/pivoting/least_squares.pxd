from libc.stdint cimport int32_t

from lcpfast._kernels.core.fit_check cimport Misfit
from lcpfast._kernels.runtime cimport Arena


cdef class LawsonHanson:
    cdef Arena arena
    cdef tuple bounds
    cdef Py_ssize_t m, n, size, most, stride, rounds, next_start
    cdef readonly Py_ssize_t steps
    cdef bint is_stationary  # on the free set
    cdef double b_unit
    # All in units that make the largest entries of b and of each column about 1:
    cdef double* columns
    cdef double* units
    cdef double* norms
    cdef double* lower
    cdef double* upper
    cdef double* b
    cdef double* x
    cdef double* Q  # by rows of `stride`
    cdef double* R  # by columns of `most`
    cdef double* residual
    cdef double* gradient
    cdef double* parts
    cdef double* step
    cdef int32_t* free
    cdef signed char* is_free
    cpdef start(self, b, x0)
    cpdef bint advance(self, Py_ssize_t iterations, double flops) noexcept
    cpdef point(self)
    cdef Misfit judge(self, double* gradient, double* rnorm) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void find_parts(self, const double* v) noexcept nogil
    cdef void subtract_parts(self, double* v) noexcept nogil
    cdef void solve_for(self, const double* parts) noexcept nogil
    cdef bint enter(self, Py_ssize_t j, double heading, double noise) noexcept nogil
    cdef void leave(self, Py_ssize_t position) noexcept nogil
    cdef void descend(self) noexcept nogil
    cdef bint free_steepest(self) noexcept nogil
