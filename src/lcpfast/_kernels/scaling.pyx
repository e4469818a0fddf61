"""Ruiz's equilibration, in powers of two so that scaling itself rounds nothing."""
from libc.stdint cimport int64_t

from lcpfast._kernels.matrix cimport MatrixView
from lcpfast._kernels.native cimport PANEL
from lcpfast._kernels.runtime cimport simd, write_doubles

from numpy import empty

cdef enum:
    MAX_ROUNDS = 14  # each halves the exponents, which have eleven bits


cdef union Bits:
    double real
    int64_t integer


cdef bint rescale(double* scale, const double* largest, Py_ssize_t n) noexcept nogil:
    """Divides by about the square root of `largest`. Returns whether anything changed."""
    cdef bint changed = False
    cdef Bits bits
    cdef Py_ssize_t i
    for i in range(n):
        if largest[i] >= 2 or 0 < largest[i] < 0.25:
            bits.real = largest[i]  # frexp and ldexp, which cost too much on a small problem
            bits.integer = (1023 - ((bits.integer >> 52) - 1022) // 2) << 52
            scale[i] *= bits.real
            changed = True
    return changed


cdef void equilibrate(
    const Rows* M, double* row_scale, double* column_scale, double* scratch
) noexcept nogil:
    """Brings the largest entry of each row and column near 1. scratch holds 2 n + PANEL."""
    cdef Py_ssize_t n = M.n, i, _round
    cdef double* in_row = scratch
    cdef double* in_column = scratch + n
    for i in range(n):
        row_scale[i] = column_scale[i] = 1
    for _round in range(MAX_ROUNDS):
        simd().scaled_maxima(M, row_scale, column_scale, in_row, in_column)
        if not rescale(row_scale, in_row, n) | rescale(column_scale, in_column, n):
            break


def equilibration(MatrixView matrix):
    """The scales of the rows and of the columns."""
    cdef Py_ssize_t n = matrix.rows.n
    scales = empty(4 * n + PANEL)
    cdef double* out = write_doubles(scales, 4 * n)
    with nogil:
        equilibrate(&matrix.rows, out, out + n, out + 2 * n)
    return scales[:n].copy(), scales[n:2 * n].copy()
