from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.native cimport Box


cdef class Presolve:
    cdef readonly object vectors
    cdef readonly bint is_applied
    cdef bint is_exact
    cdef double* memory
    cdef const double* given_q
    cdef Box given_box
    cdef int reserve(self, Py_ssize_t n) except -1
    cdef int apply(self, Check check) except -1 nogil
    cdef int undo(self, Check check) except -1 nogil
