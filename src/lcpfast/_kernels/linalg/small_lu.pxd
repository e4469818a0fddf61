# Gauss elimination with row exchanges, for systems on which a call to LAPACK costs more than its
# flops. It allocates nothing, and skips the zeros of a sparse matrix.
from libc.math cimport fabs

from lcpfast._kernels.runtime cimport simd

cdef enum:
    SHORT_LINE = 11  # entries, up to which a call to a vector loop does not pay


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


cdef inline void solve_in_place(Py_ssize_t n, double* A, double* b) noexcept nogil:
    # Overwrites b with the solution, and spoils A.
    cdef Py_ssize_t p, i, j, chosen
    cdef double factor, inverse
    cdef double* pivot
    cdef double* row
    for p in range(n):
        chosen, pivot = p, A + p * n
        for i in range(p + 1, n):
            if fabs(A[i * n + p]) > fabs(A[chosen * n + p]):
                chosen = i
        if chosen != p:
            row, b[p], b[chosen] = A + chosen * n, b[chosen], b[p]
            for j in range(p, n):
                pivot[j], row[j] = row[j], pivot[j]
        pivot[p] = inverse = 1 / pivot[p]
        for i in range(p + 1, n):
            row = A + i * n
            if row[p] == 0:
                continue
            factor = -row[p] * inverse
            b[i] += factor * b[p]
            add_multiple(n - p - 1, factor, pivot + p + 1, row + p + 1)
    for p in range(n - 1, -1, -1):
        factor = b[p]
        for j in range(p + 1, n):
            factor -= A[p * n + j] * b[j]
        b[p] = factor * A[p * n + p]
