# Gauss elimination with row exchanges, for systems on which a call to LAPACK costs more than its
# flops. It allocates nothing, and skips the zeros of a sparse matrix.
from libc.math cimport fabs

from lcpfast._kernels.native cimport PANEL
from lcpfast._kernels.runtime cimport simd

cdef enum:
    SHORT_LINE = 11  # entries, up to which a call to a vector loop does not pay
    ONE_PANEL = 96   # rows, up to which the matrix stays in the cache without blocking


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    if count > SHORT_LINE:
        return simd().dot(a, b, count)
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(count):
        total += a[j] * b[j]
    return total


cdef inline void add_multiple(
    Py_ssize_t count, double factor, const double* source, double* target
) noexcept nogil:
    cdef Py_ssize_t j
    if count > SHORT_LINE:
        simd().add_multiple(count, factor, source, target)
    else:
        for j in range(count):
            target[j] += factor * source[j]


cdef inline void update_rest(
    Py_ssize_t n, double* A, Py_ssize_t first, Py_ssize_t end
) noexcept nogil:
    # Applies the panel of columns first to end - 1 to those after it, which come in whole panels.
    cdef Py_ssize_t i
    for i in range(first + 1, n):
        simd().subtract_combination(
            A + i * n + end, n - end, A + first * n + end, n, A + i * n + first, 1,
            min(i, end) - first)


cdef inline void solve_in_place(Py_ssize_t n, double* A, double* b) noexcept nogil:
    # Overwrites b with the solution, and spoils A.
    cdef Py_ssize_t first = 0, end = n if n <= ONE_PANEL else n % PANEL or PANEL, p, i, j, chosen
    cdef double factor, inverse
    cdef double* pivot
    cdef double* row
    for p in range(n):
        if p == end:
            update_rest(n, A, first, end)
            first, end = end, end + PANEL
        chosen, pivot = p, A + p * n
        for i in range(p + 1, n):
            if fabs(A[i * n + p]) > fabs(A[chosen * n + p]):
                chosen = i
        if chosen != p:
            row, b[p], b[chosen] = A + chosen * n, b[chosen], b[p]
            for j in range(first, n):
                pivot[j], row[j] = row[j], pivot[j]
        pivot[p] = inverse = 1 / pivot[p]
        for i in range(p + 1, n):
            row = A + i * n
            if row[p] != 0:
                row[p] *= inverse
                b[i] -= row[p] * b[p]
                add_multiple(end - p - 1, -row[p], pivot + p + 1, row + p + 1)
    for p in range(n - 1, -1, -1):
        factor = b[p]
        for j in range(p + 1, n):
            factor -= A[p * n + j] * b[j]
        b[p] = factor * A[p * n + p]
