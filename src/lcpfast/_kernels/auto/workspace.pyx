"""Runs the opening of `auto`'s plan without Python, for every way of calling."""
cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.time cimport monotonic
from libc.math cimport INFINITY
from libc.stdlib cimport malloc
from libc.string cimport memcpy

from lcpfast._kernels.auto.opening cimport (
    BANDED, BLOCK_PIVOT, CONTACT_NEWTON, CONTACT_SWEEPS, LEMKE, NARROW_BAND, NO_STAGE,
    PIVOT_PATIENCE, ROUNDS, SINGLE_PIVOT, SMALL_ROWS, first_stage, first_with_friction,
    is_mostly_zeros, is_narrow, retry_in_round, share_of, stage_after, sweeps_in_round,
    sweeps_worth_newton)
from lcpfast._kernels.core.check cimport INFEASIBLE, ITERATION_LIMIT, SOLVED
from lcpfast._kernels.core.cones cimport Layout
from lcpfast._kernels.core.matrix cimport is_symmetric
from lcpfast._kernels.core.outcome cimport FINISHED, RAY, RUNNING
from lcpfast._kernels.core.residual cimport Lcp, drop_noise_of_zero_rows, is_ordered
from lcpfast._kernels.core.verdict cimport BEST, EXACT, USUAL, scratch_size
from lcpfast._kernels.native cimport TINY
from lcpfast._kernels.runtime cimport read_doubles, simd

from numpy import int32, zeros

cdef double FLOPS_BETWEEN_CLOCKS = 1e7  # under a millisecond
cdef enum:
    LAST_STAGE_SHARES = 3  # with no later stage to give way to, Lemke's path may run longer


cdef Request default_request() noexcept nogil:
    return Request(NO_STAGE, -1, INFINITY, PY_SSIZE_T_MAX // 2, False)


@cython.final
cdef class Workspace:
    """All the memory for problems of up to `capacity` rows. Solving allocates nothing.

    Without `dense` it has room for `banded` alone.
    """

    def __init__(self, Py_ssize_t capacity, bint dense=True):
        blank = MatrixView(capacity, zeros(0), zeros(capacity + 1, int32), zeros(0, int32), 1)
        self.capacity, self.arena = capacity, Arena()
        self.judge = Judge(blank, zeros(capacity), zeros(1), zeros(1), None)
        if capacity > TINY:
            self.band = BandPivot(capacity, NARROW_BAND)
        if dense:
            self.single, self.block = SinglePivot(), BlockPivot(blank, False)
            self.lemke = Lemke(capacity, min(capacity, <Py_ssize_t>SMALL_ROWS))
        self.row_max, self.diagonal = self.arena.doubles(capacity), self.arena.doubles(capacity)
        self.cleaned_q, self.judge.lcp.facts = self.arena.doubles(capacity), &self.facts
        self.judge.scratch.memory = <double*>malloc(scratch_size(capacity) * sizeof(double))
        if not self.judge.scratch.memory:
            raise MemoryError
        self.refuse()

    cdef bint load(self, Py_ssize_t n, const double* M) noexcept nogil:
        """Takes a dense matrix, which must outlive the solves, and returns whether it is finite."""
        return self.load_rows(Rows(n, M, NULL, NULL))

    cdef bint load_rows(self, Rows M) noexcept nogil:
        cdef Lcp* lcp = &self.judge.lcp
        lcp.M, lcp.row_max, lcp.diagonal = M, self.row_max, self.diagonal
        simd().scan_rows(&lcp.M, 0, M.n, self.row_max, self.diagonal, &self.facts)
        self.reset_for_matrix()
        return self.loaded

    cdef bint take_friction(self, const Law* law, Py_ssize_t dense_rows) except -1:
        """Copies the law, and returns whether it suits n rows. If not, there is no friction."""
        self.judge.lcp.cones = NULL
        if not law:
            return True
        if self.newton is None:
            self.judge.layout, self.sweeps = Layout(self.capacity), ContactSweeps(self.capacity)
            self.newton = SmoothingNewton(self.capacity, min(self.capacity, dense_rows))
        if self.judge.layout.arrange(self.n, law):
            self.judge.lcp.cones = &self.judge.layout.cones
        return self.judge.lcp.cones != NULL

    cdef void hold(self, MatrixView matrix) noexcept:
        """Takes a matrix in either storage that has been scanned already."""
        cdef Lcp* lcp = &self.judge.lcp
        self.held, self.facts, lcp.M = matrix, matrix.facts, matrix.rows
        lcp.row_max = read_doubles(matrix.row_max, lcp.M.n)
        lcp.diagonal = read_doubles(matrix.diagonal, lcp.M.n)
        self.reset_for_matrix()

    cdef void reset_for_matrix(self) noexcept nogil:
        self.n, self.loaded = self.judge.lcp.M.n, not (
            self.facts.nonfinite or self.facts.corrupt or self.facts.unsorted)
        self.band_attached = self.block_attached = self.judge.scratch.has_units = False

    cdef void forget(self) noexcept nogil:
        """Drops whatever could make the next answer depend on earlier problems."""
        if self.block_attached:
            self.block.factor.forget()

    cdef int refuse(self) noexcept nogil:
        self.report.status, self.report.residual = INVALID_INPUT, INFINITY
        self.report.tried, self.report.iterations, self.report.finder = 0, 0, NO_STAGE
        return INVALID_INPUT

    cdef int solve(
        self, const double* q, Box box, const double* start, bint may_keep_start,
        const Request* request,
    ) noexcept nogil:
        """Returns the status and fills `report`. The start may be NULL."""
        cdef Lcp* lcp = &self.judge.lcp
        self.refuse()
        if lcp.cones and not self.judge.layout.free_tangents(&box):
            return INVALID_INPUT
        if not (self.loaded and simd().all_finite(q, self.n) and is_ordered(&box, self.n)
                and (not start or simd().all_finite(start, self.n))):
            return INVALID_INPUT
        if request.only and not self.can_run(request.only):
            return INVALID_INPUT
        self.deadline = monotonic() + request.seconds if request.seconds < INFINITY else INFINITY
        lcp.q, lcp.box, lcp.tol = q, box, request.tol
        if self.facts.min_diagonal <= 0 and drop_noise_of_zero_rows(lcp, self.cleaned_q):
            lcp.q = self.cleaned_q
        self.judge.restart()
        if start and may_keep_start and self.judge.status != SOLVED:
            self.judge.rigour = EXACT
            self.judge.consider(start)
        self.report.status = self.judge.status
        if self.judge.status != SOLVED:
            self.follow_plan(start, request)
        self.report.residual = self.judge.residual
        return self.report.status

    cdef void write(self, double* x, double* w) noexcept nogil:
        """Copies out the best point. w may be NULL."""
        memcpy(x, self.judge.points[self.judge.best], self.n * sizeof(double))
        if w:
            memcpy(w, self.judge.slacks[self.judge.best], self.n * sizeof(double))

    cdef void follow_plan(self, const double* start, const Request* request) noexcept nogil:
        cdef Report* report = &self.report
        cdef const Rows* M = &self.judge.lcp.M
        cdef Stage stage = request.only or (
            first_with_friction(&self.facts) if self.judge.lcp.cones
            else first_stage(M, &self.facts, self.judge.lcp.diagonal, start != NULL))
        cdef Py_ssize_t share, improvements
        cdef int outcome
        if request.alone and stage == NO_STAGE:
            stage = BLOCK_PIVOT
        if self.judge.lcp.cones and not (request.alone or M.indptr):
            stage = NO_STAGE if is_mostly_zeros(M, &self.facts) else stage
        while self.can_run(stage) and not self.is_late():
            share, improvements = share_of(stage, self.n), self.judge.improvements
            if request.alone and stage == LEMKE:
                share *= LAST_STAGE_SHARES
            outcome = self.attempt(stage, start, min(report.iterations + share, request.max_iter))
            report.attempts[report.tried] = Attempt(stage, outcome)
            report.tried += 1
            if self.judge.improvements > improvements:
                report.finder = stage
            if report.status == INFEASIBLE:
                if not self.judge.rules_out_all_points(self.lemke.direction):
                    report.status = self.judge.status
                return
            report.status = self.judge.status
            if self.judge.best_verdict.grade >= BEST or request.only:
                return
            if outcome == RUNNING and report.iterations >= request.max_iter:
                report.status = ITERATION_LIMIT
                return
            start = NULL  # later stages go on from the best point
            if request.alone and stage == BANDED:
                stage = BLOCK_PIVOT
            else:
                stage = stage_after(stage, outcome)
        if request.alone and self.judge.lcp.cones:
            self.alternate(request.max_iter)

    cdef void alternate(self, Py_ssize_t max_iter) noexcept nogil:
        """The rounds of _methods/friction/alternation.py, for a caller without Python."""
        cdef const double* point = NULL
        cdef Py_ssize_t index, retry
        for index in range(ROUNDS):
            retry = index + 1
            if self.facts.min_diagonal > 0:
                self.sweeps.begin(self.judge, point, PY_SSIZE_T_MAX, sweeps_in_round(self.n))
                if self.finish(CONTACT_SWEEPS, max_iter) == FINISHED:
                    break
                point, retry = self.sweeps.point, retry_in_round(index)
            self.newton.begin(self.judge, point, retry)
            if self.finish(CONTACT_NEWTON, max_iter) in (FINISHED, RUNNING):
                break
            point = self.newton.map.projected
        self.report.status = self.judge.status
        if self.judge.best_verdict.grade < BEST and self.report.iterations >= max_iter:
            self.report.status = ITERATION_LIMIT

    cdef bint can_run(self, Stage stage) noexcept nogil:
        if self.judge.lcp.cones:
            return stage == CONTACT_SWEEPS or (
                stage == CONTACT_NEWTON and self.n <= self.newton.dense_rows)
        if stage == BANDED:
            return is_narrow(&self.judge.lcp.M, &self.facts)
        if stage == NO_STAGE or self.lemke is None or self.judge.lcp.M.indptr:
            return False
        return stage != SINGLE_PIVOT or self.n <= TINY

    cdef bint is_late(self) noexcept nogil:
        return self.deadline < INFINITY and monotonic() >= self.deadline

    cdef int attempt(self, Stage stage, const double* start, Py_ssize_t end) noexcept nogil:
        """Runs a stage until its Outcome, or until the solve has taken `end` iterations."""
        self.judge.rigour = USUAL
        self.begin(stage, start)
        return self.finish(stage, end)

    cdef int finish(self, Stage stage, Py_ssize_t end) noexcept nogil:
        cdef int outcome = RUNNING
        while outcome == RUNNING and self.report.iterations < end:
            outcome = self.advance(stage, end - self.report.iterations)
            if self.judge.status == SOLVED:
                return FINISHED
            if outcome == RAY and self.judge.accepts_proof(self.lemke.direction):
                self.report.status = INFEASIBLE
            elif stage == LEMKE and outcome != RUNNING and self.judge.best_verdict.grade < BEST:
                outcome = RUNNING if self.lemke.begin_again(self.judge) else outcome
            if self.is_late():
                break
        return outcome

    cdef void begin(self, Stage stage, const double* start) noexcept nogil:
        cdef const Lcp* lcp = &self.judge.lcp
        if stage == SINGLE_PIVOT:
            self.single.begin(self.judge, start)
        elif stage == LEMKE:
            self.lemke.begin(self.judge, NULL)
        elif stage == CONTACT_SWEEPS:
            self.sweeps.begin(self.judge, start, sweeps_worth_newton(self.n), PY_SSIZE_T_MAX)
        elif stage == CONTACT_NEWTON:
            self.newton.begin(self.judge, start, 0)
        elif stage == BANDED:
            if not self.band_attached:
                self.band.attach(&lcp.M, &self.facts)
            self.band_attached = True
            self.band.begin(self.judge, start)
        else:
            if not self.block_attached:
                self.block.factor.attach(&lcp.M, is_symmetric(&lcp.M, lcp.diagonal))
            self.block_attached = True
            self.block.begin(self.judge, start)

    cdef int advance(self, Stage stage, Py_ssize_t most) noexcept nogil:
        """One slice of work. The judge sees where it ends, since that may be the best there is."""
        cdef double flops = FLOPS_BETWEEN_CLOCKS if self.deadline < INFINITY else INFINITY
        cdef Py_ssize_t steps
        cdef const double* point
        cdef int outcome
        if stage == SINGLE_PIVOT:
            steps, point = self.single.steps, self.single.basis.x
            outcome = self.single.proceed(self.judge, most)
            steps = self.single.steps - steps
        elif stage == LEMKE:
            steps, point = self.lemke.steps, self.lemke.point
            outcome = self.lemke.proceed(self.judge, most, flops)
            steps = self.lemke.steps - steps
        elif stage == CONTACT_SWEEPS:
            steps, point = self.sweeps.steps, self.sweeps.point
            outcome = self.sweeps.proceed(self.judge, most, flops)
            steps = self.sweeps.steps - steps
        elif stage == CONTACT_NEWTON:
            steps, point = self.newton.steps, self.newton.map.projected
            outcome = self.newton.proceed(self.judge, most, flops)
            steps = self.newton.steps - steps
        elif stage == BANDED:
            steps, point = self.band.steps, self.band.point
            outcome = self.band.proceed(self.judge, most, flops, PY_SSIZE_T_MAX)
            steps = self.band.steps - steps
        else:
            steps, point = self.block.steps, self.block.point
            outcome = self.block.proceed(self.judge, most, flops, PIVOT_PATIENCE)
            steps = self.block.steps - steps
        self.report.iterations += steps
        cdef bint is_last = outcome != RUNNING or steps == most or self.is_late()
        if steps and is_last and outcome != FINISHED:
            self.judge.consider(point)
        return outcome
