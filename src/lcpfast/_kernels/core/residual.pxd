from libc.math cimport fabs

from lcpfast._kernels.native cimport Box, Facts, Rows, column_of, row_start


cdef struct Scratch:  # for the costly part of the check, which most problems never reach
    double* memory    # `scratch_size(n)` numbers, or NULL until they are needed
    bint has_units    # the memory starts with the scales that equilibrate M
    bint exhausted    # it could not be allocated


cdef struct Lcp:
    Rows M
    const double* row_max
    const double* diagonal
    const Facts* facts
    const double* q
    Box box
    double tol    # negative for the default
    double scale  # the residual's denominator
    int workers
    Scratch* scratch


cdef double trusted_noise() noexcept nogil
cdef bint is_ordered(const Box* box, Py_ssize_t n) noexcept nogil
cdef Box box_of(object lower, object upper, Py_ssize_t n) except *
cdef bint drop_noise_of_zero_rows(const Lcp* lcp, double* q) noexcept nogil
cdef double begin(Lcp* lcp, double* x, double* w) noexcept nogil
cdef double measure(const Lcp* lcp, const double* x, double* w) noexcept nogil
cdef void accurate_slack(const Lcp* lcp, const double* x, double* w) noexcept nogil


cdef inline double term_sizes(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    # (|q| + |M| @ |x|)[i]
    cdef Py_ssize_t k
    cdef double total = fabs(lcp.q[i])
    for k in range(row_start(&lcp.M, i), row_start(&lcp.M, i + 1)):
        total += fabs(lcp.M.values[k] * x[column_of(&lcp.M, i, k)])
    return total
