from lcpfast._kernels.core.check cimport Check, Origin


cdef class Budget:
    cdef public Py_ssize_t iterations, limit, stage_limit
    cdef public double deadline
    cdef public object progress
    cpdef int outcome(self) noexcept nogil


cdef class Stepper:
    cdef readonly Py_ssize_t steps
    cdef double* point  # where it has got to; NULL if it offers the check all that it should see
    cdef Origin origin  # of that point
    cdef int start(self, Check check, const double* x0) except -1 nogil
    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil


cdef class RunState:
    cdef public Check check
    cdef readonly Budget budget
    cdef bint is_observed, reports_each_step, polls_signals
    cdef int drive(self, Stepper stepper, const double* x0) except -1 nogil
