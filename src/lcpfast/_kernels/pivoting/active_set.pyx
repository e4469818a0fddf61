"""The one active-set loop: solve on the free set, swap the wrong indices, repeat.

partition.pyx has the rule for swapping. A subclass brings the linear solve. The loop gives up after
`stall_limit` steps without a new low in the number of wrong indices or, if its solves are inexact,
without a better point.
"""
cimport cython
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport SOLUTION, TRIAL, Check
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, RUNNING, SLOW
from lcpfast._kernels.core.residual cimport accurate_slack
from lcpfast._kernels.runtime cimport simd, write_doubles

from numpy import empty

cdef enum:
    STALL_LIMIT = 12  # after which block pivoting gives way to Lemke's method


cdef class ActiveSet(Stepper):
    def __init__(self, Py_ssize_t n):
        self.arena, self.partition, self.stall_limit = Arena(), Partition(n), STALL_LIMIT
        self.point, self.w = self.arena.doubles(n), self.arena.doubles(n)
        self.step, self.change_of_w = self.arena.doubles(n), self.arena.doubles(n)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        cdef const double* start = x0 if x0 else check.points[check.best]
        memcpy(self.point, start, check.lcp.M.n * sizeof(double))
        self.partition.begin(&check.lcp, start, NULL if x0 else check.slacks[check.best])
        self.steps = self.idle_steps = 0
        # On a fine mesh, a wrong free set leaves a small residual.
        self.origin = TRIAL if self.checks_each_step else SOLUTION
        return 0

    cdef int solve_free_block(self, const Lcp* lcp, double* flops) except -1 nogil:
        """Makes w zero on the free set, and lowers `flops` by those that it takes.

        It sets `point`; or, while the partition is refining, `step`, from an accurate `w`. It
        returns FINISHED, BAD_PIVOT, or RUNNING if it must be called again.
        """
        return BAD_PIVOT

    cdef void find_slack(self, const Lcp* lcp) noexcept nogil:
        """Sets w for the point, at least in the rows at a bound."""
        cdef Py_ssize_t i
        simd().multiply_rows(&lcp.M, 0, lcp.M.n, self.point, self.w)
        for i in range(lcp.M.n):
            self.w[i] += lcp.q[i]

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t end = self.steps + iterations, improvements
        cdef int outcome = RUNNING
        while outcome == RUNNING and self.steps < end and flops > 0:
            outcome, improvements = self.solve_free_block(lcp, &flops), check.improvements
            if outcome != FINISHED:
                return outcome
            self.steps += 1
            if self.partition.refinements:
                simd().multiply_rows(&lcp.M, 0, lcp.M.n, self.step, self.change_of_w)
                simd().add_multiple(lcp.M.n, 1, self.change_of_w, self.w)
            elif self.checks_each_step and check.consider(self.point, self.origin):
                return FINISHED
            else:
                self.find_slack(lcp)
            if not self.is_inexact:
                outcome = self.partition.review(
                    check, self.point, self.step, self.w, self.stall_limit)
            elif not check.is_finished():
                self.partition.swap(lcp, self.point, self.w)
                self.idle_steps = 0 if check.improvements > improvements else self.idle_steps + 1
                outcome = RUNNING if self.idle_steps < self.stall_limit else SLOW
        return outcome


@cython.final
cdef class HostedActiveSet(ActiveSet):
    """With a FreeBlockSolver of _methods/pivoting/block_pivot.py for its linear solves."""

    cdef object solver, x, slack, change

    def __init__(self, Py_ssize_t n, solver):
        ActiveSet.__init__(self, 0)
        self.solver, self.is_inexact, self.checks_each_step = solver, solver.is_inexact, True
        self.partition, self.change_of_w = Partition(n), self.arena.doubles(n)
        self.x, self.slack, self.change = empty((3, n))
        self.point, self.w = write_doubles(self.x, n), write_doubles(self.slack, n)
        self.step = write_doubles(self.change, n)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        self.partition.suit(check.lcp.M.n, check.lcp.facts)
        return ActiveSet.start(self, check, x0)

    cdef int solve_free_block(self, const Lcp* lcp, double* flops) except -1 nogil:
        flops[0] = 0
        self.partition.pin(lcp, self.point)
        if self.partition.refinements:
            accurate_slack(lcp, self.point, self.w)
        with gil:
            if self.partition.refinements:
                self.change[:] = self.solver.correction(self.partition.free, self.slack)
            else:
                self.origin = self.solver.solve(self.partition.free, self.x, self.slack)
        return FINISHED

    cdef void find_slack(self, const Lcp* lcp) noexcept nogil:
        pass  # the solver has set it
