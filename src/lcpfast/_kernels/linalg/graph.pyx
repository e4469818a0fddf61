"""What the edges between the indices of M show: its graph, and a symmetry that signs may hide."""
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t

from lcpfast._kernels.core.matrix cimport MatrixView, entry_at
from lcpfast._kernels.native cimport column_of, row_start
from lcpfast._kernels.runtime cimport read_doubles, write_doubles

import numpy as np

cdef double ROUNDING = 1e-13  # of an entry; a weight gathers that of a whole chain of ratios
cdef double WIDEST_WEIGHT = 1e30  # convection changes the weights steadily, until they overflow


cdef void list_columns(const Rows* M, int32_t[::1] starts, int32_t[::1] rows) noexcept nogil:
    """The pattern of M.T, without its diagonal. `starts` comes as n + 2 zeros."""
    cdef Py_ssize_t i, j, k
    for i in range(M.n):
        for k in range(M.indptr[i], M.indptr[i + 1]):
            starts[M.indices[k] + 2] += M.indices[k] != i
    for i in range(M.n):
        starts[i + 2] += starts[i + 1]
    for i in range(M.n):
        for k in range(M.indptr[i], M.indptr[i + 1]):
            j = M.indices[k]
            if j != i:
                rows[starts[j + 1]] = i
                starts[j + 1] += 1


def adjacency(MatrixView matrix):
    """indptr and indices of the pattern of M + M.T without its diagonal, for a sparse M."""
    cdef const Rows* M = &matrix.rows
    cdef Py_ssize_t n = M.n, stored = M.indptr[n], count = 0, i, j, k
    if 2 * stored >= 2**31:
        raise MemoryError("M has too many entries for a sparse factorisation")
    cdef int32_t[::1] starts = np.zeros(n + 2, np.int32), rows = np.empty(stored, np.int32)
    cdef int32_t[::1] indptr = np.zeros(n + 1, np.int32), indices = np.empty(2 * stored, np.int32)
    cdef int32_t[::1] seen = np.full(n, -1, np.int32)
    with nogil:
        list_columns(M, starts, rows)
        for i in range(n):
            for k in range(starts[i], starts[i + 1]):
                indices[count], seen[rows[k]] = rows[k], i
                count += 1
            for k in range(M.indptr[i], M.indptr[i + 1]):
                j = M.indices[k]
                if j != i and seen[j] != i:
                    indices[count] = j
                    count += 1
            indptr[i + 1] = count
    return np.asarray(indptr), np.asarray(indices)[:count]


cdef bint find_weights(
    const Rows* M, const double* diagonal, double* weights, int32_t* queue
) noexcept nogil:
    cdef Py_ssize_t head = 0, tail = 0, root, i, j, k
    cdef double entry, mirrored, noise, ratio
    for i in range(M.n):
        weights[i] = 0
    for root in range(M.n):
        if weights[root] == 0:
            weights[root], queue[tail] = 1, root
            tail += 1
        while head < tail:
            i = queue[head]
            head += 1
            for k in range(row_start(M, i), row_start(M, i + 1)):
                j, entry = column_of(M, i, k), M.values[k]
                if j == i or entry == 0:
                    continue
                mirrored = entry_at(M, j, i)
                if weights[i] * entry == weights[j] * mirrored != 0:
                    continue
                noise = ROUNDING * max(
                    fabs(entry), sqrt(fabs(diagonal[i])) * sqrt(fabs(diagonal[j])))
                if max(fabs(entry), fabs(mirrored)) <= noise:
                    continue
                ratio = entry / mirrored
                if weights[j] != 0:
                    if not fabs(entry - weights[j] / weights[i] * mirrored) <= noise:
                        return False
                    continue
                if fabs(fabs(entry) - fabs(mirrored)) <= noise:
                    ratio = 1 if ratio > 0 else -1
                weights[j], queue[tail] = weights[i] * ratio, j
                tail += 1
                if not 1 / WIDEST_WEIGHT < fabs(weights[j]) < WIDEST_WEIGHT:
                    return False
    return True


cdef bint is_saddle(
    const Rows* M, const double* diagonal, double* weights, int32_t* queue
) noexcept nogil:
    """Whether weights of both signs make M symmetric. The last two arguments are scratch."""
    cdef Py_ssize_t i
    if find_weights(M, diagonal, weights, queue):
        for i in range(M.n):
            if weights[i] < 0:
                return True
    return False


def symmetrising_weights(MatrixView matrix):
    """Numbers t that make diag(t) @ M symmetric up to rounding, or None if there are none.

    For a linear or quadratic program in its own units they are 1 and -1.
    """
    cdef Py_ssize_t n = matrix.rows.n
    weights = np.empty(n)
    cdef int32_t[::1] queue = np.empty(n + 1, np.int32)
    cdef const double* diagonal = read_doubles(matrix.diagonal, n)
    cdef double* numbers = write_doubles(weights, n)
    cdef bint found
    with nogil:
        found = find_weights(&matrix.rows, diagonal, numbers, &queue[0])
    return weights if found else None
