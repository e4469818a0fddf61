"""The one interface to a method, and the loop that drives it within a solve's limits."""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.time cimport monotonic
from libc.math cimport INFINITY

from lcpfast._kernels.core.check cimport SOLVED
from lcpfast._kernels.core.outcome cimport (
    FINISHED, OUT_OF_ITERATIONS, OUT_OF_STAGE_BUDGET, OUT_OF_TIME, RUNNING)
from lcpfast._kernels.runtime cimport optional_doubles

cdef double FLOPS_BETWEEN_POLLS = 1e9   # of Ctrl-C
cdef double FLOPS_BETWEEN_CLOCKS = 1e7  # of a small problem with a time limit; under a millisecond

SLICE_FLOPS = FLOPS_BETWEEN_POLLS
UNLIMITED = PY_SSIZE_T_MAX // 2


@cython.final
cdef class Budget:
    """The limits of a solve, which its subproblems share."""

    def __init__(self, Py_ssize_t limit=UNLIMITED, double deadline=INFINITY, progress=None):
        self.limit, self.stage_limit = limit, UNLIMITED
        self.deadline, self.progress = deadline, progress

    cpdef int outcome(self) noexcept nogil:
        """RUNNING, or the limit that has been reached."""
        if self.iterations >= self.limit:
            return OUT_OF_ITERATIONS
        if self.iterations >= self.stage_limit:
            return OUT_OF_STAGE_BUDGET
        return OUT_OF_TIME if self.deadline < INFINITY and monotonic() >= self.deadline else RUNNING


cdef class Stepper:
    cdef int start(self, Check check, const double* x0) except -1 nogil:
        """From x0, or from the check's best point if that is NULL."""
        return 0

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        """Works until an Outcome, so many iterations, or about so many flops. It counts `steps`."""
        return FINISHED


cdef class RunState:
    """What compiled code needs of a solve. An observer is a subclass that has a method `report`."""

    def __init__(self, Check check, Budget budget, bint is_observed, bint reports_each_step=False):
        self.check, self.budget = check, budget
        self.is_observed, self.reports_each_step = is_observed, reports_each_step

    cdef int drive(self, Stepper stepper, const double* x0) except -1 nogil:
        """Returns the Outcome. The check sees where it ends, which may be the best point."""
        cdef int outcome = self.budget.outcome()
        cdef bint is_brief = self.budget.deadline < INFINITY and not self.is_observed
        cdef bint has_moved = False
        cdef Py_ssize_t steps
        if outcome == RUNNING:
            stepper.start(self.check, x0)
        while outcome == RUNNING:
            steps = stepper.steps
            outcome = stepper.advance(
                self.check,
                1 if self.reports_each_step
                else min(self.budget.limit, self.budget.stage_limit) - self.budget.iterations,
                FLOPS_BETWEEN_CLOCKS if is_brief else FLOPS_BETWEEN_POLLS)
            steps = stepper.steps - steps
            self.budget.iterations += steps
            has_moved |= steps > 0 and stepper.point != NULL
            outcome = self.budget.outcome() if outcome == RUNNING else outcome
            if has_moved and outcome != FINISHED and (outcome != RUNNING or self.reports_each_step):
                self.check.consider(stepper.point, stepper.origin)
                has_moved = False
            if self.is_observed:
                with gil:
                    self.report(steps)
            elif outcome == RUNNING and self.polls_signals:
                with gil:
                    PyErr_CheckSignals()
            if self.check.status == SOLVED:
                return FINISHED
        return outcome

    def run_kernel(self, Stepper stepper, x0):
        cdef const double* start = optional_doubles(x0, self.check.lcp.M.n)
        cdef int outcome
        with nogil:
            outcome = self.drive(stepper, start)
        return outcome
