from lcpfast._kernels.auto.classes cimport ProblemClass
from lcpfast._kernels.auto.engine cimport Engine, Kernel
from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.cones cimport Law
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.stepper cimport Budget
from lcpfast._kernels.friction.alternation cimport Alternation
from lcpfast._kernels.friction.interior cimport ContactInterior
from lcpfast._kernels.native cimport Box, Facts, Rows
from lcpfast._kernels.pivoting.banded cimport BandPivot
from lcpfast._kernels.pivoting.block_pivot cimport BlockPivot
from lcpfast._kernels.pivoting.dual_pivot cimport DualPivot
from lcpfast._kernels.pivoting.lemke cimport Lemke
from lcpfast._kernels.pivoting.single_pivot cimport SinglePivot
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    INVALID_INPUT = -1


cdef struct Request:
    Kernel only      # a named method, or NO_KERNEL for `auto`
    double tol       # negative for the default
    double seconds   # infinite for no limit
    Py_ssize_t max_iter


cdef Request default_request() noexcept nogil


cdef class Workspace:
    cdef Py_ssize_t capacity, dense_rows, n
    cdef Arena arena
    cdef Facts facts
    cdef ProblemClass matrix_class
    cdef object held
    cdef Workspace next_idle
    cdef Check check
    cdef Budget budget
    cdef Engine engine
    cdef BandPivot band
    cdef SinglePivot single
    cdef BlockPivot block
    cdef DualPivot dual
    cdef Lemke lemke
    cdef Alternation contacts
    cdef ContactInterior interior
    cdef double* row_max
    cdef double* diagonal
    cdef double* cleaned_q
    cdef double* room
    cdef bint loaded
    cdef int status
    cdef double* room_for_problem(self) except NULL
    cdef bint load(self, Rows M) noexcept nogil
    cdef int reserve_contacts(self, Py_ssize_t dense_rows) except -1
    cdef bint arrange_contacts(self, const Law* law) noexcept nogil
    cdef bint take_friction(self, const Law* law) except -1
    cdef void hold(self, MatrixView matrix) noexcept
    cdef void reset_for_matrix(self) noexcept nogil
    cdef int refuse(self) noexcept nogil
    cdef bint equip(self) noexcept nogil
    cdef int solve(
        self, const double* q, Box box, const double* start, bint may_keep_start,
        const Request* request) except -2 nogil
    cdef void write(self, double* x, double* w) noexcept nogil
