from libc.stdint cimport int32_t

from lcpfast._kernels.auto.workspace cimport Request, Workspace
from lcpfast._kernels.core.cones cimport Law
from lcpfast._kernels.native cimport Box, Rows


cdef extern from "Python.h" nogil:
    bint Py_IsInitialized()


cdef struct Answer:  # of the last solve
    int status
    Py_ssize_t n, iterations
    double residual
    const double* certificate


cdef class Handle:
    cdef Workspace workspace
    cdef Request request
    cdef Py_ssize_t capacity, most_entries
    cdef Py_ssize_t given_entries  # of the caller's pattern, or -1 if there is none
    cdef Rows M                    # its values are NULL if there is no matrix
    cdef Law law
    cdef Box usual_box
    cdef double* dense
    cdef double* values
    cdef int32_t* indptr
    cdef int32_t* indices
    cdef int32_t* places           # in `values`, of each of the caller's entries
    cdef bint is_loaded, is_arranged, has_bad_contacts
    cdef object fallback, result
    cdef bint may_fall_back
    cdef Answer answer
    cdef const char* error
    cdef int refuse(self, const char* reason) noexcept nogil
    cdef int set_dense(self, Py_ssize_t n, const double* M, bint copy) noexcept nogil
    cdef int set_pattern(
        self, Py_ssize_t n, const int32_t* indptr, const int32_t* indices) noexcept nogil
    cdef int set_values(self, const double* values) noexcept nogil
    cdef int set_contacts(self, const Law* law) noexcept nogil
    cdef bint load(self) noexcept nogil
    cdef int solve(
        self, const double* q, Box box, const double* x0, double* x, double* w) noexcept nogil
    cdef void solve_in_python(
        self, const double* q, Box box, const double* x0, double* x, double* w, Request request
    ) noexcept with gil
