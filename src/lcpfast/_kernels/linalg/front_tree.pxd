from libc.stdint cimport int32_t


cdef class FrontTree:
    cdef readonly Py_ssize_t n, fronts, widest, entries, stack_size
    cdef readonly double flops
    cdef int32_t[::1] order, rank      # order[k] is eliminated k-th; rank is its inverse
    cdef int32_t[::1] first, children  # front f has the pivots first[f] to first[f + 1] - 1
    cdef Py_ssize_t[::1] row_starts
    cdef int32_t[::1] rows             # of each front by rank, pivots first
    cdef void group(self, const int32_t[::1] parent, const int32_t[::1] counts) noexcept nogil
    cdef list_rows(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] parent)
    cdef void measure(self, const int32_t[::1] above, Py_ssize_t[::1] waiting) noexcept nogil


cdef inline Py_ssize_t triangle(Py_ssize_t side) noexcept nogil:
    return side * (side + 1) // 2
