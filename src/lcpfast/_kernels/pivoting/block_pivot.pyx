"""Block principal pivoting on a dense matrix."""
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FREE, RUNNING
from lcpfast._kernels.core.residual cimport accurate_slack
from lcpfast._kernels.runtime cimport optional_doubles, simd, write_doubles

from numpy import empty

cdef enum:
    FLOPS_PER_ENTRY = 20  # a product is bound by memory: its time in flops of a factorisation


cdef class BlockPivot:
    """Keeps its factor from one problem to the next."""

    def __init__(self, MatrixView matrix, bint symmetric):
        cdef Py_ssize_t n = matrix.rows.n
        self.factor, self.partition = Factor(matrix, symmetric), Partition(n)
        self.x = empty(n)
        self.point = write_doubles(self.x, n)
        self.w, self.rows = self.factor.arena.doubles(n), self.factor.arena.indices(n)
        self.step, self.change_of_w = self.factor.arena.doubles(n), self.factor.arena.doubles(n)

    cdef void begin(self, Judge judge, const double* x0) noexcept nogil:
        """Starts from x0, or from the judge's best point if that is NULL."""
        cdef const double* start = x0 if x0 else judge.points[judge.best]
        memcpy(self.point, start, judge.lcp.M.n * sizeof(double))
        self.partition.begin(&judge.lcp, start, NULL if x0 else judge.slacks[judge.best])
        self.steps, self.planned = 0, False

    cdef void update_slack(self, Judge judge, bint of_free, bint x_is_zero) noexcept nogil:
        cdef Py_ssize_t count = 0, i, k
        for i in range(judge.lcp.M.n):
            self.rows[count] = i
            count += (self.partition.side[i] == FREE) == of_free
        if not x_is_zero:
            simd().multiply_chosen(&judge.lcp.M, self.rows, count, self.point, self.w)
        for k in range(count):
            i = self.rows[k]
            self.w[i] = judge.lcp.q[i] if x_is_zero else self.w[i] + judge.lcp.q[i]

    cdef void solve_free_block(self, Judge judge) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint x_is_zero = True
        self.partition.pin(&judge.lcp, self.point)
        for i in range(judge.lcp.M.n):
            if self.partition.side[i] == FREE:
                self.point[i] = 0
            x_is_zero &= self.point[i] == 0
        self.update_slack(judge, True, x_is_zero)
        self.factor.correct(self.partition.side, self.w, self.point)
        self.update_slack(judge, False, False)

    cdef void refine(self, Judge judge) noexcept nogil:
        """Sets the step that makes w zero on the free set, and the w that it leads to."""
        cdef Py_ssize_t n = judge.lcp.M.n, i
        self.partition.pin(&judge.lcp, self.point)
        accurate_slack(&judge.lcp, self.point, self.w)
        memset(self.step, 0, n * sizeof(double))
        self.factor.correct(self.partition.side, self.w, self.step)
        simd().multiply_rows(&judge.lcp.M, 0, n, self.step, self.change_of_w)
        for i in range(n):
            self.w[i] += self.change_of_w[i]

    cdef int proceed(
        self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience
    ) noexcept nogil:
        """Works until an outcome, `steps` steps, or about `budget` flops."""
        cdef int outcome
        cdef Py_ssize_t n = judge.lcp.M.n, end = self.steps + steps
        while self.steps < end and budget > 0:
            if not self.planned:
                # Pins inherit the conditioning of a larger block: refine without them.
                self.factor.plan(self.partition.side, self.partition.refinements < 2)
                self.planned = True
            outcome = self.factor.extend(&budget)
            if outcome == BAD_PIVOT or outcome == RUNNING:
                return outcome
            if self.partition.refinements:
                self.refine(judge)
            else:
                self.solve_free_block(judge)
            self.steps, self.planned = self.steps + 1, False
            budget -= FLOPS_PER_ENTRY * (n + 10.0) * (n + 10.0)
            outcome = self.partition.review(judge, self.point, self.step, self.w, patience)
            if outcome != RUNNING:
                return outcome
        return RUNNING

    def start(self, Judge judge, x0):
        self.begin(judge, optional_doubles(x0, judge.lcp.M.n))

    def advance(self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience):
        cdef int outcome
        with nogil:
            outcome = self.proceed(judge, steps, budget, patience)
        return outcome
