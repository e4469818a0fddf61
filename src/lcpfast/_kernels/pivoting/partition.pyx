"""Which indices are free and which at a bound, and the rule by which block pivoting swaps them.

While the number of wrong indices keeps reaching new lows, all are swapped. After `block_tries`
steps without a new low, only the worse ones are; in the end only the last one is, which is
Murty's rule and cannot cycle on a P-matrix.

A sign is wrong only beyond the rounding of its own row. If none is, and yet the point fails the
check, the steps go on as iterative refinement: from w in twice the precision, with exact signs.
"""
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport fabs, isinf

from lcpfast._kernels.core.check cimport SOLUTION, add_exactly
from lcpfast._kernels.core.outcome cimport (
    AT_LOWER, AT_UPPER, FINISHED, FREE, ROUNDING, RUNNING, STALLED)
from lcpfast._kernels.core.residual cimport term_sizes
from lcpfast._kernels.core.verdict cimport BEST
from lcpfast._kernels.native cimport Box, lower_at, upper_at
from lcpfast._kernels.runtime cimport read_doubles

import numpy as np

cdef enum:
    BLOCK_TRIES = 3
    PARTIAL_TRIES = 50
    MAX_REFINEMENTS = 12    # of one free set; near singularity each gains only a digit
    REFINING_STALLS = 60    # exact signs can chase the noise of a singular block for ever

cdef double SIGN_ROUNDING = 32 * DBL_EPSILON  # of a row's terms


cdef inline double violation(
    const Lcp* lcp, Py_ssize_t i, signed char side, const double* x, const double* w
) noexcept nogil:
    cdef double lower = lower_at(&lcp.box, i), upper = upper_at(&lcp.box, i)
    if side == FREE:
        return max(lower - x[i], x[i] - upper)
    if lower == upper:
        return 0
    return (w[i] if side == AT_UPPER else -w[i]) / lcp.row_max[i]


cdef inline bint is_rounding(
    const Lcp* lcp, Py_ssize_t i, signed char side, double amount, const double* x
) noexcept nogil:
    cdef double weight = fabs(lcp.diagonal[i]) if side == FREE else lcp.row_max[i]
    return weight > 0 and amount * weight <= SIGN_ROUNDING * term_sizes(lcp, i, x)


cdef class Partition:
    def __init__(self, Py_ssize_t n):
        self.sides = np.zeros(2 * n + 1, np.int8)
        cdef signed char[::1] view = self.sides
        self.side, self.is_wrong, self.block_tries = &view[0], &view[n], BLOCK_TRIES
        self.sides = self.sides[:n]

    cdef void suit(self, Py_ssize_t n, const Facts* facts) noexcept nogil:
        """On a Z-matrix block steps are monotone, however many indices stay wrong."""
        cdef bint is_z_matrix = facts.min_diagonal > 0 and facts.positivity <= 0
        self.block_tries = BLOCK_TRIES + (n if is_z_matrix else 0)

    cdef void begin(self, const Lcp* lcp, const double* x, const double* w) noexcept nogil:
        """Takes the sides from x and, if w is given, frees those that it pulls off a bound."""
        cdef Py_ssize_t n = lcp.M.n, i
        cdef signed char* side = self.side
        cdef Box box = lcp.box  # a copy, which stores to side cannot alias
        for i in range(n):
            side[i] = (
                AT_LOWER if x[i] <= lower_at(&box, i)
                else AT_UPPER if x[i] >= upper_at(&box, i) else FREE)
        if w:
            for i in range(n):
                if violation(lcp, i, side[i], x, w) > 0:
                    side[i] = FREE
        self.fewest, self.stalls, self.refinements = n + 1, 0, 0

    cdef void pin(self, const Lcp* lcp, double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(lcp.M.n):
            if self.side[i] != FREE:
                x[i] = (
                    lower_at(&lcp.box, i) if self.side[i] == AT_LOWER else upper_at(&lcp.box, i))

    cdef Py_ssize_t swap(self, const Lcp* lcp, const double* x, const double* w) noexcept nogil:
        """Returns how many indices were wrong. Only the w of those at a bound is read."""
        cdef Py_ssize_t n = lcp.M.n, wrong = 0, last = 0, i
        cdef double plain = 0, threshold = 0, total = 0, amount
        for i in range(0 if self.refinements else n):
            plain += SIGN_ROUNDING * fabs(x[i])  # beyond this, no row's terms need a look
        for i in range(n):
            amount = violation(lcp, i, self.side[i], x, w)
            self.is_wrong[i] = amount > DBL_MIN and (
                amount > plain or not is_rounding(lcp, i, self.side[i], amount, x))
            if self.is_wrong[i]:
                wrong, total, last = wrong + 1, total + amount, i
        if wrong == 0:
            return 0
        self.stalls = 0 if wrong < self.fewest else self.stalls + 1
        self.fewest = min(self.fewest, wrong)
        cdef bint only_last = self.stalls > self.block_tries + PARTIAL_TRIES
        if self.stalls > self.block_tries and not (only_last or isinf(total)):
            threshold = 0.999 * total / wrong
        for i in range(last if only_last else 0, last + 1):
            if self.is_wrong[i] and (
                    threshold == 0 or violation(lcp, i, self.side[i], x, w) > threshold):
                self.side[i] = (
                    FREE if self.side[i] != FREE
                    else AT_LOWER if x[i] < lower_at(&lcp.box, i) else AT_UPPER)
        return wrong

    cdef int review(
        self, Check check, double* x, double* step, const double* w, Py_ssize_t stall_limit
    ) except -1 nogil:
        """Ends a step that solved for the free set, and returns the Outcome.

        While refining, the solution is x + step, and is rounded into x. w is that of the solution.
        """
        if self.refinements:
            add_exactly(check.lcp.M.n, x, step)
            if check.consider_sum(x, step, SOLUTION):
                return FINISHED
            if check.last_verdict.grade == BEST and self.refinements > 1:
                return ROUNDING
        if self.swap(&check.lcp, x, w):
            self.refinements = min(self.refinements, 1)
            if self.refinements and self.stalls > min(stall_limit, <Py_ssize_t>REFINING_STALLS):
                return ROUNDING
            return STALLED if self.stalls > stall_limit else RUNNING
        if not self.refinements:
            if check.consider(x, SOLUTION):  # x is now fixed by its free set, wherever it started
                return FINISHED
            self.fewest = check.lcp.M.n + 1
        self.refinements += 1
        return ROUNDING if self.refinements > MAX_REFINEMENTS else RUNNING

    @property
    def free(self):
        return self.sides == FREE


def misplaced(Check check, free, x, w):
    """The indices that are wrong if these are free, and the others where x has them."""
    cdef Py_ssize_t n = len(x)
    cdef Partition partition = Partition(n)
    partition.begin(&check.lcp, read_doubles(x, n), NULL)
    partition.sides[free] = FREE
    partition.swap(&check.lcp, read_doubles(x, n), read_doubles(w, n))
    return np.array(<signed char[:n]>partition.is_wrong, bool)
