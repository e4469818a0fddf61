from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport Facts


cdef class Partition:
    cdef object sides
    cdef signed char* side
    cdef signed char* is_wrong
    cdef Py_ssize_t fewest
    cdef Py_ssize_t block_tries
    cdef Py_ssize_t stalls, refinements
    cdef void suit(self, Py_ssize_t n, const Facts* facts) noexcept nogil
    cdef void begin(self, const Lcp* lcp, const double* x, const double* w) noexcept nogil
    cdef void pin(self, const Lcp* lcp, double* x) noexcept nogil
    cdef Py_ssize_t swap(self, const Lcp* lcp, const double* x, const double* w) noexcept nogil
    cdef int review(
        self, Check check, double* x, double* step, const double* w, Py_ssize_t stall_limit
    ) except -1 nogil
