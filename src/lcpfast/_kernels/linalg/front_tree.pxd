cimport cython
from libc.stdint cimport int32_t


cdef enum:
    NO_FRONT = -1


@cython.final
cdef class FrontTree:
    cdef readonly Py_ssize_t n, pivots, fronts, widest, entries
    cdef readonly double flops
    cdef int32_t[::1] order, rank  # order[k] is eliminated k-th; rank is its inverse
    cdef int32_t[::1] first        # front f has the pivots first[f] to first[f + 1] - 1
    cdef int32_t[::1] above, eldest, sibling  # its parent, its first child, and the next one
    cdef Py_ssize_t[::1] row_starts, line_starts  # of each front, in `rows` and in a factor
    cdef int32_t[::1] rows         # of each front by rank, pivots first
    cdef int32_t[::1] places       # of those that are no pivots, in the parent's front
    cdef object substitution      # the plan of the solves, once it is made
    cdef void renumber(
        self, const int32_t[::1] place, const int32_t[::1] old_parent, int32_t[::1] parent
    ) noexcept nogil
    cdef void group(self, const int32_t[::1] parent, const int32_t[::1] counts) noexcept nogil
    cdef list_rows(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] parent)
    cdef void measure(self, int32_t[::1] position) noexcept nogil

    cdef inline Py_ssize_t side(self, Py_ssize_t front) noexcept nogil:
        return self.row_starts[front + 1] - self.row_starts[front]

    cdef inline Py_ssize_t width(self, Py_ssize_t front) noexcept nogil:
        return self.first[front + 1] - self.first[front]

    cdef inline double flops_of(self, Py_ssize_t front) noexcept nogil:
        cdef double side = self.side(front), rest = side - self.width(front)
        return (side * side * side - rest * rest * rest) / 3

    cdef inline bint is_leaf(self, Py_ssize_t front) noexcept nogil:
        # A lone pivot needs no front: its parent takes the update straight from its line.
        return self.eldest[front] == NO_FRONT and self.width(front) == 1


cdef inline Py_ssize_t triangle(Py_ssize_t side) noexcept nogil:
    return side * (side + 1) // 2
