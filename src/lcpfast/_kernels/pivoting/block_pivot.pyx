"""The linear solves of block pivoting on a dense matrix."""
from libc.string cimport memset

from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.matrix cimport MatrixView, is_symmetric
from lcpfast._kernels.core.outcome cimport FINISHED, FREE
from lcpfast._kernels.core.residual cimport accurate_slack
from lcpfast._kernels.runtime cimport simd

cdef enum:
    FLOPS_PER_ENTRY = 20  # a product is bound by memory: its time in flops of a factorisation
    OVERHEAD_ROWS = 10    # the fixed cost of a step, as extra rows


cdef class BlockPivot(ActiveSet):
    """Keeps its factor from one problem to the next."""

    def __init__(self, MatrixView matrix, bint symmetric):
        ActiveSet.__init__(self, matrix.rows.n)
        self.factor, self.rows = Factor(matrix, symmetric), self.arena.indices(matrix.rows.n)
        self.is_attached = True

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        if not self.is_attached:
            self.factor.attach(&check.lcp.M, is_symmetric(&check.lcp.M, check.lcp.diagonal))
        self.is_attached, self.planned = True, False
        return ActiveSet.start(self, check, x0)

    cdef int solve_free_block(self, const Lcp* lcp, double* flops) except -1 nogil:
        cdef Py_ssize_t n = lcp.M.n, i
        cdef const signed char* side = self.partition.side
        cdef bint x_is_zero = True
        if not self.planned:
            # Pins inherit the conditioning of a larger block: refine without them.
            self.factor.plan(side, self.partition.refinements < 2)
            self.planned = True
        cdef int outcome = self.factor.proceed(flops)
        if outcome != FINISHED:
            return outcome
        self.planned = False
        flops[0] -= <double>FLOPS_PER_ENTRY * (n + OVERHEAD_ROWS) * (n + OVERHEAD_ROWS)
        self.partition.pin(lcp, self.point)
        if self.partition.refinements:
            accurate_slack(lcp, self.point, self.w)
            memset(self.step, 0, n * sizeof(double))
            self.factor.correct(side, self.w, self.step)
            return FINISHED
        for i in range(n):
            if side[i] == FREE:
                self.point[i] = 0
            x_is_zero &= self.point[i] == 0
        self.find_rows_of_slack(lcp, True, x_is_zero)
        self.factor.correct(side, self.w, self.point)
        return FINISHED

    cdef void find_slack(self, const Lcp* lcp) noexcept nogil:
        self.find_rows_of_slack(lcp, False, False)

    cdef void find_rows_of_slack(self, const Lcp* lcp, bint of_free, bint x_is_zero) noexcept nogil:
        cdef Py_ssize_t count = 0, i, k
        for i in range(lcp.M.n):
            self.rows[count] = i
            count += (self.partition.side[i] == FREE) == of_free
        if not x_is_zero:
            simd().multiply_chosen(&lcp.M, self.rows, count, self.point, self.w)
        for k in range(count):
            i = self.rows[k]
            self.w[i] = lcp.q[i] if x_is_zero else self.w[i] + lcp.q[i]
