from lcpfast._kernels.block_pivot cimport BlockPivot
from lcpfast._kernels.check cimport Judge, Lcp
from lcpfast._kernels.lemke cimport Lemke
from lcpfast._kernels.native cimport Box, Rows


cdef enum:
    INVALID_INPUT = -1

cdef enum:  # the method behind a report
    BY_BLOCK_PIVOT = 0
    BY_LEMKE = 1


cdef struct Report:
    int status, method
    Py_ssize_t iterations
    double residual


cdef bint is_valid(const Lcp* lcp, const double* x0) noexcept nogil
cdef Py_ssize_t scan(const Rows* M, double* row_max, double* diagonal) noexcept nogil
cdef Report solve_on_stack(Lcp* lcp, double* x, double* w) noexcept nogil


cdef class Workspace:
    cdef Py_ssize_t n, bandwidths
    cdef int first_method
    cdef object held
    cdef Judge judge
    cdef BlockPivot pivoting
    cdef Lemke lemke
    cdef double* row_max
    cdef double* scratch
    cdef bint loaded, attached
    cdef Report report
    cdef bint load(self, const double* M) noexcept nogil
    cdef int solve(
        self, const double* q, Box box, const double* x0, double tol, double* x, double* w
    ) noexcept nogil
    cdef void pivot(self, const double* x0) noexcept nogil
