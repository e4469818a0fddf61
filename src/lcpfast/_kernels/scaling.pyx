"""Ruiz's equilibration, in powers of two so that scaling itself rounds nothing."""
from libc.math cimport fabs, frexp, ldexp

from lcpfast._kernels.matrix cimport MatrixView
from lcpfast._kernels.native cimport column_of, row_start
from lcpfast._kernels.runtime cimport write_doubles

from numpy import empty

cdef enum:
    MAX_ROUNDS = 14  # each halves the exponents, which have eleven bits


cdef bint rescale(double* scale, const double* largest, Py_ssize_t n) noexcept nogil:
    """Divides by about the square root of `largest`. Returns whether anything changed."""
    cdef bint changed = False
    cdef int exponent
    cdef Py_ssize_t i
    for i in range(n):
        if largest[i] >= 2 or 0 < largest[i] < 0.25:
            frexp(largest[i], &exponent)
            scale[i] = ldexp(scale[i], -(exponent // 2))
            changed = True
    return changed


cdef void equilibrate(
    const Rows* M, double* row_scale, double* column_scale, double* scratch
) noexcept nogil:
    """Brings the largest entry of each row and column near 1. scratch holds 2 n numbers."""
    cdef Py_ssize_t n = M.n, i, j, k, _round
    cdef double* in_row = scratch
    cdef double* in_column = scratch + n
    cdef double size, largest
    for i in range(n):
        row_scale[i] = column_scale[i] = 1
    for _round in range(MAX_ROUNDS):
        for j in range(n):
            in_column[j] = 0
        for i in range(n):
            largest = 0
            for k in range(row_start(M, i), row_start(M, i + 1)):
                j = column_of(M, i, k)
                size = fabs(M.values[k]) * row_scale[i] * column_scale[j]
                largest, in_column[j] = max(largest, size), max(in_column[j], size)
            in_row[i] = largest
        if not rescale(row_scale, in_row, n) | rescale(column_scale, in_column, n):
            break


def equilibration(MatrixView matrix):
    """The scales of the rows and of the columns."""
    cdef Py_ssize_t n = matrix.rows.n
    scales = empty((4, n))
    cdef double* out = write_doubles(scales, 4 * n)
    with nogil:
        equilibrate(&matrix.rows, out, out + n, out + 2 * n)
    return scales[0].copy(), scales[1].copy()
