"""Mehrotra's predictor and corrector on the path of barrier.pyx, with a local cure for its folds.

With redundant contacts that slide, the path turns back in many places, each of a few bodies. The
Newton system is nearly singular there, and the step collapses. Then the contacts that block it are
lifted off their bounds, so that they pass the fold by another way, and those that feed the unstable
mode with negative work lag behind their slip for a few steps. The rest of the pile goes on.
"""
cimport cython
from libc.math cimport INFINITY, fabs, fmod, pow, sqrt

from lcpfast._kernels.core.check cimport SOLUTION
from lcpfast._kernels.core.cones cimport Cones
from lcpfast._kernels.core.outcome cimport FINISHED, RUNNING, SLOW
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.verdict cimport tolerance
from lcpfast._kernels.friction.barrier cimport (
    Pair, Place, linearise, move, open_barrier, prepay, settle, take_direction, write_point,
    write_rounded, write_wanted_slack)
from lcpfast._kernels.friction.linear_system cimport Terms
from lcpfast._kernels.native cimport clip, into_box
from lcpfast._kernels.runtime cimport simd

# Steps without a halved residual. Once that is small, smoothing Newton steps finish sooner.
cdef int STALL_LIMIT = 400, NEAR_STALL_LIMIT = 40
cdef double SMALL_RESIDUAL = 1e-7

# The gap is the mean product of a pair, which starts near 1. The values were fitted to piles of
# spheres, boxes and capsules; a factor of two in any of them changes little.
cdef double LEAST_REACH = 0.88, MOST_REACH = 0.98  # of the way to the boundary
cdef double FASTEST_CUT = 0.02    # of the gap, in one step
cdef double LEAST_PRODUCT = 0.05  # of the gap
cdef double LEAST_GAP = 1e-28
cdef double DRIFT_GAP = 0.3       # of the proximal term's work, below which the gap waits for it
cdef double NEAR = 10             # times the root of the gap: a room that rounding closes
cdef double PREPAID = 0.45        # of the predictor's turn
cdef double LONG_STEP = 0.7, SHORT_STEP = 0.4
cdef double BOOST = 3             # of a short step, for the contacts that allow it

# The proximal term is a power of the gap, times a caution that follows the length of the steps.
cdef double POWER = 0.36
cdef double LEAST_CAUTION = 5e-6, MOST_CAUTION = 0.0135, CAUTION_FACTOR = 4.5
# Without row exchanges, a smaller floor costs the solves their digits. Only a drift is worth that.
cdef double USUAL_FLOOR = 3e-9, LOWEST_FLOOR = 1e-12, HIGHEST_FLOOR = 1e-4
cdef double LATE = 3e-5              # a gap over that floor, from which a drift shows
cdef double REFINED_PROXIMAL = 1e-6  # below this, a solve needs a step of refinement

cdef double BLOCKING_STEP = 0.3   # a contact that allows no more is lifted,
cdef double BLOCKING_SHARE = 0.15  # unless it blocks much less than the worst
cdef double LIFT = 1.5            # times the root of the gap
cdef double MOST_LIFT = 15_000    # of the gap, that a product may gain
cdef double LEAST_GROWTH = 0.5, MOST_GROWTH = 15  # of the gap, by all the lifts of a step
cdef double CULPRIT_SHARE = 0.1   # of the most negative work
cdef double LAG_PER_CURVATURE = 30, MOST_LAG = 0.2, LAG_DECAY = 0.15
cdef double GOLDEN_RATIO = 0.618033988749895


cdef bint is_nearly_solved(Check check) noexcept nogil:
    return check.residual < SMALL_RESIDUAL


cdef inline Pair* pair_at(Place* places, Py_ssize_t k) noexcept nogil:
    return &places[k // 2].above if k % 2 else &places[k // 2].below


cdef inline void lift(Pair* pair, double rise, double most) noexcept nogil:
    if pair.y:
        pair.x, pair.y = pair.x + min(rise, most / pair.y), pair.y + min(rise, most / pair.x)


cdef inline void keep_product(Pair* pair, double least) noexcept nogil:
    if pair.y and pair.x * pair.y < least:
        if max(pair.x, pair.y) < sqrt(least):
            pair.x = pair.y = sqrt(least)
        elif pair.x < pair.y:
            pair.x = least / pair.y
        else:
            pair.y = least / pair.x


@cython.final
cdef class ContactInterior(Stepper):
    """It takes no start."""

    def __init__(self, Py_ssize_t capacity, ContactSystem system):
        cdef Arena arena = Arena()
        self.arena, self.system, self.barrier.terms = arena, system, &system.terms
        self.barrier.places = <Place*>arena.take(capacity * sizeof(Place))
        self.point, self.slack = arena.doubles(capacity), arena.doubles(capacity)
        self.step, self.image = arena.doubles(capacity), arena.doubles(capacity)
        self.shortfall, self.scratch = arena.doubles(capacity), arena.doubles(capacity)
        self.origin = SOLUTION

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef const Terms* terms = &self.system.terms
        cdef double size = 0, w
        cdef Py_ssize_t i
        self.system.prepare(lcp)
        simd().clip_all(lcp.M.n, NULL, &lcp.box, self.point)
        check.multiply(self.point, self.slack)
        for i in range(lcp.M.n):  # the largest move that the trivial guess calls for
            w = (self.slack[i] + lcp.q[i]) / (terms.scales[i] * terms.w_scales[i])
            w = into_box(&lcp.box, i, self.point[i] - w) - self.point[i]
            size = max(size, fabs(w) * terms.scales[i])
        self.barrier.lcp, self.size = lcp, size or 1
        self.pairs = open_barrier(&self.barrier, size or 1)
        self.gap, self.caution, self.floor = self.mean_product() or 1, MOST_CAUTION, USUAL_FLOOR
        self.steps, self.waited, self.least = 0, 0, INFINITY
        self.barrier.proximal, self.stride, self.harmless = 0, 0, tolerance(lcp) / 5
        return 0

    cdef double mean_product(self) noexcept nogil:
        cdef const Pair* pair
        cdef double total = 0
        cdef Py_ssize_t k
        for k in range(2 * self.barrier.lcp.M.n):
            pair = pair_at(self.barrier.places, k)
            total += pair.x * pair.y
        return total / max(self.pairs, 1)

    cdef void aim_at(self, double product, double curvature) noexcept nogil:
        cdef Pair* pair
        cdef Py_ssize_t k
        for k in range(2 * self.barrier.lcp.M.n):
            pair = pair_at(self.barrier.places, k)
            if pair.y:
                pair.rest = product - pair.x * pair.y
                pair.rest -= curvature * pair.dx * pair.dy if curvature else 0

    cdef double find_direction(self, Check check, bint is_final) except -1 nogil:
        """Returns the inverse of the longest step along it."""
        cdef const Cones* cones = check.lcp.cones
        cdef const Terms* terms = &self.system.terms
        cdef Py_ssize_t n = check.lcp.M.n, i
        cdef int passes = 2 if is_final and self.barrier.proximal < REFINED_PROXIMAL else 1
        cdef double* change = self.point
        write_wanted_slack(&self.barrier, self.shortfall)
        for i in range(n):
            self.shortfall[i], self.step[i] = self.shortfall[i] - self.slack[i], 0
        self.system.apply(cones, self.shortfall, change)
        for _ in range(passes):
            self.system.solve(n, change)
            simd().add_multiple(n, 1, change, self.step)
            check.multiply(self.step, self.image)
            for i in range(n):
                self.scratch[i] = self.shortfall[i] - self.image[i] + terms.shifts[i] * self.step[i]
            self.system.apply(cones, self.scratch, change)
            for i in range(n):  # unlike the solve, D keeps the digits of a tiny change
                self.scratch[i] = change[i] / terms.scales[i]
                change[i] -= terms.scales[i] * self.step[i]
        return take_direction(&self.barrier, self.scratch, self.slack, self.image)

    cdef void relieve(self, double block) noexcept nogil:
        """After a short step."""
        cdef const Cones* cones = self.barrier.lcp.cones
        cdef Place* places = self.barrier.places
        cdef Place* head
        cdef double least_work = 0, lifted = 1
        cdef Py_ssize_t c, k
        block = min(max(1 / BLOCKING_STEP, BLOCKING_SHARE * block), block)
        for c in range(cones.groups):
            head = places + cones.starts[c]
            least_work = min(least_work, head.work) if c < cones.contacts else least_work
            lifted += (head.block >= block) * (cones.starts[c + 1] - cones.starts[c])
        # It varies, or else the steps would fall into a cycle.
        cdef double growth = LEAST_GROWTH * pow(
            MOST_GROWTH / LEAST_GROWTH, fmod(self.steps * GOLDEN_RATIO, 1))
        cdef double most = self.gap * min(MOST_LIFT, growth * self.pairs / lifted)
        cdef double lag = -LAG_PER_CURVATURE * least_work / (self.size * self.stride) ** 2
        for c in range(cones.groups):
            head = places + cones.starts[c]
            if head.work < CULPRIT_SHARE * least_work:
                head.lag = min(head.lag + min(MOST_LAG, lag), 1)
            for k in range(2 * cones.starts[c], 2 * cones.starts[c + 1] * (head.block >= block)):
                lift(pair_at(places, k), LIFT * sqrt(self.gap), most)

    cdef void adapt(self, Check check, double length) noexcept nogil:
        """Sets the proximal term's caution and floor.

        Redundant forces drift at a rate of their unbalanced velocity over that term. A drift that
        the tolerance can ignore is stopped, since it turns the forces; any other is sped up.
        """
        cdef const Lcp* lcp = &check.lcp
        cdef double drive = self.barrier.proximal * simd().largest_magnitude(self.step, lcp.M.n)
        if not SHORT_STEP <= length <= LONG_STEP:
            self.caution *= CAUTION_FACTOR if length < SHORT_STEP else 1 / CAUTION_FACTOR
            self.caution = clip(self.caution, LEAST_CAUTION, MOST_CAUTION)
        if check.last_residual < tolerance(lcp) or (self.floor > USUAL_FLOOR and self.waited > 4):
            self.harmless = min(self.harmless, drive / lcp.scale / 2)
        if length < SHORT_STEP:
            self.floor = min(self.floor, USUAL_FLOOR)
        elif length > LONG_STEP and self.waited > 1 and drive < self.harmless * lcp.scale:
            self.floor = min(self.floor * 10, HIGHEST_FLOOR)
        elif length > LONG_STEP and self.waited > 1 and self.gap < LATE * self.floor:
            self.floor = clip(self.floor / 10, LOWEST_FLOOR, USUAL_FLOOR)

    cdef void recentre(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(2 * self.barrier.lcp.M.n):
            keep_product(pair_at(self.barrier.places, k), LEAST_PRODUCT * self.gap)
        for k in range(self.barrier.lcp.cones.groups):
            settle(&self.barrier, k)

    cdef int take_step(self, Check check) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef const double* scales = self.system.terms.scales
        cdef Py_ssize_t i
        cdef double drift = DRIFT_GAP * self.barrier.proximal * self.stride * self.stride
        self.barrier.proximal = max(self.caution * pow(self.gap, POWER), self.floor)
        write_point(&self.barrier, self.point)
        check.multiply(self.point, self.slack)
        simd().add_multiple(lcp.M.n, 1, lcp.q, self.slack)
        linearise(&self.barrier)
        self.system.factor(lcp)
        self.aim_at(0, 0)
        cdef double length = 1 / max(self.find_direction(check, False), 1)
        cdef double cut = max((1 - length) ** 2, FASTEST_CUT)
        self.aim_at(max(cut * self.gap, min(self.gap, drift)), length)
        prepay(&self.barrier, PREPAID * length * length)
        cdef double block = self.find_direction(check, True)
        cdef double reach = LEAST_REACH + (MOST_REACH - LEAST_REACH) / max(block, 1)
        self.steps, self.stride, length = self.steps + 1, 0, reach / max(block, reach)
        for i in range(lcp.M.n):
            self.stride = max(self.stride, fabs(self.step[i]) * scales[i] / self.size)
        if length > 0:
            move(&self.barrier, clip(BOOST * length, length, max(length, LONG_STEP)), reach)
        for i in range(lcp.cones.contacts):
            self.barrier.places[lcp.cones.starts[i]].lag *= LAG_DECAY
        if length < SHORT_STEP:
            self.relieve(block)
        self.recentre()
        self.gap = self.mean_product() or cut * self.gap
        write_rounded(&self.barrier, NEAR * sqrt(self.gap), self.point)
        check.consider(self.point, SOLUTION)
        if check.is_finished():
            return FINISHED
        self.waited += 1
        self.adapt(check, length)
        if check.last_residual < self.least / 2:
            self.least, self.waited = check.last_residual, 0
        cdef int limit = NEAR_STALL_LIMIT if self.least < SMALL_RESIDUAL else STALL_LIMIT
        return RUNNING if LEAST_GAP < self.gap < INFINITY and self.waited < limit else SLOW

    cdef int advance(self, Check check, Py_ssize_t most, double flops) except -1 nogil:
        cdef Py_ssize_t n = check.lcp.M.n
        cdef int outcome = RUNNING
        while outcome == RUNNING and most > 0 and flops > 0:
            most, flops = most - 1, flops - <double>n * n * n
            outcome = self.take_step(check)
        return outcome
