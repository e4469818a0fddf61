cimport cython
from libc.stdint cimport int32_t

from lcpfast._kernels.linalg.front_tree cimport FrontTree


cdef enum:
    MAX_LANES = 8
    MAX_SHIFTS = MAX_LANES + 1


@cython.final
cdef class Schedule:
    cdef FrontTree tree
    cdef int lanes                        # the shifts that run at once; one more follows
    cdef int32_t[::1] sequence            # the fronts, shift by shift
    cdef Py_ssize_t ends[MAX_SHIFTS]      # of each shift in the sequence
    cdef Py_ssize_t widest[MAX_SHIFTS]
    cdef Py_ssize_t[::1] update_starts    # of each front, on the stack
    cdef Py_ssize_t stack_size
    cdef void share_subtrees(self, signed char[::1] shift_of, double[::1] cost) noexcept nogil
    cdef double deal(
        self, signed char[::1] shift_of, double[::1] cost, double limit) noexcept nogil
    cdef void lay_out(self, const signed char[::1] shift_of) noexcept nogil
