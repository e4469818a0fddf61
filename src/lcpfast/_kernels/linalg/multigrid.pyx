"""A multigrid V-cycle that leaves masked unknowns at zero, so one hierarchy serves any free set."""
from libc.stdint cimport int32_t

import numpy as np


cdef class Level:
    """One level's CSR matrix and, unless it is the coarsest, the prolongation from the next."""

    cdef const double[::1] values, weights
    cdef const int32_t[::1] indptr, indices, weight_indptr, weight_indices
    cdef int32_t[::1] diagonal_at, free
    cdef Py_ssize_t count
    cdef double[::1] inverse_diagonal, x, b
    cdef Level coarser

    def __init__(self, A, P, Level coarser):
        """A must have sorted indices and a positive diagonal."""
        cdef Py_ssize_t n = A.shape[0], i, k
        self.values, self.indptr, self.indices, self.coarser = A.data, A.indptr, A.indices, coarser
        if coarser is not None:
            self.weights, self.weight_indptr, self.weight_indices = P.data, P.indptr, P.indices
        self.diagonal_at, self.free = np.empty(n, np.int32), np.empty(n, np.int32)
        self.inverse_diagonal, self.x, self.b = np.empty(n), np.zeros(n), np.zeros(n)
        with nogil:
            for i in range(n):
                k = self.indptr[i]
                while k + 1 < self.indptr[i + 1] and self.indices[k] < i:
                    k += 1
                self.diagonal_at[i], self.inverse_diagonal[i] = k, 1 / self.values[k]

    def mask(self, const unsigned char[::1] is_free):
        cdef Py_ssize_t i
        self.count = 0
        with nogil:
            for i in range(self.x.shape[0]):
                self.free[self.count], self.x[i] = i, 0
                self.count += is_free[i] != 0

    def precondition(self, const double[::1] residual):
        """One cycle on A[free, free] x = residual[free], from x = 0; symmetric if A is."""
        with nogil:
            self.cycle(residual)
        return np.array(self.x)

    def multiply(self, const double[::1] v):
        """A @ v in the free rows, and zero elsewhere."""
        out = np.zeros(v.shape[0])
        cdef double[::1] product = out
        cdef Py_ssize_t position, i, k
        cdef double total
        with nogil:
            for position in range(self.count):
                i, total = self.free[position], 0
                for k in range(self.indptr[i], self.indptr[i + 1]):
                    total += self.values[k] * v[self.indices[k]]
                product[i] = total
        return out

    cdef void cycle(self, const double[::1] b) noexcept nogil:
        cdef Py_ssize_t position, i, k
        cdef double total
        for position in range(self.count):  # Gauss-Seidel from zero reads the lower triangle only
            i = self.free[position]
            total = b[i]
            for k in range(self.indptr[i], self.diagonal_at[i]):
                total -= self.values[k] * self.x[self.indices[k]]
            self.x[i] = total * self.inverse_diagonal[i]
        if self.coarser is not None:
            self.restrict_residual()
            self.coarser.cycle(self.coarser.b)
            for position in range(self.count):  # x += P @ coarse x
                i = self.free[position]
                total = self.x[i]
                for k in range(self.weight_indptr[i], self.weight_indptr[i + 1]):
                    total += self.weights[k] * self.coarser.x[self.weight_indices[k]]
                self.x[i] = total
        for position in range(self.count - 1, -1, -1):
            i = self.free[position]
            total = b[i]
            for k in range(self.indptr[i], self.diagonal_at[i]):
                total -= self.values[k] * self.x[self.indices[k]]
            # The entry updated last is read last, which keeps it off the critical path.
            for k in range(self.indptr[i + 1] - 1, self.diagonal_at[i], -1):
                total -= self.values[k] * self.x[self.indices[k]]
            self.x[i] = total * self.inverse_diagonal[i]

    cdef void restrict_residual(self) noexcept nogil:
        # coarse b = P.T @ (b - A @ x), where the first sweep has left b - A @ x = -triu(A, 1) @ x
        cdef Py_ssize_t position, i, k
        cdef double residual
        for i in range(self.coarser.b.shape[0]):
            self.coarser.b[i] = 0
        for position in range(self.count):
            i, residual = self.free[position], 0
            for k in range(self.diagonal_at[i] + 1, self.indptr[i + 1]):
                residual -= self.values[k] * self.x[self.indices[k]]
            for k in range(self.weight_indptr[i], self.weight_indptr[i + 1]):
                self.coarser.b[self.weight_indices[k]] += self.weights[k] * residual
