from lcpfast._kernels.matrix cimport MatrixView
from lcpfast._kernels.native cimport Box, Rows


cdef enum:  # the values of lcpfast.Status
    SOLVED = 0
    INACCURATE = 1
    INFEASIBLE = 2
    NO_PROGRESS = 6


cdef struct Lcp:
    Rows M
    const double* row_max
    const double* q
    Box box
    double tol    # negative for the default
    double scale  # the residual's denominator
    int workers


cdef Box box_of(object lower, object upper, Py_ssize_t n) except *
cdef double begin(Lcp* lcp, double* x, double* w) noexcept nogil
cdef double measure(const Lcp* lcp, const double* x, double* w) noexcept nogil
cdef int verdict(const Lcp* lcp, const double* x, double residual) noexcept nogil
cdef double sign_slack(const Lcp* lcp) noexcept nogil
cdef bint proves_infeasible(const Lcp* lcp, const double* y, double* scratch) noexcept nogil


cdef class Judge:
    cdef Lcp lcp
    cdef tuple inputs
    cdef list arrays
    cdef double* points[2]
    cdef double* slacks[2]
    cdef int best, last
    cdef readonly int status
    cdef readonly double residual, last_residual
    cdef readonly Py_ssize_t improvements
    cdef bint consider(self, const double* x) noexcept nogil
    cdef void restart(self) noexcept nogil
