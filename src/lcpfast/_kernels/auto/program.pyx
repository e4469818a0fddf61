"""`solve_qp` in one call, for a small dense program. What this leaves, _forms/program.py does."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from lcpfast._kernels.auto.arguments cimport (
    length_of, plain_matrix, plain_rectangle, plain_vector, read_bound, read_request)
from lcpfast._kernels.auto.classes cimport SMALL_ROWS
from lcpfast._kernels.auto.engine cimport RUN, STOP
from lcpfast._kernels.auto.fast_path cimport borrow, give_back, solved_fields
from lcpfast._kernels.auto.workspace cimport Request, Workspace
from lcpfast._kernels.core.check cimport SOLVED, needs_remark
from lcpfast._kernels.native cimport TINY, Box, Rows
from lcpfast._kernels.runtime cimport new_doubles, read_doubles, simd, write_doubles

# Of the entries of P: what rounding to five digits may do to its symmetry and its eigenvalues.
cdef double SLACK = 1e-4
cdef double NOISE = 64 * DBL_EPSILON  # of its largest entry
CONVEXITY_SLACK, CONVEXITY_NOISE = SLACK, NOISE


cdef bint copy_vector(object value, Py_ssize_t n, double* out) except -1:
    value = plain_vector(value, n) if n else value
    if n and value is not None:
        memcpy(out, read_doubles(value, n), n * sizeof(double))
    return n == 0 or value is not None


cdef bint copy_bound(object value, double none, Py_ssize_t n, double* out) except -1:
    cdef Py_ssize_t i
    if not read_bound(value, none, out):
        return copy_vector(value, n, out)
    for i in range(1, n):
        out[i] = out[0]
    return True


cdef bint copy_cost(object P, Py_ssize_t n, double* M, Py_ssize_t size) except -1:
    """False unless P is plain, and symmetric up to rounding."""
    cdef Py_ssize_t i, j
    cdef double a, b
    if P is None:
        memset(M, 0, n * size * sizeof(double))
        return True
    P = plain_matrix(P, n)
    if P is None:
        return False
    cdef const double* entries = read_doubles(P, n * n)
    for i in range(n):
        memcpy(M + i * size, entries + i * n, n * sizeof(double))
        for j in range(i):
            a, b = entries[i * n + j], entries[j * n + i]
            if a != b:
                if not fabs(a - b) <= SLACK * sqrt(entries[i * n + i]) * sqrt(entries[j * n + j]):
                    return False
                M[i * size + j] = M[j * size + i] = a / 2 + b / 2
    return True


cdef bint copy_rows(
    object B, Py_ssize_t count, Py_ssize_t n, double* M, Py_ssize_t size, Py_ssize_t first
) except -1:
    cdef Py_ssize_t i, j
    if B is None:
        return True
    B = plain_rectangle(B, count, n)
    if B is None:
        return False
    cdef const double* entries = read_doubles(B, count * n)
    for i in range(count):
        for j in range(n):
            M[(first + i) * size + j] = -entries[i * n + j]
        memset(M + (first + i) * size + n, 0, (size - n) * sizeof(double))
    for j in range(n):
        for i in range(count):
            M[j * size + first + i] = entries[i * n + j]
    return True


cdef bint is_convex(Workspace workspace, Py_ssize_t n, double* shift) noexcept nogil:
    cdef const Rows* M = &workspace.check.lcp.M
    cdef Py_ssize_t i
    if workspace.dual.factor_primal(M, n, NULL):
        return True
    for i in range(n):
        shift[i] = simd().largest_magnitude(M.values + i * M.n, n)
    cdef double largest = simd().largest_magnitude(shift, n)
    for i in range(n):
        shift[i] = SLACK * shift[i] + NOISE * largest
    return largest == 0 or workspace.dual.factor_primal(M, n, shift)


cdef object copy_of(const double* values, Py_ssize_t n):
    array = new_doubles(n)
    memcpy(write_doubles(array, n), values, n * sizeof(double))
    return array


cdef object solve_posed(
    Workspace workspace, tuple given, Py_ssize_t n, Py_ssize_t m, Py_ssize_t size,
    const Request* request, result_type,
):
    P, q, G, h, A, b, lb, ub, x0 = given
    cdef double* M = workspace.room_for_problem()
    cdef double* offsets = M + size * size
    cdef double* lower = offsets + size
    cdef double* upper = lower + size
    cdef double* start = NULL if x0 is None else upper + size
    cdef double fun = 0
    cdef Py_ssize_t i
    if not (copy_cost(P, n, M, size) and copy_rows(G, m, n, M, size, n)
            and copy_rows(A, size - n - m, n, M, size, n + m) and copy_vector(q, n, offsets)
            and copy_vector(h, m, offsets + n) and copy_vector(b, size - n - m, offsets + n + m)
            and copy_bound(lb, -INFINITY, n, lower) and copy_bound(ub, INFINITY, n, upper)
            and workspace.load(Rows(size, M, NULL, NULL)) and workspace.take_friction(NULL)
            and (P is None or is_convex(workspace, n, upper + size))):
        return None
    for i in range(n, size):
        lower[i], upper[i] = 0 if i < n + m else -INFINITY, INFINITY
        if offsets[i] == INFINITY and i < n + m:
            offsets[i] = upper[i] = 0
    if start:
        memset(start, 0, size * sizeof(double))
        if not (copy_vector(x0.x, n, start) and copy_vector(x0.z, m, start + n)
                and copy_vector(x0.y, size - n - m, start + n + m)
                if type(x0) is result_type else copy_vector(x0, n, start)):
            return None
    if size <= TINY:
        workspace.solve(offsets, Box(lower, upper, 1), start, True, request)
    else:
        with nogil:
            workspace.solve(offsets, Box(lower, upper, 1), start, True, request)
    cdef const double* x = workspace.check.points[workspace.check.best]
    cdef const double* w = workspace.check.slacks[workspace.check.best]
    if workspace.status != SOLVED or needs_remark(x, size):
        return None
    for i in range(n):
        fun += x[i] * (offsets[i] + simd().dot(M + i * size, x, n) / 2)
        lower[i] = 0 if lower[i] < x[i] < upper[i] else 0 - w[i]
    return result_type(
        copy_of(x, n), copy_of(w, n), *solved_fields(workspace, request), fun,
        copy_of(x + n + m, size - n - m), copy_of(x + n, m), copy_of(lower, n))


def solve_plain_program(tuple given, tol, max_iter, time_limit, result_type):
    """The result if a compiled stage solves it; else None, as for any bad input."""
    _, q, G, h, A, b, _, _, _ = given
    cdef Py_ssize_t n = length_of(q), m = length_of(h), p = length_of(b)
    cdef Request request
    if min(n - 1, m, p) < 0 or n + m + p > SMALL_ROWS or (G is None) != (h is None) or (
            (A is None) != (b is None)
            or not read_request("auto", tol, max_iter, time_limit, &request)):
        return None
    cdef Workspace workspace = borrow(n + m + p)
    workspace.block.factor.workers, workspace.engine.python_stages = 1, STOP
    workspace.engine.run.polls_signals = True
    found = solve_posed(workspace, given, n, m, n + m + p, &request, result_type)
    workspace.engine.python_stages = RUN
    give_back(workspace)
    return found
