from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.pivoting.partition cimport Partition
from lcpfast._kernels.runtime cimport Arena


cdef class ActiveSet(Stepper):
    cdef Arena arena
    cdef Partition partition
    cdef double* w
    cdef double* step  # of refinement
    cdef double* change_of_w
    cdef public Py_ssize_t stall_limit
    cdef Py_ssize_t idle_steps
    cdef bint checks_each_step, is_inexact, is_attached
    cdef int solve_free_block(self, const Lcp* lcp, double* flops) except -1 nogil
    cdef void find_slack(self, const Lcp* lcp) noexcept nogil
