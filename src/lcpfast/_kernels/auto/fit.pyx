"""`solve_lsq` in one call, for a small dense fit. _forms/least_squares.py does the rest."""
from libc.math cimport isfinite

from lcpfast._kernels.auto.arguments cimport (
    length_of, plain_bounds, plain_rectangle, plain_vector, read_request, side_of)
from lcpfast._kernels.auto.workspace cimport Request
from lcpfast._kernels.core.fit_check cimport Misfit
from lcpfast._kernels.pivoting.least_squares cimport LawsonHanson
from lcpfast._kernels.runtime cimport new_doubles, read_doubles, simd, write_doubles

from lcpfast._kernels.core.verdict import TOL

cdef double BRIEF = 3e6  # m n min(m, n), up to which the steps cost less than Python would
cdef double MOST_FLOPS = 1e9


cdef bint is_finite(object values, Py_ssize_t count) except -1:
    return simd().all_finite(read_doubles(values, count), count)


def fit_plain(A, b, lower, upper, x0, tol, max_iter, time_limit):
    """x, its gradient, its residual, the steps and |A x - b|; None unless it is solved."""
    cdef Py_ssize_t m = side_of(A), n = length_of(A[0]) if m else 0
    cdef Request request
    if not (n > 0 and 1.0 * m * n * min(m, n) <= BRIEF and getattr(b, "ndim", 1) == 1
            and read_request("auto", tol, max_iter, time_limit, &request) and request.seconds):
        return None
    A, b, box = plain_rectangle(A, m, n), plain_vector(b, m), plain_bounds(lower, upper, n)
    start = None if x0 is None else plain_vector(x0, n)
    if A is None or b is None or box is None or (start is None) != (x0 is None) or not (
            is_finite(A, m * n) and is_finite(b, m) and (start is None or is_finite(start, n))):
        return None
    cdef LawsonHanson kernel = LawsonHanson(A.reshape(m, n), box[0], box[1])
    cdef double rnorm
    kernel.start(b, start)
    if not kernel.advance(request.max_iter, MOST_FLOPS):
        return None
    x, gradient = kernel.point(), new_doubles(n)
    cdef Misfit misfit = kernel.judge(write_doubles(gradient, n), &rnorm)
    if misfit.residual <= (TOL if tol is None else tol) and isfinite(rnorm) and is_finite(x, n):
        return x, gradient, misfit.residual, kernel.steps, rnorm
    return None
