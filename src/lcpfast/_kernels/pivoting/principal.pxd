from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.pivoting.partition cimport Partition
from lcpfast._kernels.runtime cimport Arena


cdef class PrincipalPivot:
    cdef Arena arena
    cdef readonly Partition partition
    cdef readonly object x
    cdef readonly Py_ssize_t steps
    cdef double* point
    cdef double* w
    cdef double* step  # of refinement
    cdef double* change_of_w
    cdef bint checks_each_step
    cdef void begin(self, Judge judge, const double* x0) noexcept nogil
    cdef int proceed(
        self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience) noexcept nogil
    cdef int solve_free_block(self, const Lcp* lcp, double* budget) noexcept nogil
    cdef void find_slack(self, const Lcp* lcp) noexcept nogil
    cdef void find_slack_after_step(self, const Lcp* lcp) noexcept nogil
