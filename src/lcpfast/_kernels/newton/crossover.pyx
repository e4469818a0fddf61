"""From a point near a solution to one that is exactly complementary, even if M is singular.

The unknowns that seem to be held are put on their bounds. The others, F, move to a nearby point
with w[F] = 0, by conjugate residuals. The preconditioner is M plus a diagonal that is tiny on F
and huge elsewhere. Taken from the interior path, it measures each gap and multiplier against
itself, so that where the solution is not unique, none is pushed through zero. Indices that end
with a wrong sign are swapped for another round.
"""
cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from lcpfast._kernels.core.residual cimport term_sizes
from lcpfast._kernels.native cimport Box, into_box, lower_at, upper_at
from lcpfast._kernels.newton.central_path cimport CentralPath
from lcpfast._kernels.newton.system cimport MAX_DIRECTIONS, NewtonSystem
from lcpfast._kernels.runtime cimport Arena, new_doubles, read_doubles, simd, write_doubles

import numpy as np

cdef double SEPARATION = 1e-9  # the diagonal on F, and its inverse elsewhere, at the most
cdef double MOST_REGULARISATION = 1e-11
# Of a row's terms, or of its side's:
cdef double ROUNDING = 1e-15
cdef double CONVERGED = 1e-14
cdef double NEARLY_RIGHT = 1e-9  # a wrong sign that the check may pass
cdef double SWAPPING_ERROR = 1e-12  # beyond this the signs mean nothing
# Of the work that q does. On an ill-conditioned M a tiny w can hide a wrong answer, but v @ w not.
cdef double NEGLIGIBLE_WORK = 1e-10
cdef enum:
    RESTARTS = 6


@cython.final
cdef class Crossover:
    """`project` leaves in `found` the points that are worth an offer."""

    cdef NewtonSystem system
    cdef Arena arena
    cdef double* v
    cdef double* w
    cdef double* scales    # of the rows
    cdef double* barrier   # multiplier / gap
    cdef double* reserve   # the last point on the way that was nearly a solution
    cdef signed char[::1] is_free
    cdef bint has_reserve
    cdef double error, leeway, wrongness
    cdef Py_ssize_t wrong, wrong_before
    cdef readonly list found

    def __init__(self, NewtonSystem system):
        cdef Py_ssize_t n = system.n
        self.system, self.arena, self.is_free = system, Arena(), np.empty(n, np.int8)
        self.v = self.arena.doubles(5 * n)
        self.w, self.scales = self.v + n, self.v + 2 * n
        self.barrier, self.reserve = self.v + 3 * n, self.v + 4 * n

    @property
    def free(self):
        return np.asarray(self.is_free).view(bool)

    def start_at(self, v, double leeway):
        """A point that is off by less than `leeway` will do, if none is exact."""
        cdef const double* given = read_doubles(v, self.system.n)
        cdef const Box* box = &self.system.lcp.box
        cdef Py_ssize_t i
        for i in range(self.system.n):
            self.v[i] = into_box(box, i, given[i])
            self.is_free[i] = lower_at(box, i) < self.v[i] < upper_at(box, i)
            self.barrier[i] = 0
        self.system.measure_sizes(self.v)
        self.wrong, self.leeway = self.system.n + 1, leeway

    def start_on(self, CentralPath path, double leeway):
        cdef Py_ssize_t i, k
        cdef double* nearest = self.w
        for i in range(self.system.n):
            self.v[i] = into_box(&self.system.lcp.box, i, path.point.v[i])
            self.is_free[i], self.barrier[i], nearest[i] = self.system.moving[i], 0, INFINITY
        for k in range(path.bounds.count):
            i = path.bounds.index[k]
            self.barrier[i] += path.point.multiplier[k] / path.point.gap[k]
            if path.held[k] > 0 and path.point.gap[k] < nearest[i]:
                self.v[i], self.is_free[i] = path.bounds.value[k], False
                nearest[i] = path.point.gap[k]
        self.wrong, self.leeway = self.system.n + 1, leeway

    def project(self):
        cdef Py_ssize_t n = self.system.n
        with nogil:
            self.factor()
            self.converge()
            self.wrong_before, self.wrong = self.wrong, self.count_wrong(False)
        self.found = []
        if self.error < CONVERGED and self.wrongness < NEARLY_RIGHT:
            self.found.append(copy_of(self.v, n))
        elif self.has_reserve:
            self.found.append(copy_of(self.reserve, n))

    def swap(self):
        """Prepares another round, and returns whether that is promising."""
        if not (0 < self.wrong <= self.wrong_before and self.error < SWAPPING_ERROR):
            return False
        self.count_wrong(True)
        return True

    cdef int factor(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef double stiffness[2]
        cdef int side
        for side in range(self.system.sides):
            stiffness[side] = self.system.stiffness(side)
        for i in range(self.system.n):
            side = self.system.side[i]
            if self.is_free[i]:
                self.system.shift[i] = min(self.barrier[i], SEPARATION * stiffness[side]) + min(
                    self.system.regularisation[side], MOST_REGULARISATION) * stiffness[side]
            else:
                self.system.shift[i] = max(self.barrier[i], stiffness[side] / SEPARATION)
        return self.system.factor()

    cdef void weigh_rows(self) noexcept nogil:
        """Each by its own terms, but a row of mere noise by a fraction of its side's."""
        cdef double* weights = self.system.weights
        cdef double largest[2]
        cdef Py_ssize_t i
        for i in range(self.system.n):
            self.scales[i] = term_sizes(&self.system.lcp, i, self.v)
            weights[i] = self.scales[i] * self.is_free[i]
        self.system.largest_by_side(weights, largest)
        cdef double least = 1e-6 * max(largest[0], largest[1], 1e-100)
        for i in range(self.system.n):
            self.scales[i] += 1e-3 * max(largest[self.system.side[i]], least)
            weights[i] = self.is_free[i] / self.scales[i]

    cdef int converge(self) except -1 nogil:
        cdef Py_ssize_t n = self.system.n, i
        cdef double before = INFINITY, longest
        cdef int restart
        self.has_reserve = False
        for restart in range(RESTARTS + 1):
            self.system.slack(self.v, self.w)
            self.weigh_rows()
            for i in range(n):
                self.system.residual[i] = -self.w[i] * self.system.weights[i]
            self.system.begin_refinement()
            self.error, longest = self.system.norm, 10 * max(simd().largest_magnitude(self.v, n), 1)
            self.keep_if_nearly_right(self.error)
            if not ROUNDING < self.error < 0.3 * before or restart == RESTARTS:
                return 0
            before = self.error
            while self.system.refine(NULL, longest, self.v):
                if self.system.norm < max(ROUNDING / 2, 1e-12 * before) or (
                        self.system.count > 2 and self.system.shrinkage > 0.95
                        or self.system.count == MAX_DIRECTIONS):
                    break
                if self.system.norm < self.leeway:
                    self.system.slack(self.v, self.w)
                    self.keep_if_nearly_right(self.system.norm)

    cdef void keep_if_nearly_right(self, double error) noexcept nogil:
        cdef double gap = 0, work = 0
        cdef Py_ssize_t i
        if not error < self.leeway:
            return
        for i in range(self.system.n):
            gap += fabs(self.v[i] * self.w[i]) * self.is_free[i]
            work += fabs(self.v[i] * self.system.lcp.q[i])
        self.count_wrong(False)
        if gap <= NEGLIGIBLE_WORK * work and self.wrongness < self.leeway:
            memcpy(self.reserve, self.v, self.system.n * sizeof(double))
            self.has_reserve = True

    cdef Py_ssize_t count_wrong(self, bint swap) noexcept nogil:
        """The indices whose signs are wrong beyond rounding. `wrongness` is that of the worst."""
        cdef const Box* box = &self.system.lcp.box
        cdef Py_ssize_t count = 0, i
        cdef double by
        self.wrongness = 0
        for i in range(self.system.n):
            if self.is_free[i]:
                by = fabs(self.v[i] - into_box(box, i, self.v[i]))
                by /= self.system.size[self.system.side[i]]
            else:
                by = self.w[i] if self.v[i] > lower_at(box, i) else -self.w[i]
                by *= self.system.moving[i] / self.scales[i]
            self.wrongness, count = max(self.wrongness, by), count + (by > ROUNDING)
            if swap and by > ROUNDING:
                self.v[i], self.is_free[i] = into_box(box, i, self.v[i]), not self.is_free[i]
        return count


cdef object copy_of(const double* v, Py_ssize_t n):
    copy = new_doubles(n)
    memcpy(write_doubles(copy, n), v, n * sizeof(double))
    return copy
