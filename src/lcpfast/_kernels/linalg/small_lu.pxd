# Gauss elimination with row exchanges, for systems on which a call to LAPACK costs more than its
# flops. It allocates nothing, and skips the zeros of a sparse matrix.
from libc.math cimport fabs
from libc.stdint cimport int32_t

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


cdef inline Py_ssize_t first_panel(Py_ssize_t n) noexcept nogil:
    return n if n <= ONE_PANEL else n % PANEL or PANEL


cdef inline void factor_in_place(Py_ssize_t n, double* A, int32_t* exchanges) noexcept nogil:
    # The diagonal gets the inverse pivots. An exchange leaves the earlier panels as they are.
    cdef Py_ssize_t first = 0, end = first_panel(n), p, i, j, chosen
    cdef double inverse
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
        exchanges[p], row = chosen, A + chosen * n
        for j in range(first, n if chosen != p else 0):
            pivot[j], row[j] = row[j], pivot[j]
        pivot[p] = inverse = 1 / pivot[p]
        for i in range(p + 1, n):
            row = A + i * n
            if row[p] != 0:
                row[p] *= inverse
                add_multiple(end - p - 1, -row[p], pivot + p + 1, row + p + 1)


cdef inline void solve_factored(
    Py_ssize_t n, const double* A, const int32_t* exchanges, double* b
) noexcept nogil:
    cdef Py_ssize_t first = 0, end = first_panel(n), p
    while first < n:
        for p in range(first, end):
            b[p], b[exchanges[p]] = b[exchanges[p]], b[p]
        for p in range(first + 1, n):
            b[p] -= dot(A + p * n + first, b + first, min(p, end) - first)
        first, end = end, end + PANEL
    for p in range(n - 1, -1, -1):
        b[p] = (b[p] - dot(A + p * n + p + 1, b + p + 1, n - p - 1)) * A[p * n + p]
