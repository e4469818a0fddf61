from libc.stdint cimport int32_t

from lcpfast._kernels.linalg.linear_solver cimport BlockSolver
from lcpfast._kernels.native cimport Panels, Rows
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    FEWEST_THREADED_ROWS = 200  # a smaller factor never has the flops that threads need


cdef struct Bordered:
    Panels panels
    Rows M
    const double* shift  # added to the diagonal, or NULL
    int32_t* members     # an index of M, or ~position of the member that this one pins
    Py_ssize_t size, first_panel, panels_done


cdef class Factor(BlockSolver):
    cdef Bordered state
    cdef Arena arena
    cdef object source
    cdef double* second_triangle
    cdef double* rhs
    cdef int32_t* places
    cdef Py_ssize_t capacity
    cdef int workers
    cdef readonly Py_ssize_t updates, refactorisations
    cdef void attach(self, const Rows* M, bint symmetric) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void plan(self, const signed char* side, bint allow_pins) noexcept nogil
    cdef void correct(self, const signed char* side, const double* w, double* x) noexcept nogil
