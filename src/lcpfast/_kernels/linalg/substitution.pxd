cimport cython
from libc.stdint cimport int32_t

from lcpfast._kernels.linalg.front_tree cimport FrontTree


cdef struct Layout:
    const int32_t* first
    const int32_t* rows
    const Py_ssize_t* row_starts
    const Py_ssize_t* line_starts


@cython.final
cdef class Substitution:
    cdef Layout layout
    cdef Py_ssize_t n, fronts, widest, work_size
    cdef int32_t[::1] rows         # the tree's, with stand-ins for the rows above each part
    cdef int32_t[::1] stood_for    # the rank of each stand-in
    cdef Py_ssize_t[:, ::1] parts  # the first front of each, and its end
    cdef Py_ssize_t[::1] by_size
    cdef list find_parts(self, FrontTree tree)
    cdef void forward(self, const double* factor, double* x, int workers) noexcept nogil
    cdef void backward(self, const double* factor, double* x, int workers) noexcept nogil
