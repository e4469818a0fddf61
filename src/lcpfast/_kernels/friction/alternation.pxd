from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.friction.block_sweeps cimport ContactSweeps
from lcpfast._kernels.friction.newton cimport SmoothingNewton


cdef class Alternation(Stepper):
    cdef ContactSweeps sweeps
    cdef SmoothingNewton newton
    cdef void* current  # one of those two
    cdef Py_ssize_t round
    cdef int begin_round(self, Check check, const double* x) except -1 nogil
