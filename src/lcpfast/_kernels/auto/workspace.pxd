from lcpfast._kernels.auto.opening cimport Stage
from lcpfast._kernels.core.check cimport Judge
from lcpfast._kernels.core.cones cimport Law
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.friction.newton cimport SmoothingNewton
from lcpfast._kernels.friction.block_sweeps cimport ContactSweeps
from lcpfast._kernels.native cimport Box, Facts, Rows
from lcpfast._kernels.pivoting.banded cimport BandPivot
from lcpfast._kernels.pivoting.block_pivot cimport BlockPivot
from lcpfast._kernels.pivoting.lemke cimport Lemke
from lcpfast._kernels.pivoting.single_pivot cimport SinglePivot
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    INVALID_INPUT = -1
    MAX_ATTEMPTS = 3


cdef struct Request:
    Stage only       # a named method, or NO_STAGE for `auto`
    double tol       # negative for the default
    double seconds   # infinite for no limit
    Py_ssize_t max_iter
    bint alone       # no Python will go on from here, as in the C API


cdef struct Attempt:
    Stage stage
    int outcome


cdef struct Report:
    int status, tried
    Attempt attempts[MAX_ATTEMPTS]
    Stage finder  # of the best point; NO_STAGE for the trivial guess or the start
    Py_ssize_t iterations
    double residual


cdef Request default_request() noexcept nogil


cdef class Workspace:
    cdef Py_ssize_t capacity, n
    cdef Arena arena
    cdef Facts facts
    cdef object held
    cdef Workspace next_idle
    cdef Judge judge
    cdef BandPivot band
    cdef SinglePivot single
    cdef BlockPivot block
    cdef Lemke lemke
    cdef ContactSweeps sweeps
    cdef SmoothingNewton newton
    cdef double* row_max
    cdef double* diagonal
    cdef double* cleaned_q
    cdef bint loaded, band_attached, block_attached
    cdef double deadline
    cdef Report report
    cdef bint load(self, Py_ssize_t n, const double* M) noexcept nogil
    cdef bint load_rows(self, Rows M) noexcept nogil
    cdef bint take_friction(self, const Law* law, Py_ssize_t dense_rows) except -1
    cdef void hold(self, MatrixView matrix) noexcept
    cdef void reset_for_matrix(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef int refuse(self) noexcept nogil
    cdef int solve(
        self, const double* q, Box box, const double* start, bint may_keep_start,
        const Request* request) noexcept nogil
    cdef void write(self, double* x, double* w) noexcept nogil
    cdef void follow_plan(self, const double* start, const Request* request) noexcept nogil
    cdef void alternate(self, Py_ssize_t max_iter) noexcept nogil
    cdef bint can_run(self, Stage stage) noexcept nogil
    cdef int attempt(self, Stage stage, const double* start, Py_ssize_t end) noexcept nogil
    cdef int finish(self, Stage stage, Py_ssize_t end) noexcept nogil
    cdef void begin(self, Stage stage, const double* start) noexcept nogil
    cdef int advance(self, Stage stage, Py_ssize_t most) noexcept nogil
    cdef bint is_late(self) noexcept nogil
