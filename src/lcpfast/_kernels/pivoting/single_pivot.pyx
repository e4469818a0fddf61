"""Single principal pivots on the whole tableau of a tiny dense M; native/single_pivot.h pivots."""
from libc.float cimport DBL_EPSILON
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.check cimport SOLUTION, Check
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, RUNNING
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.verdict cimport tolerance
from lcpfast._kernels.native cimport into_box, lower_at, upper_at
from lcpfast._kernels.runtime cimport simd

MAX_ROWS = TINY

# A violation below this fraction of the tolerated one is left alone. If that hides a row, the check
# says so, and block pivoting takes over.
cdef double FRACTION_OF_TOL = 0.01
cdef double LOOSEST_SLACK = 1e-12


cdef double slack_for(double tol) noexcept nogil:
    """The violation that is not worth a pivot, over the residual's scale."""
    return max(min(FRACTION_OF_TOL * tol, LOOSEST_SLACK), DBL_EPSILON)


cdef class SinglePivot(Stepper):
    """Only the basis lasts from one call of `advance` to the next; the tableau is built anew."""

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        """Takes the sides from x0, or from the trivial guess if that is NULL."""
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t i
        simd().clip_all(lcp.M.n, x0, &lcp.box, self.basis.x)
        memset(self.basis.is_free, 0, TINY)
        self.steps, self.start_is_due, self.point = 0, False, self.basis.x
        for i in range(lcp.M.n if x0 else 0):
            self.basis.is_free[i] = lower_at(&lcp.box, i) < x0[i] < upper_at(&lcp.box, i)
            self.start_is_due |= self.basis.is_free[i]
        return 0

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        """Freeing the indices of a start counts as one pivot."""
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t n = lcp.M.n, steps = min(iterations, <Py_ssize_t>flops // (TINY * TINY)), i
        for i in range(n if self.steps or self.start_is_due else 0):
            if self.basis.is_free[i]:
                self.basis.x[i] = into_box(&lcp.box, i, 0)
        if simd().largest_magnitude(self.basis.x, n) == 0:
            memcpy(self.w, lcp.q, n * sizeof(double))
        else:
            simd().multiply_rows(&lcp.M, 0, n, self.basis.x, self.w)
            for i in range(n):
                self.w[i] += lcp.q[i]
        self.steps += self.start_is_due + simd().single_pivot(
            &lcp.M, lcp.row_max, &lcp.box, slack_for(tolerance(lcp)) * lcp.scale, self.w,
            steps - self.start_is_due, &self.basis)
        self.start_is_due = False
        if not self.basis.is_final:
            return BAD_PIVOT if self.basis.met_bad_pivot else RUNNING
        check.consider(self.basis.x, SOLUTION)
        return FINISHED
