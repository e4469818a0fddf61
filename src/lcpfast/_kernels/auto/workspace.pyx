"""All the memory and the kernels that the engine needs to solve without Python."""
cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.time cimport monotonic
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from lcpfast._kernels.auto.classes cimport (
    BAND, CONTACT, DENSE_NEWTON_ROWS, NARROW_BAND, SMALL, SMALL_ROWS, class_of, is_mostly_zeros,
    may_be_kkt)
from lcpfast._kernels.auto.engine cimport (
    ALTERNATION, BANDED, BLOCK_PIVOT, CONTACT_INTERIOR, CONTACT_NEWTON, CONTACT_SWEEPS, DUAL_PIVOT,
    LEMKE, NO_KERNEL, SINGLE_PIVOT, SKIP)
from lcpfast._kernels.core.check cimport GUESS, INFEASIBLE, ITERATION_LIMIT, SOLVED, TIME_LIMIT
from lcpfast._kernels.core.cones cimport Layout
from lcpfast._kernels.core.matrix cimport blank_matrix
from lcpfast._kernels.core.outcome cimport OUT_OF_ITERATIONS, OUT_OF_TIME
from lcpfast._kernels.core.residual cimport Lcp, drop_noise_of_zero_rows, is_ordered
from lcpfast._kernels.core.stepper cimport RunState
from lcpfast._kernels.friction.block_sweeps cimport ContactSweeps
from lcpfast._kernels.friction.newton cimport SmoothingNewton
from lcpfast._kernels.friction.linear_system cimport ContactSystem
from lcpfast._kernels.linalg.graph cimport is_saddle
from lcpfast._kernels.native cimport TINY
from lcpfast._kernels.runtime cimport read_doubles, simd

from numpy import zeros


cdef Request default_request() noexcept nogil:
    return Request(NO_KERNEL, -1, INFINITY, PY_SSIZE_T_MAX // 2)


@cython.final
cdef class Workspace:
    """For problems of up to `capacity` rows. Its own stages allocate nothing.

    It has room for dense pivoting on up to `dense_rows`.
    """

    def __init__(self, Py_ssize_t capacity, Py_ssize_t dense_rows):
        self.capacity, self.dense_rows = capacity, dense_rows
        self.arena, self.budget = Arena(), Budget()
        self.check = Check(blank_matrix(capacity), zeros(capacity), zeros(1), zeros(1), None)
        self.check.prepare_for_reuse(&self.facts)
        self.engine = Engine(RunState(self.check, self.budget, False), SMALL)
        self.engine.presolve.reserve(capacity)
        if capacity > TINY:
            self.band = BandPivot(capacity, NARROW_BAND)
        if dense_rows or not capacity:
            self.single, self.block = SinglePivot(), BlockPivot(blank_matrix(dense_rows), False)
            self.dual = DualPivot(min(dense_rows, <Py_ssize_t>SMALL_ROWS))
            self.lemke = Lemke(dense_rows, min(dense_rows, <Py_ssize_t>SMALL_ROWS))
        self.row_max, self.diagonal = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.cleaned_q = self.arena.doubles(capacity)
        self.refuse()

    cdef double* room_for_problem(self) except NULL:
        """For a form to write a dense M in, and four vectors."""
        if not self.room:
            self.room = self.arena.doubles(self.capacity * (self.capacity + 4))
        return self.room

    cdef bint load(self, Rows M) noexcept nogil:
        """Takes a matrix, which must outlive the solves, and returns whether it is valid."""
        cdef Lcp* lcp = &self.check.lcp
        lcp.M, lcp.row_max, lcp.diagonal = M, self.row_max, self.diagonal
        simd().scan_rows(&lcp.M, 0, M.n, self.row_max, self.diagonal, &self.facts)
        self.reset_for_matrix()
        return self.loaded

    cdef int reserve_contacts(self, Py_ssize_t dense_rows) except -1:
        self.check.layout, system = Layout(self.capacity), ContactSystem(self.capacity, dense_rows)
        self.interior = ContactInterior(self.capacity, system)
        self.contacts = Alternation(
            ContactSweeps(self.capacity), SmoothingNewton(self.capacity, system))
        return 0

    cdef bint arrange_contacts(self, const Law* law) noexcept nogil:
        """Copies the law, and returns whether it suits n rows. If not, there is no friction."""
        self.check.lcp.cones = NULL
        if law and self.check.layout.arrange(self.n, law):
            self.check.lcp.cones = &self.check.layout.cones
        return not law or self.check.lcp.cones != NULL

    cdef bint take_friction(self, const Law* law) except -1:
        if law and self.contacts is None:
            self.reserve_contacts(self.capacity)
        return self.arrange_contacts(law)

    cdef void hold(self, MatrixView matrix) noexcept:
        """Takes a matrix that has been scanned already."""
        cdef Lcp* lcp = &self.check.lcp
        self.held, self.facts, lcp.M = matrix, matrix.facts, matrix.rows
        lcp.row_max = read_doubles(matrix.row_max, lcp.M.n)
        lcp.diagonal = read_doubles(matrix.diagonal, lcp.M.n)
        self.reset_for_matrix()

    cdef void reset_for_matrix(self) noexcept nogil:
        cdef const Lcp* lcp = &self.check.lcp
        cdef double* scratch = self.engine.presolve.memory
        self.n, self.check.scratch.has_scaling = lcp.M.n, False
        self.loaded = not (self.facts.nonfinite or self.facts.corrupt or self.facts.unsorted)
        cdef bint is_kkt = self.loaded and may_be_kkt(&lcp.M, &self.facts) and is_saddle(
            &lcp.M, lcp.diagonal, scratch, <int32_t*>(scratch + self.n))
        self.matrix_class = class_of(&lcp.M, &self.facts, is_kkt)
        if self.band is not None:
            self.band.is_attached = False
        if self.block is not None:
            self.block.is_attached = self.dual.is_factored = False

    cdef int refuse(self) noexcept nogil:
        self.status, self.check.residual, self.budget.iterations = INVALID_INPUT, INFINITY, 0
        return INVALID_INPUT

    cdef bint equip(self) noexcept nogil:
        """Gives the engine the kernels that suit. False if M had better be sparse."""
        cdef const Lcp* lcp = &self.check.lcp
        cdef void** kernels = self.engine.kernels
        cdef bint is_dense = not lcp.M.indptr, has_cones = lcp.cones != NULL
        cdef bint can_pivot = is_dense and not has_cones and self.lemke is not None
        cdef bint is_alone = self.engine.python_stages == SKIP  # with no sparse factor to turn to
        cdef bint can_factor = has_cones and (
            is_dense or self.n <= (self.dense_rows if is_alone else <int>DENSE_NEWTON_ROWS))
        if has_cones:
            self.contacts.sweeps.is_last = is_alone and not can_factor
        self.engine.problem_class = CONTACT if has_cones else self.matrix_class
        kernels[<int>BANDED] = <void*>self.band if self.engine.problem_class == BAND else NULL
        kernels[<int>SINGLE_PIVOT] = <void*>self.single if can_pivot and self.n <= TINY else NULL
        kernels[<int>BLOCK_PIVOT] = <void*>self.block if can_pivot else NULL
        kernels[<int>DUAL_PIVOT] = <void*>self.dual if can_pivot else NULL
        kernels[<int>LEMKE] = <void*>self.lemke if can_pivot else NULL
        kernels[<int>CONTACT_SWEEPS] = <void*>self.contacts.sweeps if has_cones else NULL
        kernels[<int>CONTACT_NEWTON] = <void*>self.contacts.newton if can_factor else NULL
        kernels[<int>CONTACT_INTERIOR] = <void*>self.interior if can_factor else NULL
        kernels[<int>ALTERNATION] = <void*>self.contacts if can_factor else NULL
        return is_alone or not (has_cones and is_dense and is_mostly_zeros(&lcp.M, &self.facts))

    cdef int solve(
        self, const double* q, Box box, const double* start, bint may_keep_start,
        const Request* request,
    ) except -2 nogil:
        """Returns the status, which only the C API takes as final. The start may be NULL."""
        cdef Lcp* lcp = &self.check.lcp
        self.refuse()
        if lcp.cones and not self.check.layout.free_tangents(&box):
            return INVALID_INPUT
        if not (self.loaded and simd().all_finite(q, self.n) and is_ordered(&box, self.n)
                and (not start or simd().all_finite(start, self.n)) and self.equip()
                and (not request.only or self.engine.kernels[<int>request.only])):
            return INVALID_INPUT
        self.budget.limit, self.budget.stage_limit = request.max_iter, PY_SSIZE_T_MAX // 2
        self.budget.deadline = request.seconds + (monotonic() if request.seconds < INFINITY else 0)
        lcp.q, lcp.box, lcp.tol = q, box, request.tol
        if self.facts.min_diagonal <= 0 and drop_noise_of_zero_rows(lcp, self.cleaned_q):
            lcp.q = self.cleaned_q
        self.check.is_warm = self.check.inherits_error = start != NULL
        self.check.restart()
        if start and may_keep_start and self.check.status != SOLVED:
            self.check.consider(start, GUESS)
        self.engine.solve(start, request.only)
        self.status = self.check.status
        if self.check.certificate and self.check.rules_out_all_points(self.check.certificate):
            self.status = INFEASIBLE
        elif self.engine.outcome == OUT_OF_ITERATIONS and not self.check.is_finished():
            self.status = ITERATION_LIMIT
        elif self.engine.outcome == OUT_OF_TIME and not self.check.is_finished():
            self.status = TIME_LIMIT
        return self.status

    cdef void write(self, double* x, double* w) noexcept nogil:
        """Copies out the best point. w may be NULL."""
        memcpy(x, self.check.points[self.check.best], self.n * sizeof(double))
        if w:
            memcpy(w, self.check.slacks[self.check.best], self.n * sizeof(double))
