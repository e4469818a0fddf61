"""Sweeps and Newton steps in turn, each from where the other ended.

With redundant contacts and high friction, Newton's method stalls among near-solutions, and sweeps
creep. But sweeps drift the right way, and even a failed Newton run does much of their work.
"""
cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX

from lcpfast._kernels.core.outcome cimport FINISHED, RUNNING, SLOW
from lcpfast._kernels.friction.block_sweeps cimport sweeps_worth_newton
from lcpfast._kernels.runtime cimport simd

cdef enum:
    ROUNDS = 60     # most take under ten
    COLD_ROUND = 6  # by then it may be the start that is in the way
    NEWTON_RUN = 3  # what one that fails costs, in units of sweeps_worth_newton


@cython.final
cdef class Alternation(Stepper):
    def __init__(self, ContactSweeps sweeps, SmoothingNewton newton):
        self.sweeps, self.newton = sweeps, newton

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        self.round = 0
        self.begin_round(check, x0 if x0 else check.points[check.best])
        return 0

    cdef int begin_round(self, Check check, const double* x) except -1 nogil:
        cdef Py_ssize_t n = check.lcp.M.n
        if self.round == COLD_ROUND and check.is_warm:
            simd().clip_all(n, NULL, &check.lcp.box, self.newton.point)
        if self.sweeps.suits(&check.lcp):
            self.sweeps.begin(check, x, PY_SSIZE_T_MAX, NEWTON_RUN * sweeps_worth_newton(n))
            self.current = <void*>self.sweeps
        else:
            self.newton.begin(check, x, self.round + 1)
            self.current = <void*>self.newton
        return 0

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        cdef Py_ssize_t before = (<Stepper>self.current).steps
        cdef int outcome = (<Stepper>self.current).advance(check, iterations, flops)
        self.steps += (<Stepper>self.current).steps - before
        self.point, self.origin = (<Stepper>self.current).point, (<Stepper>self.current).origin
        if outcome != SLOW:
            return outcome
        if check.consider(self.point, self.origin):
            return FINISHED
        if self.current == <void*>self.sweeps:
            # Every third round smooths more, to leave a near-solution that the others return to.
            self.newton.begin(check, self.point, self.round // 3 + 1 if self.round % 3 == 2 else 0)
            self.current = <void*>self.newton
            return RUNNING
        self.round += 1
        if self.round == ROUNDS:
            return SLOW
        self.begin_round(check, self.point)
        return RUNNING
