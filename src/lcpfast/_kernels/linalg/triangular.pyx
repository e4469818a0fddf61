"""Substitution with SuperLU's factors. SciPy's own converts and copies in every call."""
from libc.stdint cimport int32_t

from lcpfast._kernels.linalg.linear_solver cimport LinearSolver

cdef enum:
    FLOPS_PER_ENTRY = 30  # each is an indirect store


cdef class Triangle:
    """In CSC form, with indices in any order."""

    cdef const double[::1] values, diagonal
    cdef const int32_t[::1] indptr, indices

    def __init__(self, T):
        self.values, self.indptr, self.indices = T.data, T.indptr, T.indices
        self.diagonal = T.diagonal()

    cdef void substitute(self, double* b, bint lower) noexcept nogil:
        cdef Py_ssize_t n = self.diagonal.shape[0], position, j, k
        cdef double solved
        for position in range(n):
            j = position if lower else n - 1 - position
            solved = b[j] / self.diagonal[j]
            for k in range(self.indptr[j], self.indptr[j + 1]):
                b[self.indices[k]] -= self.values[k] * solved
            b[j] = solved


cdef class PermutedLu(LinearSolver):
    """L U is A with row i moved to row_places[i], and likewise its columns."""

    cdef Triangle lower, upper
    cdef const Py_ssize_t[::1] row_places, column_places

    def __init__(self, L, U, row_places, column_places):
        self.lower, self.upper = Triangle(L), Triangle(U)
        self.row_places, self.column_places = row_places, column_places
        self.n = self.work_size = len(row_places)
        self.flops = FLOPS_PER_ENTRY * (L.nnz + U.nnz)

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            work[self.row_places[i]] = b[i]
        self.lower.substitute(work, True)
        self.upper.substitute(work, False)
        for i in range(self.n):
            x[i] = work[self.column_places[i]]
