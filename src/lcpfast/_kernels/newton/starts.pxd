from libc.stdint cimport int32_t

from lcpfast._kernels.newton.system cimport NewtonSystem


cdef struct Bounds:  # the finite bounds of the unknowns that move, side by side
    Py_ssize_t count
    Py_ssize_t starts[3]  # of each side
    int32_t* index
    double* sign          # 1 for a lower bound, -1 for an upper one
    double* value


cdef struct Point:  # or a step
    double* v
    double* gap         # of each bound. It equals sign * (v - value) only in the limit.
    double* multiplier


cdef void list_bounds(NewtonSystem system, Bounds* bounds) noexcept nogil
cdef int start_cold(NewtonSystem system, const Bounds* bounds, Point point) except -1 nogil
cdef void start_warm(NewtonSystem system, const Bounds* bounds, Point point) noexcept nogil
cdef void start_larger(
    NewtonSystem system, const Bounds* bounds, Point point, Point step) noexcept nogil
