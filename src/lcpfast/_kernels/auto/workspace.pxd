from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport Box, Facts
from lcpfast._kernels.pivoting.block_pivot cimport BlockPivot
from lcpfast._kernels.pivoting.lemke cimport Lemke


cdef enum:
    INVALID_INPUT = -1
    NOT_RUN = -1

cdef enum:  # the method behind a report
    BY_BLOCK_PIVOT = 0
    BY_LEMKE = 1
    BY_GUESS = 2  # the trivial guess is the answer, so no method ran


cdef struct Report:
    int status, method
    Py_ssize_t iterations
    double residual
    int pivot_outcome  # how block pivoting ended before Lemke's method ran; else NOT_RUN


cdef bint is_valid(const Lcp* lcp, const double* x0) noexcept nogil
cdef Report solve_on_stack(Lcp* lcp, double* x, double* w) noexcept nogil
cdef tuple answer_of(Report report, x, w)


cdef class Workspace:
    cdef Py_ssize_t n
    cdef Facts facts
    cdef int first_method
    cdef object held
    cdef Judge judge
    cdef BlockPivot pivoting
    cdef Lemke lemke
    cdef double* row_max
    cdef double* diagonal
    cdef double* cleaned_q
    cdef bint loaded, attached
    cdef Report report
    cdef bint load(self, const double* M) noexcept nogil
    cdef int solve(
        self, const double* q, Box box, const double* x0, double tol, double* x, double* w
    ) noexcept nogil
    cdef void pivot(self, const double* x0) noexcept nogil
    cdef bint follow_paths(self) noexcept nogil
