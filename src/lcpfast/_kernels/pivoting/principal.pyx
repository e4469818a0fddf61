"""The loop of block principal pivoting: solve on the free set, swap the wrong indices, repeat.

partition.pyx has the rule for swapping. A subclass brings the linear solve.
"""
from libc.string cimport memcpy

from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, RUNNING
from lcpfast._kernels.core.verdict cimport EXACTING
from lcpfast._kernels.runtime cimport optional_doubles, simd, write_doubles

from numpy import empty


cdef class PrincipalPivot:
    def __init__(self, Py_ssize_t n):
        self.arena, self.partition, self.x = Arena(), Partition(n), empty(n)
        self.point, self.w = write_doubles(self.x, n), self.arena.doubles(n)
        self.step, self.change_of_w = self.arena.doubles(n), self.arena.doubles(n)

    cdef void begin(self, Judge judge, const double* x0) noexcept nogil:
        """Starts from x0, or from the judge's best point if that is NULL."""
        cdef const double* start = x0 if x0 else judge.points[judge.best]
        memcpy(self.point, start, judge.lcp.M.n * sizeof(double))
        self.partition.begin(&judge.lcp, start, NULL if x0 else judge.slacks[judge.best])
        self.steps = 0

    cdef int solve_free_block(self, const Lcp* lcp, double* budget) noexcept nogil:
        """Makes w zero on the free set, and lowers the budget by the flops that it takes.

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

    cdef void find_slack_after_step(self, const Lcp* lcp) noexcept nogil:
        cdef Py_ssize_t i
        simd().multiply_rows(&lcp.M, 0, lcp.M.n, self.step, self.change_of_w)
        for i in range(lcp.M.n):
            self.w[i] += self.change_of_w[i]

    cdef int proceed(
        self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience
    ) noexcept nogil:
        """Works until an outcome, `steps` steps, or about `budget` flops."""
        cdef Py_ssize_t end = self.steps + steps
        cdef int outcome = RUNNING
        while outcome == RUNNING and self.steps < end and budget > 0:
            outcome = self.solve_free_block(&judge.lcp, &budget)
            if outcome != FINISHED:
                return outcome
            self.steps += 1
            if self.checks_each_step:
                judge.rigour = EXACTING  # on a fine mesh, a wrong free set leaves a small residual
            if self.partition.refinements:
                self.find_slack_after_step(&judge.lcp)
            elif self.checks_each_step and judge.consider(self.point):
                return FINISHED
            else:
                self.find_slack(&judge.lcp)
            outcome = self.partition.review(judge, self.point, self.step, self.w, patience)
        return outcome

    def start(self, Judge judge, x0):
        self.begin(judge, optional_doubles(x0, judge.lcp.M.n))

    def advance(self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience):
        cdef int outcome
        with nogil:
            outcome = self.proceed(judge, steps, budget, patience)
        return outcome
