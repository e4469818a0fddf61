"""Gauss elimination in place on the leading unknowns of [M | q], without row exchanges."""
from lcpfast._kernels.blas cimport subtract_matmul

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
