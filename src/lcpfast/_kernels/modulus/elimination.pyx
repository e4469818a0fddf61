"""Gauss elimination in place on [M | q], without row exchanges."""
from libc.string cimport memcpy

from lcpfast._kernels.linalg.blas cimport subtract_matmul

from numpy import empty, zeros

cdef enum:
    BLOCK = 32


cdef inline void subtract_row(
    double[:, ::1] A, Py_ssize_t row, Py_ssize_t pivot, Py_ssize_t end
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double multiplier = A[row, pivot] / A[pivot, pivot]
    A[row, pivot] = multiplier
    for j in range(pivot + 1, end):
        A[row, j] -= multiplier * A[pivot, j]


def eliminate(double[:, ::1] A, Py_ssize_t pivots, Py_ssize_t start=0):
    """Works on A[start:, start:]. It leaves its first `pivots` rows upper triangular, and the Schur
    complement after them. The multipliers fill the rest. Returns False at a zero pivot.
    """
    cdef Py_ssize_t rows = A.shape[0], columns = A.shape[1], first = start, last, k, i
    with nogil:
        while first < start + pivots:
            last = min(start + pivots, first + BLOCK)
            for k in range(first, last):
                if A[k, k] == 0:
                    with gil:
                        return False
                for i in range(k + 1, rows):
                    subtract_row(A, i, k, columns if i < last else last)
            if last < rows:
                # A[last:, last:] -= A[last:, first:last] @ A[first:last, last:]
                subtract_matmul(
                    &A[last, last], &A[last, first], &A[first, last], rows - last,
                    columns - last, last - first, columns)
            first = last
    return True


def reorder(double[:, ::1] A, const Py_ssize_t[::1] order):
    """Moves the last len(order) unknowns of [M | q], in place, so that `order[k]` comes k-th."""
    cdef Py_ssize_t size = order.shape[0], start = A.shape[0] - size, i, k, hole
    cdef size_t row_bytes = (size + 1) * sizeof(double)
    cdef double[::1] spare = empty(size + 1)
    cdef unsigned char[::1] is_placed = zeros(size, "u1")
    with nogil:
        for i in range(A.shape[0]):
            memcpy(&spare[0], &A[i, start], row_bytes)
            for k in range(size):
                A[i, start + k] = spare[order[k]]
        for i in range(size):  # the rows, one cycle of the permutation at a time
            if is_placed[i] or order[i] == i:
                continue
            hole = i
            memcpy(&spare[0], &A[start + i, start], row_bytes)
            while order[hole] != i:
                memcpy(&A[start + hole, start], &A[start + order[hole], start], row_bytes)
                is_placed[hole], hole = True, order[hole]
            memcpy(&A[start + hole, start], &spare[0], row_bytes)
            is_placed[hole] = True
