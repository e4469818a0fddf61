from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.friction.barrier cimport Barrier
from lcpfast._kernels.friction.linear_system cimport ContactSystem
from lcpfast._kernels.runtime cimport Arena


cdef bint is_nearly_solved(Check check) noexcept nogil


cdef class ContactInterior(Stepper):
    cdef Arena arena
    cdef ContactSystem system
    cdef Barrier barrier
    cdef double* slack
    cdef double* shortfall
    cdef double* step
    cdef double* image
    cdef double* scratch
    cdef Py_ssize_t pairs, waited
    cdef double gap, caution, least, floor
    cdef double size      # of the first point, in scaled units
    cdef double stride    # the largest change of the last direction, over that size
    cdef double harmless  # a residual that a drift may leave
    cdef double mean_product(self) noexcept nogil
    cdef void aim_at(self, double product, double curvature) noexcept nogil
    cdef double find_direction(self, Check check, bint is_final) except -1 nogil
    cdef void relieve(self, double block) noexcept nogil
    cdef void adapt(self, Check check, double length) noexcept nogil
    cdef void recentre(self) noexcept nogil
    cdef int take_step(self, Check check) except -1 nogil
