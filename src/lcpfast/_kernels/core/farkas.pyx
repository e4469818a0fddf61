"""The check of a certificate that a problem has no solution."""
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, fma, isfinite

from lcpfast._kernels.native cimport STAND_IN, column_of, into_box, lower_at, row_start, upper_at

# An entry of M.T @ y may have the wrong sign by this much of |M|.T @ |y|. Any more would let
# through a matrix that is definite beyond the rounding of its entries.
cdef double SLOPE_ROUNDING = 4 * DBL_EPSILON
cdef double MARGIN = 1e-9  # of the contradiction, over the terms that add up to it


cdef void accurate_slopes(const Rows* M, const double* y, double* scratch) noexcept nogil:
    """Writes M.T @ y, as if in twice the precision, then |M|.T @ |y|. scratch holds 3 n numbers."""
    cdef Py_ssize_t n = M.n, i, j, k
    cdef double* slope = scratch
    cdef double* slope_size = scratch + n
    cdef double* slope_error = scratch + 2 * n
    cdef double term, total, absorbed
    for j in range(3 * n):
        scratch[j] = 0
    for i in range(n):
        if y[i] == 0:
            continue
        for k in range(row_start(M, i), row_start(M, i + 1)):
            j, term = column_of(M, i, k), y[i] * M.values[k]
            total = slope[j] + term  # the rounding of the product and of the sum is kept
            absorbed = total - slope[j]
            slope_error[j] += fma(y[i], M.values[k], -term)
            slope_error[j] += (slope[j] - (total - absorbed)) + (term - absorbed)
            slope[j] = total
            slope_size[j] += fabs(term)
    for j in range(n):
        slope[j] += slope_error[j]


cdef double contradiction(const Lcp* lcp, const double* y, double* scratch) noexcept nogil:
    """If y @ w >= 0 at any solution, how far y @ (M x + q) stays below zero on the whole box.

    It is zero if y proves nothing. scratch holds 3 n numbers.
    """
    cdef Py_ssize_t n = lcp.M.n, i
    cdef const double* slope = scratch
    cdef const double* slope_size = scratch + n
    cdef double highest = 0, size = 0, corner
    for i in range(n):
        if y[i] != 0 and isfinite(upper_at(&lcp.box, i) if y[i] > 0 else lower_at(&lcp.box, i)):
            return 0
        highest += y[i] * lcp.q[i]
        size += fabs(y[i] * lcp.q[i])
    accurate_slopes(&lcp.M, y, scratch)
    for i in range(n):
        corner = upper_at(&lcp.box, i) if slope[i] > 0 else lower_at(&lcp.box, i)
        if fabs(corner) >= STAND_IN and fabs(slope[i]) <= SLOPE_ROUNDING * slope_size[i]:
            corner = into_box(&lcp.box, i, 0)
        elif not isfinite(corner):
            return 0
        highest += slope[i] * corner
        size += slope_size[i] * fabs(corner)
    return -highest if highest < -MARGIN * size else 0
