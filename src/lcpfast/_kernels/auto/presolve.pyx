"""Takes out of a problem what no scaling could balance, and takes the answer back.

A zero row is settled by the sign of its q. A limit such as 1e20, in a row or in a bound, is left
out in the hope that it does not bind. The check then sees the answer on the problem as given.
"""
cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport SOLUTION, TRIAL
from lcpfast._kernels.core.residual cimport Lcp, bound_pushed_to, is_distant, is_stand_in
from lcpfast._kernels.core.verdict cimport room_for_tail
from lcpfast._kernels.native cimport STAND_IN, lower_at, upper_at
from lcpfast._kernels.runtime cimport simd, write_doubles

from numpy import empty


cdef inline bint is_settled_zero_row(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    return lcp.row_max[i] <= DBL_MIN and lcp.q[i] != 0 and isfinite(bound_pushed_to(lcp, i))


cdef bint has_any_to_take_out(const Lcp* lcp) noexcept nogil:
    cdef Py_ssize_t n = lcp.M.n, i
    for i in range(n if lcp.box.step else 1):
        if is_stand_in(lcp, lower_at(&lcp.box, i)) or is_stand_in(lcp, upper_at(&lcp.box, i)):
            return True
    if lcp.facts.min_diagonal <= 0 or simd().largest_magnitude(lcp.q, n) >= STAND_IN:
        for i in range(n):
            if is_distant(lcp, i) or is_settled_zero_row(lcp, i):
                return True
    return False


@cython.final
cdef class Presolve:
    """While it is applied, the check's problem has the q, lower and upper of `vectors`."""

    cdef int reserve(self, Py_ssize_t n) except -1:
        self.vectors = empty((3, n))
        self.memory = write_doubles(self.vectors, 0)
        return 0

    cdef int apply(self, Check check) except -1 nogil:
        cdef Lcp* lcp = &check.lcp
        cdef Py_ssize_t n = lcp.M.n, i
        if not has_any_to_take_out(lcp):
            return 0
        if not self.memory:
            with gil:
                self.reserve(n)
        cdef double* q = self.memory
        cdef double* lower = q + n
        cdef double* upper = lower + n
        self.given_q, self.given_box, self.is_exact = lcp.q, lcp.box, True
        for i in range(n):
            q[i], lower[i], upper[i] = lcp.q[i], lower_at(&lcp.box, i), upper_at(&lcp.box, i)
            if is_distant(lcp, i) or is_settled_zero_row(lcp, i):
                self.is_exact &= is_settled_zero_row(lcp, i)
                q[i], lower[i], upper[i] = 0, bound_pushed_to(lcp, i), bound_pushed_to(lcp, i)
            elif lower[i] < upper[i]:
                if lower[i] < 0 and is_stand_in(lcp, lower[i]):
                    lower[i], self.is_exact = -INFINITY, False
                if upper[i] > 0 and is_stand_in(lcp, upper[i]):
                    upper[i], self.is_exact = INFINITY, False
        lcp.q, lcp.box, self.is_applied = q, Box(lower, upper, 1), True
        return check.restart()

    cdef int undo(self, Check check) except -1 nogil:
        cdef Lcp* lcp = &check.lcp
        cdef Py_ssize_t n = lcp.M.n
        cdef double* x = self.memory
        cdef double* tail = x + n if check.best_has_tail else NULL
        cdef const double* certificate = check.certificate
        cdef bint was_finished = check.is_finished()
        memcpy(x, check.points[check.best], n * sizeof(double))
        if tail:
            memcpy(tail, room_for_tail(lcp), n * sizeof(double))
        lcp.q, lcp.box, self.is_applied = self.given_q, self.given_box, False
        check.restart()
        check.consider_sum(x, tail, SOLUTION if was_finished else TRIAL)
        self.is_exact &= not (was_finished or certificate)
        if certificate:
            check.claim_infeasible(certificate)
        return 0
