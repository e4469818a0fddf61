from libc.math cimport fabs, isfinite

from lcpfast._kernels.core.cones cimport Cones
from lcpfast._kernels.native cimport (
    STAND_IN, Box, Facts, Rows, column_of, lower_at, row_start, upper_at)
from lcpfast._kernels.runtime cimport simd


cdef struct Scratch:  # for the costly part of the check, which most problems never reach
    double* memory    # `scratch_size(n)` numbers, or NULL until they are needed
    bint has_scaling    # the memory starts with the scales that equilibrate M
    const double* known_scaling[2]  # the same, if they were known beforehand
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
    const Cones* cones  # NULL without friction; else the box leaves the tangents free
    double epsilon      # the precision of a product with M
    # For an operator, M is only the diagonal matrix of its rows' scales. These are then given for
    # the point in hand, and else NULL:
    const double* product  # M @ x
    const double* terms    # a lower bound on |M| @ |x|


cdef double trusted_noise() noexcept nogil
cdef bint is_ordered(const Box* box, Py_ssize_t n) noexcept nogil
cdef Box box_of(object lower, object upper, Py_ssize_t n) except *
cdef double two_norm(const double* v, Py_ssize_t n) noexcept nogil
cdef double largest_offset(const Lcp* lcp) noexcept nogil
cdef bint drop_noise_of_zero_rows(const Lcp* lcp, double* q) noexcept nogil
cdef double begin(Lcp* lcp, double* x, double* w) noexcept nogil
cdef double measure(const Lcp* lcp, const double* x, double* w) noexcept nogil
cdef void accurate_slack(const Lcp* lcp, const double* x, double* w) noexcept nogil


cdef enum:
    DWARFS = 1_000_000  # a limit over the residual's scale, which is the size that x suggests


cdef inline bint is_stand_in(const Lcp* lcp, double bound) noexcept nogil:
    # Whether it is a number such as 1e20, which users of other solvers write for infinity.
    return isfinite(bound) and fabs(bound) >= STAND_IN and fabs(bound) > DWARFS * lcp.scale


cdef inline double bound_pushed_to(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    return lower_at(&lcp.box, i) if lcp.q[i] > 0 else upper_at(&lcp.box, i)


cdef inline bint is_distant(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    # Whether q[i] is such a number, and holds its unknown at a bound.
    return fabs(lcp.q[i]) >= STAND_IN and fabs(lcp.q[i]) > DWARFS * lcp.scale * lcp.row_max[i] and (
        fabs(bound_pushed_to(lcp, i)) < STAND_IN)


# The entries of a row that can be nonzero. A dense M is cut to its band.
cdef inline Py_ssize_t first_entry(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    return row_start(&lcp.M, i) + (0 if lcp.M.indptr else max(i - lcp.facts.below, 0))


cdef inline Py_ssize_t end_of_entries(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    return row_start(&lcp.M, i + 1) - (
        0 if lcp.M.indptr else max(lcp.M.n - 1 - i - lcp.facts.above, 0))


cdef inline double term_sizes(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    # (|q| + |M| @ |x|)[i]
    cdef Py_ssize_t first = first_entry(lcp, i), end = end_of_entries(lcp, i), k
    cdef double total = fabs(lcp.q[i])
    if lcp.terms:
        return total + lcp.terms[i]
    if lcp.cones:
        x = lcp.cones.sizes
    if not lcp.M.indptr:
        return total + simd().magnitudes_dot(
            lcp.M.values + first, x + column_of(&lcp.M, i, first), end - first)
    for k in range(first, end):
        total += fabs(lcp.M.values[k] * x[lcp.M.indices[k]])
    return total
