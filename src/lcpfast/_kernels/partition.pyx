"""Which indices are free and which at a bound, and the rule by which block pivoting swaps them.

While the number of wrong indices keeps reaching new lows, all are swapped. After `block_tries`
steps without a new low, only the worse ones are; in the end only the last one is, which is
Murty's rule and cannot cycle on a P-matrix.
"""
from libc.math cimport isinf

from lcpfast._kernels.check cimport Judge, sign_slack
from lcpfast._kernels.native cimport Box, lower_at, upper_at
from lcpfast._kernels.runtime cimport optional_doubles, read_doubles, write_doubles

import numpy as np

cdef enum:
    BLOCK_TRIES = 3
    PARTIAL_TRIES = 50


cdef inline double violation(
    const Lcp* lcp, Py_ssize_t i, signed char side, const double* x, const double* w
) noexcept nogil:
    cdef double lower = lower_at(&lcp.box, i), upper = upper_at(&lcp.box, i)
    if side == FREE:
        return max(lower - x[i], x[i] - upper)
    if lower == upper:
        return 0
    return (w[i] if side == AT_UPPER else -w[i]) / lcp.row_max[i]


cdef class Partition:
    def __init__(self, Py_ssize_t n):
        self.sides = np.zeros(n + 1, np.int8)
        cdef signed char[::1] view = self.sides
        self.side, self.block_tries = &view[0], BLOCK_TRIES
        self.sides = self.sides[:n]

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
        self.fewest, self.stalls = n + 1, 0

    cdef void pin(self, const Lcp* lcp, double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(lcp.M.n):
            if self.side[i] != FREE:
                x[i] = (
                    lower_at(&lcp.box, i) if self.side[i] == AT_LOWER else upper_at(&lcp.box, i))

    cdef Py_ssize_t swap(self, const Lcp* lcp, const double* x, const double* w) noexcept nogil:
        """Returns how many indices were wrong. Only the w of those at a bound is read."""
        cdef Py_ssize_t n = lcp.M.n, wrong = 0, last = 0, i
        cdef double threshold = sign_slack(lcp), amount, total = 0
        for i in range(n):
            amount = violation(lcp, i, self.side[i], x, w)
            if amount > threshold:
                wrong, total, last = wrong + 1, total + amount, i
        if wrong == 0:
            return 0
        self.stalls = 0 if wrong < self.fewest else self.stalls + 1
        self.fewest = min(self.fewest, wrong)
        if self.stalls > self.block_tries and not isinf(total):
            threshold = max(threshold, 0.999 * total / wrong)
        if self.stalls > self.block_tries + PARTIAL_TRIES:
            threshold = 0
        for i in range(last if threshold == 0 else 0, last + 1):
            if violation(lcp, i, self.side[i], x, w) > threshold:
                self.side[i] = (
                    FREE if self.side[i] != FREE
                    else AT_LOWER if x[i] < lower_at(&lcp.box, i) else AT_UPPER)
        return wrong

    def start(self, Judge judge, x, w=None):
        cdef Py_ssize_t n = judge.lcp.M.n
        self.begin(&judge.lcp, read_doubles(x, n), optional_doubles(w, n))

    def move_to_bounds(self, Judge judge, x):
        self.pin(&judge.lcp, write_doubles(x, judge.lcp.M.n))

    def exchange(self, Judge judge, x, w):
        cdef Py_ssize_t n = judge.lcp.M.n
        return self.swap(&judge.lcp, read_doubles(x, n), read_doubles(w, n))

    @property
    def free(self):
        return self.sides == FREE
