from libc.stdint cimport int32_t

from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.linalg.factor cimport Factor
from lcpfast._kernels.pivoting.active_set cimport ActiveSet


cdef class BlockPivot(ActiveSet):
    cdef readonly Factor factor
    cdef int32_t* rows
    cdef bint planned
    cdef void find_rows_of_slack(self, const Lcp* lcp, bint of_free, bint x_is_zero) noexcept nogil
