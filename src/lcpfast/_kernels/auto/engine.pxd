from lcpfast._kernels.auto.classes cimport ProblemClass
from lcpfast._kernels.auto.presolve cimport Presolve
from lcpfast._kernels.core.stepper cimport RunState, Stepper


cpdef enum Kernel:  # a stage that compiled code can run by itself
    NO_KERNEL
    BANDED
    SINGLE_PIVOT
    BLOCK_PIVOT
    DUAL_PIVOT
    LEMKE
    CONTACT_SWEEPS
    CONTACT_NEWTON
    CONTACT_INTERIOR
    ALTERNATION

cdef enum:
    KERNELS = 10
    MAX_STAGES = 32
    NO_STAGE = -1
    # From a start, one factorisation beats a pivot for each free index above this many rows.
    WARM_TABLEAU_ROWS = 40

cdef enum PythonStages:  # what to do on reaching one
    RUN
    STOP  # a batch leaves the problem to a solve of its own
    SKIP  # the C API


cdef struct Attempt:
    int stage, outcome


cdef Py_ssize_t iteration_budget(Kernel kernel, Py_ssize_t n) noexcept nogil
cdef int stage_of(Kernel kernel) noexcept nogil


cdef class Engine:
    cdef RunState run
    cdef readonly ProblemClass problem_class
    cdef readonly Presolve presolve
    cdef PythonStages python_stages
    cdef void* kernels[KERNELS]  # the Steppers that are ready for this problem, or NULL
    cdef object host, host_recipe
    cdef Stepper hosted
    cdef Attempt attempts[2 * MAX_STAGES]
    cdef int tried
    cdef readonly int outcome
    cdef readonly int finder  # the stage of the best point, if one of `kernels` found it
    cdef int solve(self, const double* x0, Kernel only) except -1 nogil
    cdef int follow_plan(self, const double* x0) except -1 nogil
    cdef bint suits(self, Kernel kernel, bint is_warm) noexcept nogil
    cdef int attempt(self, int stage, const double* x0) except -1 nogil
    cdef object get_host(self)
    cdef void dismiss_host(self) noexcept
