"""Newton's method on the map of smoothing.pyx, while its width e and its proximal term p fall.

Each (e, p, centre) is a subproblem. Once it is solved well enough the centre moves, and e and p are
cut, by more if it was easy. One that resists raises p, under which it has one solution even
where M is singular and the friction is high.
"""
cimport cython
from libc.math cimport INFINITY, fabs, fmod, isfinite, pow
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport SOLUTION
from lcpfast._kernels.core.outcome cimport FINISHED, RUNNING, SLOW
from lcpfast._kernels.friction.smoothing cimport evaluate, project, stretch
from lcpfast._kernels.friction.linear_system cimport USELESS_START
from lcpfast._kernels.native cimport clip
from lcpfast._kernels.runtime cimport simd

cdef enum:
    HALVINGS = 12
    INNER_STEPS = 10  # on one subproblem
    # Steps without a halved residual: from afar, in a retry, and once it is below NEAR. There M's
    # least eigenvalues move x a long way, past one contact after another.
    STALL_LIMIT = 15
    RETRY_STALL_LIMIT = 40
    NEAR_STALL_LIMIT = 100

cdef double NEAR = 1e-4
cdef double FIRST_WIDTH = 1e-2     # of the start's error
cdef double LEAST_WIDTH = 1e-24    # of the unit, which is the error of the trivial guess
cdef double PROXIMAL = 0.1         # over the width in that unit, at first
cdef double LEAST_PROXIMAL = 1e-13
cdef double PROXIMAL_RISE = 5
cdef double RISE = 3               # of the norm, that a step may cause
cdef double GAIN = 0.1             # on its first norm, that ends a subproblem
cdef double DRIFT = 10             # widths of error, above which e waits for the centre to move
cdef double GOLDEN_RATIO = 0.618033988749895


@cython.final
cdef class SmoothingNewton(Stepper):
    def __init__(self, Py_ssize_t capacity, ContactSystem system):
        cdef Arena arena = Arena()
        self.arena, self.system, self.map.terms = arena, system, &system.terms
        self.map.projected = self.point = arena.doubles(capacity)
        self.map.values, self.map.centre = arena.doubles(capacity), arena.doubles(capacity)
        self.map.stretches, self.map.mu = arena.doubles(capacity), arena.doubles(capacity)
        self.x, self.slack = arena.doubles(capacity), arena.doubles(capacity)
        self.step, self.image = arena.doubles(capacity), arena.doubles(capacity)
        self.trial, self.trial_slack = arena.doubles(capacity), arena.doubles(capacity)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        return self.begin(check, x0, self.retry)

    cdef int begin(self, Check check, const double* start, Py_ssize_t retry) except -1 nogil:
        """Each retry takes another first width."""
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t n = lcp.M.n
        cdef Smoothed* map = &self.map
        self.system.prepare(lcp)
        stretch(lcp, map)
        map.width, map.proximal = 1e-150, 0
        simd().clip_all(n, NULL, &lcp.box, self.x)
        self.recentre(check)
        self.unit = map.largest
        memcpy(self.x, start if start else check.points[check.best], n * sizeof(double))
        self.recentre(check)
        if not map.largest < USELESS_START * self.unit:
            simd().clip_all(n, NULL, &lcp.box, self.x)
            self.recentre(check)
        map.width = clip(FIRST_WIDTH * map.largest, LEAST_WIDTH * self.unit, self.unit)
        if retry:  # spread evenly over the decades between that and the unit
            map.width *= pow(self.unit / map.width, fmod(retry * GOLDEN_RATIO, 1))
        map.proximal = max(PROXIMAL * map.width / self.unit, LEAST_PROXIMAL)
        self.recentre(check)
        project(lcp, map, self.x, self.slack)
        self.steps, self.waited, self.least = 0, 0, INFINITY
        self.stall_limit = RETRY_STALL_LIMIT if retry else STALL_LIMIT
        return 0

    cdef int recentre(self, Check check) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        check.multiply(self.x, self.slack)
        simd().add_multiple(lcp.M.n, 1, lcp.q, self.slack)
        memcpy(self.map.centre, self.x, lcp.M.n * sizeof(double))
        self.norm = self.first_norm = evaluate(lcp, &self.map, self.x, self.slack)
        self.inner = 0
        return 0

    cdef double search_line(self, const Lcp* lcp) noexcept nogil:
        """Moves against the step, and returns by what fraction of it."""
        cdef Py_ssize_t i
        cdef double fraction = 1, norm
        for _ in range(HALVINGS):
            for i in range(lcp.M.n):
                self.trial[i] = self.x[i] - fraction * self.step[i]
                self.trial_slack[i] = self.slack[i] - fraction * self.image[i]
            norm = evaluate(lcp, &self.map, self.trial, self.trial_slack)
            if norm < RISE * self.norm:
                self.x, self.trial, self.norm = self.trial, self.x, norm
                self.slack, self.trial_slack = self.trial_slack, self.slack
                return fraction
            fraction /= 2
        return 0

    cdef int adapt(self, Check check, double before, double fraction) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef Smoothed* map = &self.map
        cdef double cut = 0.1 if self.inner <= 2 else 0.2 if self.inner < 5 else 0.5, drift = 0
        cdef Py_ssize_t i
        if fraction and (self.norm <= GAIN * self.first_norm or map.largest < map.width):
            if self.inner == 1 and fraction == 1 and self.norm < GAIN * before:
                cut = 0.01
            for i in range(lcp.M.n):
                drift = max(drift, map.terms.scales[i] * fabs(self.x[i] - map.centre[i]))
            if map.largest + map.proximal * drift < DRIFT * map.width:
                map.width = max(cut * map.width, LEAST_WIDTH * self.unit)
            map.proximal = max(cut * map.proximal, LEAST_PROXIMAL)
            self.recentre(check)
        elif self.inner >= INNER_STEPS or not fraction:
            map.proximal = clip(PROXIMAL_RISE * map.proximal, PROXIMAL * map.width / self.unit, 1)
            self.recentre(check)
        return 0

    cdef int take_step(self, Check check) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        self.system.factor(lcp)
        memcpy(self.step, self.map.values, lcp.M.n * sizeof(double))
        self.system.solve(lcp.M.n, self.step)
        check.multiply(self.step, self.image)
        cdef double before = self.norm, fraction = self.search_line(lcp)
        self.steps, self.inner = self.steps + 1, self.inner + 1
        self.adapt(check, before, fraction)
        project(lcp, &self.map, self.x, self.slack)
        check.consider(self.point, SOLUTION)  # a step sheds the error of a start
        if check.is_finished():
            return FINISHED
        self.waited += 1
        if check.last_residual < self.least / 2:
            self.least, self.waited = check.last_residual, 0
        if self.least < NEAR:
            self.stall_limit = NEAR_STALL_LIMIT
        return RUNNING if self.waited < self.stall_limit and isfinite(self.norm) else SLOW

    cdef int advance(self, Check check, Py_ssize_t most, double flops) except -1 nogil:
        cdef Py_ssize_t n = check.lcp.M.n
        cdef int outcome = RUNNING
        while outcome == RUNNING and most > 0 and flops > 0:
            most, flops = most - 1, flops - <double>n * n * n
            outcome = self.take_step(check)
        return outcome
