from lcpfast._kernels.runtime cimport Arena


cdef class LemkeTableau:
    cdef Arena arena
    cdef double* entries
    cdef double* pending_columns
    cdef double* pending_rows
    cdef double* column
    cdef Py_ssize_t stride, rows, pending, delay
    cdef void clear(self, Py_ssize_t size) noexcept nogil
    cdef double entry(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil
    cdef void fetch_column(self, Py_ssize_t column) noexcept nogil
    cdef void pivot(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil
    cdef void flush(self) noexcept nogil
