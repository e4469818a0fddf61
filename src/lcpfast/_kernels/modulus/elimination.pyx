"""Gauss elimination in place on the leading unknowns of [M | q], without row exchanges."""
from lcpfast._kernels.linalg.blas cimport subtract_matmul

from numpy import empty, intp, zeros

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


def eliminate(double[:, ::1] A, Py_ssize_t pivots):
    """Leaves A[:pivots] upper triangular and the Schur complement in A[pivots:, pivots:].

    The multipliers fill the rest. Returns False at a zero pivot.
    """
    cdef Py_ssize_t rows = A.shape[0], columns = A.shape[1], first = 0, last, k, i
    with nogil:
        while first < pivots:
            last = min(pivots, first + BLOCK)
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


def pivots_first(const double[:, :] A, const Py_ssize_t[::1] chosen, const double[::1] z):
    """[M | q] with the chosen unknowns moved to the front if z > 0, and left out if not.

    Also returns the old place of each row, and how many rows are in front.
    """
    cdef Py_ssize_t n = A.shape[0], pivots = 0, size, i, j
    places = zeros(2 * n, intp)
    cdef Py_ssize_t[::1] order = places, is_chosen = order[n:]
    for j in range(chosen.shape[0]):
        is_chosen[chosen[j]], order[pivots] = True, chosen[j]
        pivots += z[chosen[j]] > 0
    size = pivots
    for i in range(n):
        if not is_chosen[i]:
            order[size] = i
            size += 1
    system = empty((size, size + 1))
    cdef double[:, ::1] B = system
    with nogil:
        for i in range(size):
            for j in range(size):
                B[i, j] = A[order[i], order[j]]
            B[i, size] = A[order[i], n]
    return system, places[:size], pivots
