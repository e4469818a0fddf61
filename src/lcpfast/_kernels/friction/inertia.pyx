"""A mass with small blocks, as L @ L.T, and the root G = (inv(L) @ H).T of W = H.T @ inv(mass) @ H.

G is about as sparse as H, however full W is.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.native cimport Rows, column_of, row_start
from lcpfast._kernels.runtime cimport (
    Arena, new_doubles, read_doubles, read_indices, simd, write_doubles)

from numpy import empty, int32, zeros


cdef Rows rows_of(values, indptr, indices, Py_ssize_t columns) except *:
    if indptr is None:
        return Rows(columns, read_doubles(values, 0), NULL, NULL)
    return Rows(columns, read_doubles(values, 0), read_indices(indptr, 0), read_indices(indices, 0))


@cython.final
cdef class Inertia:
    """For a symmetric mass. Its blocks are runs of consecutive rows."""

    cdef MatrixView mass
    cdef Arena arena
    cdef int32_t* starts
    cdef Py_ssize_t blocks
    cdef double* lower  # the blocks of L, one after another
    cdef readonly Py_ssize_t entries, widest

    def __init__(self, MatrixView mass):
        cdef const Rows* M = &mass.rows
        cdef Py_ssize_t reach = 0, i, k, size
        self.mass, self.arena = mass, Arena()
        self.starts = self.arena.indices(M.n + 1)
        self.starts[0] = 0
        for i in range(M.n):
            for k in range(row_start(M, i), row_start(M, i + 1)):
                if M.values[k] != 0:
                    reach = max(reach, column_of(M, i, k))
            if reach <= i:
                size, self.blocks = i + 1 - self.starts[self.blocks], self.blocks + 1
                self.starts[self.blocks] = i + 1
                self.entries, self.widest = self.entries + size * size, max(self.widest, size)

    def factor(self):
        """Returns whether the mass is positive definite."""
        cdef const Rows* M = &self.mass.rows
        cdef Py_ssize_t block, first, size, i, j, k
        cdef double* L = self.arena.doubles(self.entries)
        cdef double* row
        cdef double pivot
        self.lower = L
        memset(L, 0, self.entries * sizeof(double))
        for block in range(self.blocks):
            first, size = self.starts[block], self.starts[block + 1] - self.starts[block]
            for i in range(size):
                row = L + i * size
                for k in range(row_start(M, first + i), row_start(M, first + i + 1)):
                    j = column_of(M, first + i, k) - first
                    if 0 <= j <= i:
                        row[j] = M.values[k]
                for j in range(i):
                    row[j] = (row[j] - simd().dot(row, L + j * size, j)) / L[j * size + j]
                pivot = row[i] - simd().dot(row, row, i)
                if not pivot > i * DBL_EPSILON * fabs(row[i]):
                    return False
                row[i] = sqrt(pivot)
            L += size * size
        return True

    def divide(self, b, bint transposed):
        """inv(L) @ b, or inv(L.T) @ b."""
        cdef Py_ssize_t block, size, i
        cdef const double* L = self.lower
        result = b.copy()
        cdef double* x = write_doubles(result, self.mass.rows.n)
        for block in range(self.blocks):
            size = self.starts[block + 1] - self.starts[block]
            for i in range(0 if transposed else size):
                x[i] = (x[i] - simd().dot(L + i * size, x, i)) / L[i * size + i]
            for i in range(size * transposed - 1, -1, -1):
                x[i] /= L[i * size + i]
                simd().add_multiple(i, -x[i], L + i * size, x)
            L, x = L + size * size, x + size
        return result

    cdef Py_ssize_t list_columns(
        self, const Rows* H, Py_ssize_t block, int32_t* columns, int32_t* places
    ) noexcept nogil:
        """Those that touch the block. A place counts only if `columns` confirms it."""
        cdef Py_ssize_t count = 0, i, j, k
        for i in range(self.starts[block], self.starts[block + 1]):
            for k in range(row_start(H, i), row_start(H, i + 1)):
                j = column_of(H, i, k)
                if H.values[k] != 0 and not (places[j] < count and columns[places[j]] == j):
                    places[j], columns[count], count = count, j, count + 1
        return count

    def root(self, values, indptr, indices, Py_ssize_t n, double most_entries):
        """For H by rows, with n columns. None if G would have more entries than that."""
        cdef Rows H = rows_of(values, indptr, indices, n)
        cdef int32_t[::1] columns = empty(n + 1, int32), places = zeros(n + 1, int32)
        cdef int32_t[::1] ends = zeros(n + 2, int32)
        cdef Py_ssize_t block, first, size, count, total = 0, largest = 0, i, j, k, at
        for block in range(self.blocks):
            size = self.starts[block + 1] - self.starts[block]
            count = self.list_columns(&H, block, &columns[0], &places[0])
            total, largest = total + size * count, max(largest, size * count)
            if total > most_entries:
                return None
            for k in range(count):
                ends[columns[k] + 2] += size
        for j in range(n):
            ends[j + 2] += ends[j + 1]
        data, freedoms, scratch = new_doubles(total), empty(total, int32), new_doubles(largest)
        cdef double* entries = write_doubles(data, total)
        cdef int32_t* placed = <int32_t*>read_indices(freedoms, total)
        cdef double* Y = write_doubles(scratch, largest)
        cdef const double* L = self.lower
        for block in range(self.blocks):
            first, size = self.starts[block], self.starts[block + 1] - self.starts[block]
            count = self.list_columns(&H, block, &columns[0], &places[0])
            memset(Y, 0, size * count * sizeof(double))
            for i in range(size):
                for k in range(row_start(&H, first + i), row_start(&H, first + i + 1)):
                    if H.values[k] != 0:
                        Y[i * count + places[column_of(&H, first + i, k)]] = H.values[k]
                for j in range(i):
                    simd().add_multiple(count, -L[i * size + j], Y + j * count, Y + i * count)
                for k in range(count):
                    Y[i * count + k] /= L[i * size + i]
                    at, ends[columns[k] + 1] = ends[columns[k] + 1], ends[columns[k] + 1] + 1
                    entries[at], placed[at] = Y[i * count + k], first + i
            L += size * size
        return Root(data, ends.base[:n + 1], freedoms, self.mass.rows.n)


@cython.final
cdef class Root:
    """G in CSR form, with sorted indices: a row for each force, and a column for each freedom."""

    def __init__(self, data, indptr, indices, Py_ssize_t freedoms):
        self.arrays, self.freedoms = (data, indices, indptr), freedoms
        self.rows = rows_of(data, indptr, indices, len(indptr) - 1)

    def spread(self, x, bint absolute=False):
        """G.T @ x, or abs(G).T @ x."""
        cdef const Rows* G = &self.rows
        cdef const double* forces = read_doubles(x, G.n)
        cdef Py_ssize_t i, k
        result = zeros(self.freedoms)
        cdef double* v = write_doubles(result, self.freedoms)
        for i in range(G.n):
            for k in range(G.indptr[i], G.indptr[i + 1] * (forces[i] != 0)):
                v[G.indices[k]] += (fabs(G.values[k]) if absolute else G.values[k]) * forces[i]
        return result

    def gather(self, v, bint absolute=False):
        """G @ v, or abs(G) @ v."""
        cdef const Rows* G = &self.rows
        cdef const double* speeds = read_doubles(v, self.freedoms)
        cdef Py_ssize_t i, k
        result = new_doubles(G.n)
        cdef double* w = write_doubles(result, G.n)
        cdef double total
        for i in range(G.n):
            total = 0
            for k in range(G.indptr[i], G.indptr[i + 1]):
                total += (fabs(G.values[k]) if absolute else G.values[k]) * speeds[G.indices[k]]
            w[i] = total
        return result

    def squares(self):
        """The diagonal of G @ G.T."""
        cdef const Rows* G = &self.rows
        cdef Py_ssize_t i
        result = new_doubles(G.n)
        cdef double* diagonal = write_doubles(result, G.n)
        for i in range(G.n):
            diagonal[i] = simd().dot(
                G.values + G.indptr[i], G.values + G.indptr[i], G.indptr[i + 1] - G.indptr[i])
        return result

    def gram(self):
        """G @ G.T, as a dense array."""
        cdef const Rows* G = &self.rows
        cdef double[:, ::1] W = empty((G.n, G.n))
        cdef double[::1] row = zeros(self.freedoms + 1)
        cdef Py_ssize_t i, j, k
        cdef double total
        for i in range(G.n):
            for k in range(G.indptr[i], G.indptr[i + 1]):
                row[G.indices[k]] = G.values[k]
            for j in range(i + 1):
                total = 0
                for k in range(G.indptr[j], G.indptr[j + 1]):
                    total += G.values[k] * row[G.indices[k]]
                W[i, j] = W[j, i] = total
            for k in range(G.indptr[i], G.indptr[i + 1]):
                row[G.indices[k]] = 0
        return W.base
