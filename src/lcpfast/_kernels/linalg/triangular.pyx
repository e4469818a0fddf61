"""Substitution with sparse triangular factors. SciPy's own converts and copies in every call."""
from libc.stdint cimport int32_t


def substitute(triangle, const double[::1] diagonal, double[::1] b, bint lower):
    """Overwrites b with the solution, for a CSC matrix whose indices may be in any order."""
    cdef const double[::1] values = triangle.data
    cdef const int32_t[::1] indptr = triangle.indptr, indices = triangle.indices
    cdef Py_ssize_t n = b.shape[0], position, j, k
    cdef double solved
    with nogil:
        for position in range(n):
            j = position if lower else n - 1 - position
            solved = b[j] / diagonal[j]
            for k in range(indptr[j], indptr[j + 1]):
                b[indices[k]] -= values[k] * solved
            b[j] = solved
