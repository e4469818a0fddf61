"""A square tableau, basic = T @ nonbasic, whose pivots are applied in batches.

A pivot is a rank-one update and bound by memory. Holding several back turns them into one
matrix product; a row or column in between costs only a few vectors.
"""
from libc.string cimport memcpy, memset

from lcpfast._kernels.native cimport PANEL, padded
from lcpfast._kernels.runtime cimport simd

cdef enum:
    MAX_DELAY = 32


cdef inline Py_ssize_t stride_for(Py_ssize_t size) noexcept nogil:
    # Rows a multiple of 1 KiB apart would share a few cache sets.
    return padded(size) + (PANEL if padded(size) % 128 == 0 else 0)


cdef class LemkeTableau:
    """T = entries - pending_columns.T @ pending_rows."""

    def __init__(self, Py_ssize_t capacity):
        cdef Py_ssize_t stride = padded(capacity) + PANEL
        self.arena = Arena()
        self.entries = self.arena.doubles(stride * (stride + 2 * MAX_DELAY + 1))
        self.pending_columns = self.entries + stride * stride
        self.pending_rows = self.pending_columns + stride * MAX_DELAY
        self.column = self.pending_rows + stride * MAX_DELAY

    cdef void clear(self, Py_ssize_t size) noexcept nogil:
        self.stride, self.rows, self.pending = stride_for(size), (size + 7) // 8 * 8, 0
        self.delay = 16 if size < 256 else MAX_DELAY
        memset(self.entries, 0, self.rows * self.stride * sizeof(double))
        memset(self.column, 0, self.stride * sizeof(double))

    cdef double entry(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        cdef double value = self.entries[row * self.stride + column]
        cdef Py_ssize_t k
        for k in range(self.pending):
            value -= (
                self.pending_columns[k * self.stride + row]
                * self.pending_rows[k * self.stride + column])
        return value

    cdef void fetch_column(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t stride = self.stride, i
        for i in range(self.rows):
            self.column[i] = self.entries[i * stride + column]
        simd().subtract_combination(
            self.column, stride, self.pending_columns, stride, self.pending_rows + column, stride,
            self.pending)

    cdef void pivot(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        """Exchanges a basic and a nonbasic variable. The column must be the one last fetched."""
        cdef Py_ssize_t stride = self.stride, i
        cdef double* new_column = self.pending_columns + self.pending * stride
        cdef double* new_row = self.pending_rows + self.pending * stride
        cdef double inverse = 1 / self.column[row]
        memcpy(new_column, self.column, stride * sizeof(double))
        memcpy(new_row, self.entries + row * stride, stride * sizeof(double))
        simd().subtract_combination(
            new_row, stride, self.pending_rows, stride, self.pending_columns + row, stride,
            self.pending)
        new_column[row], new_row[column] = 1, -1
        # The old row and column are wiped, so the update writes the new ones without cancelling.
        for i in range(stride):
            new_row[i] *= inverse
        for i in range(self.rows):
            self.entries[i * stride + column] = 0
        memset(self.entries + row * stride, 0, stride * sizeof(double))
        for i in range(self.pending):
            self.pending_columns[i * stride + row] = self.pending_rows[i * stride + column] = 0
        self.pending += 1
        if self.pending == self.delay:
            self.flush()

    cdef void flush(self) noexcept nogil:
        cdef Py_ssize_t stride = self.stride
        if self.pending:
            simd().subtract_product(
                self.entries, stride, self.pending_columns, stride, self.pending_rows, stride,
                self.rows, stride, self.pending)
        self.pending = 0
