from libc.stdint cimport int32_t

from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.linalg.factor cimport Factor
from lcpfast._kernels.pivoting.partition cimport Partition


cdef class BlockPivot:
    cdef readonly Factor factor
    cdef readonly Partition partition
    cdef readonly object x
    cdef readonly Py_ssize_t steps
    cdef double* point
    cdef double* w
    cdef double* step
    cdef double* change_of_w
    cdef int32_t* rows
    cdef bint planned
    cdef void begin(self, Judge judge, const double* x0) noexcept nogil
    cdef int proceed(
        self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience) noexcept nogil
    cdef void solve_free_block(self, Judge judge) noexcept nogil
    cdef void refine(self, Judge judge) noexcept nogil
    cdef void update_slack(self, Judge judge, bint of_free, bint x_is_zero) noexcept nogil
