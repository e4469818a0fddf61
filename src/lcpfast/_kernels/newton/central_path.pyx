"""Predictor-corrector steps along the central path of a scaled problem.

For v >= 0 with multipliers z, Newton's step towards M v + q = z and v * z = target solves

    (M + diag(z / v) + proximal) dv = target / v - (M v + q).

The predictor has the target 0. If it would cut the mean product from mu to mu', the corrector has
the target (mu' / mu)**3 mu, less the predictor's dv * dz. Gondzio's corrector then pulls in the
products that keep the step short. Upper bounds add terms of the same kind.

The proximal term is centred on the iterate and falls with mu.

References
----------
Mehrotra (1992), On the implementation of a primal-dual interior point method.
Gondzio (1996), Multiple centrality corrections in a primal-dual method for linear programming.
Pougkakiotis and Gondzio (2021), An interior point-proximal method of multipliers for convex
quadratic programming.
"""
cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from lcpfast._kernels.core.outcome cimport FINISHED, RAY, RUNNING, STALLED
from lcpfast._kernels.native cimport clip
from lcpfast._kernels.newton.regularisation cimport adapt_regularisation, refine_step
from lcpfast._kernels.newton.divergence cimport consider_ray
from lcpfast._kernels.newton.starts cimport list_bounds, start_cold, start_larger, start_warm
from lcpfast._kernels.runtime cimport read_doubles, simd, write_doubles

import numpy as np

cdef double PROXIMAL = 1e-8  # of mu, at the size of v: a bound 1e4 times as far away
cdef double LEAST_PROXIMAL = 1e-16, MOST_PROXIMAL = 1e-6
cdef double ROUNDING = 1e-15
cdef double SOLVE_TOL = 1e-2  # of the dual_residual, or of what mu is worth
cdef double HOLD = 1e-2       # of `stuck`; a mu far below it would jam the path
cdef double JAMMED = 0.6      # of the dual_residual, left after the recent steps
cdef double RAY_DOUBT = 1e-2
cdef double GROWTH = 3        # of a side, which prompts a look for a ray
cdef double SMALLEST_ERROR = 1e-30, LARGEST_SIZE = 1e18
# The errors from which a crossover is tried, if the predictor leaves no bound in doubt and if it
# does. A linear program's doubts pass in a few more steps, but a quadratic one's may never.
cdef double CLEAR_LINEAR = 1e-4, DOUBTFUL_LINEAR = 1e-13
cdef double CLEAR_QUADRATIC = 1e-2, DOUBTFUL_QUADRATIC = 1e-7
cdef enum:
    STALL_LIMIT = 40  # iterations in which the error must halve


cdef Point new_point(Arena arena, Py_ssize_t n) except *:
    cdef double* memory = arena.doubles(5 * n)
    return Point(memory, memory + n, memory + 3 * n)


@cython.final
cdef class CentralPath:
    def __init__(self, NewtonSystem system):
        cdef Py_ssize_t n = system.n
        cdef Arena arena = Arena()
        self.system, self.arena, self.ray = system, arena, np.empty(n)
        self.bounds.index, self.bounds.sign = arena.indices(2 * n), arena.doubles(2 * n)
        self.bounds.value, self.point = arena.doubles(2 * n), new_point(arena, n)
        self.step.change, self.step.targets = new_point(arena, n), arena.doubles(2 * n)
        self.trial.change, self.trial.targets = new_point(arena, n), arena.doubles(2 * n)
        self.dual_residual, self.diagonal = arena.doubles(n), arena.doubles(n)
        self.lag, self.inverse_gap = arena.doubles(2 * n), arena.doubles(2 * n)
        self.rhs, self.held = arena.doubles(n), arena.doubles(2 * n)
        self.best_ray.y = write_doubles(self.ray, n)

    def start(self, v=None):
        """For the problem that the system has been posed, cold or from v."""
        cdef bint is_warm = v is not None
        self.steps = 0
        if is_warm:
            memcpy(self.point.v, read_doubles(v, self.system.n), self.system.n * sizeof(double))
        self.progress = Progress(0, 0, INFINITY, INFINITY, 0, [1, 1], [1, 1, 1, 1], 1, INFINITY,
                                 RAY_DOUBT, 0, 0)
        with nogil:
            list_bounds(self.system, &self.bounds)
            if is_warm:
                start_warm(self.system, &self.bounds, self.point)
            else:
                start_cold(self.system, &self.bounds, self.point)
            self.measure()

    def advance(self, Py_ssize_t most):
        """Up to `most` steps. FINISHED asks for a crossover, and RAY for a try at a certificate."""
        cdef int outcome = RUNNING
        most += self.steps
        with nogil:
            while outcome == RUNNING and self.steps < most:
                self.iterate()
                outcome = self.outcome()
        return outcome

    @property
    def v(self):
        return np.array(<double[:self.system.n]>self.point.v)

    @property
    def mean_product(self):
        return self.progress.mean

    @property
    def ray_noise(self):
        return self.best_ray.noise

    def snapped(self, double weight=1):
        """v, moved onto each bound whose weighted multiplier exceeds its gap."""
        cdef double[::1] v = self.v, strongest = np.zeros(self.system.n)
        cdef Py_ssize_t i, k
        for k in range(self.bounds.count):
            i = self.bounds.index[k]
            if weight * self.point.multiplier[k] > max(self.point.gap[k], strongest[i]):
                v[i], strongest[i] = self.bounds.value[k], weight * self.point.multiplier[k]
        return np.asarray(v)

    cdef int measure(self) except -1 nogil:
        """The residuals at the point, its error, and how well the next systems must be solved."""
        cdef const Bounds* bounds = &self.bounds
        cdef const double* size = self.system.size
        cdef Py_ssize_t i, k
        cdef double largest[2]
        cdef double terms[2]
        cdef double dual_residual = 0, lag = 0
        cdef int side
        self.system.slack(self.point.v, self.dual_residual)
        self.system.measure_sizes(self.point.v)
        for side in range(2):
            for k in range(bounds.starts[side], bounds.starts[side + 1]):
                i, self.inverse_gap[k] = bounds.index[k], 1 / self.point.gap[k]
                self.dual_residual[i] -= bounds.sign[k] * self.point.multiplier[k]
                self.lag[k] = bounds.sign[k] * (self.point.v[i] - bounds.value[k])
                self.lag[k] -= self.point.gap[k]
                lag = max(lag, fabs(self.lag[k]) * min(self.inverse_gap[k], 1 / size[side]))
        for i in range(self.system.n):
            self.dual_residual[i] *= self.system.moving[i]
            self.rhs[i] = self.system.lcp.diagonal[i] * self.point.v[i]
        self.system.largest_by_side(self.dual_residual, largest)
        self.system.largest_by_side(self.rhs, terms)
        cdef double mean = simd().dot(self.point.gap, self.point.multiplier, bounds.count)
        mean /= max(bounds.count, 1)
        for side in range(self.system.sides):
            terms[side] = max(terms[side], size[self.system.other(side)])
            dual_residual = max(dual_residual, largest[side] / terms[side])
            self.accuracy.tolerance[side] = max(
                SOLVE_TOL * max(largest[side], 0.1 * mean / size[side]), ROUNDING * terms[side])
        self.progress.mean, self.progress.last_dual_residual = mean, self.progress.dual_residual
        self.progress.dual_residual = max(largest[0], largest[1])
        self.error = max(dual_residual, lag)
        # Once the residuals are down to rounding, the products alone tell the progress.
        self.error = max(
            self.error if self.error > 100 * ROUNDING else 0,
            mean / (size[0] * size[self.system.other(0)]))
        return 0

    cdef int factor(self) except -1 nogil:
        cdef double proximal[2]
        cdef double regularisation[2]
        cdef Py_ssize_t i, k
        cdef int side
        for side in range(self.system.sides):
            proximal[side] = PROXIMAL * self.progress.mean / self.system.size[side] ** 2
            proximal[side] = clip(proximal[side], LEAST_PROXIMAL, MOST_PROXIMAL)
            proximal[side] *= not self.system.is_definite
            regularisation[side] = self.system.regularisation[side] * self.system.stiffness(side)
        for i in range(self.system.n):
            self.diagonal[i] = proximal[self.system.side[i]]
        for k in range(self.bounds.count):
            self.diagonal[self.bounds.index[k]] += self.point.multiplier[k] * self.inverse_gap[k]
        for i in range(self.system.n):
            self.system.shift[i] = self.diagonal[i] + regularisation[self.system.side[i]]
        return self.system.factor()

    cdef int aim(self, Step* step, bint is_refined) except -1 nogil:
        """Newton's step to the targets, and how much of it keeps each group positive."""
        cdef const Bounds* bounds = &self.bounds
        cdef Point point = self.point, change = step.change
        cdef const double* inverse_gap = self.inverse_gap
        cdef double steepest[2]
        cdef double of_gaps, of_multipliers
        cdef Py_ssize_t i, k
        cdef int side
        for i in range(self.system.n):
            self.rhs[i] = -self.dual_residual[i]
        for k in range(bounds.count):
            self.rhs[bounds.index[k]] += bounds.sign[k] * (
                (step.targets[k] - point.multiplier[k] * self.lag[k]) * inverse_gap[k]
                - point.multiplier[k])
        self.system.precondition(self.rhs, change.v)
        if is_refined:
            refine_step(self.system, self.diagonal, self.rhs, change.v, &self.accuracy)
        steepest[0] = steepest[1] = 1e-9
        for side in range(self.system.sides):
            of_gaps = of_multipliers = 0
            for k in range(bounds.starts[side], bounds.starts[side + 1]):
                change.gap[k] = bounds.sign[k] * change.v[bounds.index[k]] + self.lag[k]
                change.multiplier[k] = (
                    step.targets[k] - point.multiplier[k] * change.gap[k]
                ) * inverse_gap[k] - point.multiplier[k]
                of_gaps = max(of_gaps, -change.gap[k] * inverse_gap[k])
                if -change.multiplier[k] > of_multipliers * point.multiplier[k]:
                    of_multipliers = -change.multiplier[k] / point.multiplier[k]
            steepest[side] = max(steepest[side], of_gaps)
            i = self.system.other(side)
            steepest[i] = max(steepest[i], of_multipliers)
        step.lengths[0], step.lengths[1] = 1 / steepest[0], 1 / steepest[self.system.sides - 1]
        return 0

    cdef double predict(self) except? -1 nogil:
        """Sets the corrector's targets, and returns the fraction of the mean product they keep."""
        cdef const Bounds* bounds = &self.bounds
        cdef Point point = self.point, change = self.step.change
        cdef double left = 0, mean = self.progress.mean, own, other
        cdef Py_ssize_t k
        cdef int side
        for k in range(bounds.count):
            self.step.targets[k] = 0
        self.aim(&self.step, self.error < 1e-5 or not bounds.count)
        self.undecided = 0
        for side in range(self.system.sides):
            own = min(self.step.lengths[side], 1)
            other = min(self.step.lengths[self.system.other(side)], 1)
            for k in range(bounds.starts[side], bounds.starts[side + 1]):
                left += (point.gap[k] + own * change.gap[k]) * (
                    point.multiplier[k] + other * change.multiplier[k])
                # The relative changes add up to -1, and the one that is to vanish takes it all.
                self.held[k] = -1 - 2 * change.gap[k] * self.inverse_gap[k]
                self.undecided += fabs(self.held[k]) < 0.5
        if not bounds.count:
            return 0
        cdef double centring = clip(left / bounds.count / mean, 0, 1) ** 3
        centring = max(centring, min(HOLD * self.progress.stuck / mean, 0.9))
        # After a short predictor its second-order term misleads, so it is regularised.
        own = min(1, 3 * self.step.lengths[0], 3 * self.step.lengths[1])
        for k in range(bounds.count):
            self.step.targets[k] = centring * mean - own * change.gap[k] * change.multiplier[k]
        return centring

    cdef int correct(self, double centring) except -1 nogil:
        cdef const Bounds* bounds = &self.bounds
        cdef Point point = self.point
        cdef double centre = max(centring, 0.01) * self.progress.mean, own, other, product
        cdef Py_ssize_t k
        cdef int side
        self.aim(&self.step, True)
        if shorter(&self.step) <= 0.9:
            for side in range(self.system.sides):
                own = min(1.5 * self.step.lengths[side] + 0.1, 1)
                other = min(1.5 * self.step.lengths[self.system.other(side)] + 0.1, 1)
                for k in range(bounds.starts[side], bounds.starts[side + 1]):
                    product = (point.gap[k] + own * self.step.change.gap[k]) * (
                        point.multiplier[k] + other * self.step.change.multiplier[k])
                    self.trial.targets[k] = self.step.targets[k] + max(
                        clip(product, centre / 10, 10 * centre) - product, -10 * centre)
            self.aim(&self.trial, True)
            if worth(&self.trial) > 1.02 * worth(&self.step):
                self.step, self.trial = self.trial, self.step
        for side in range(2):
            self.step.lengths[side] *= 1 - clip(centring, 1e-4, 1e-2)
        return 0

    cdef void equalise_lengths(self) noexcept nogil:
        """Unequal steps suit a linear program, but unbalance the rows that have a diagonal."""
        cdef double* lengths = self.step.lengths
        cdef double* extra = self.rhs
        cdef double* image = self.system.work
        cdef double least = shorter(&self.step), worst = 0
        cdef int longer = lengths[1] > lengths[0]
        cdef Py_ssize_t i
        if not self.system.has_diagonal[longer] or lengths[longer] == least:
            return
        for i in range(self.system.n):
            extra[i] = self.step.change.v[i] * (self.system.side[i] == longer)
        self.system.multiply(extra, image)
        for i in range(self.system.n):
            if self.system.side[i] == longer and self.system.moving[i]:
                worst = max(worst, fabs(
                    (1 - least) * self.dual_residual[i] + (lengths[longer] - least) * image[i]))
        if worst > max(1 - 0.9 * least, 1.5 * (1 - least)) * self.progress.dual_residual:
            lengths[longer] = least

    cdef bint is_jammed(self) noexcept nogil:
        cdef Progress* progress = &self.progress
        cdef double left = 1
        cdef int k
        progress.recent[progress.since_start % RECENT_STEPS] = 1 - shorter(&self.step)
        progress.since_start += 1
        for k in range(RECENT_STEPS):
            left *= progress.recent[k]
        return progress.since_start >= RECENT_STEPS and left > JAMMED and progress.untouched > 1e-9

    cdef void move(self) noexcept nogil:
        cdef const double* lengths = self.step.lengths
        cdef Point point = self.point, change = self.step.change
        cdef Py_ssize_t i, k
        cdef int side
        for i in range(self.system.n):
            point.v[i] += lengths[self.system.side[i]] * change.v[i]
        for side in range(self.system.sides):
            for k in range(self.bounds.starts[side], self.bounds.starts[side + 1]):
                point.gap[k] += lengths[side] * change.gap[k]
            for k in range(self.bounds.starts[side], self.bounds.starts[side + 1]):
                point.multiplier[k] += lengths[self.system.other(side)] * change.multiplier[k]
        self.progress.untouched *= 1 - shorter(&self.step)

    cdef int iterate(self) except -1 nogil:
        self.factor()
        cdef double centring = self.predict()
        if self.bounds.count:
            self.correct(centring)
        self.step.lengths[0] = min(self.step.lengths[0], 1)
        self.step.lengths[1] = min(self.step.lengths[1], 1)
        self.equalise_lengths()
        self.progress.stuck = adapt_regularisation(self.system, &self.accuracy)
        if self.is_jammed():
            start_larger(self.system, &self.bounds, self.point, self.step.change)
            self.progress.since_start, self.progress.untouched = 0, 1
            self.progress.best_error = INFINITY
        else:
            self.move()
        self.steps += 1
        self.measure()
        return 0

    cdef int outcome(self) noexcept nogil:
        cdef Progress* progress = &self.progress
        cdef double error = max(progress.dual_residual, progress.mean), length = shorter(&self.step)
        cdef int side
        progress.since_best += 1
        if error < progress.best_error / 2:
            progress.best_error, progress.since_best = error, 0
        if not (isfinite(error) and simd().all_finite(self.point.v, self.system.n)):
            return STALLED
        self.best_ray.doubt = progress.next_ray
        for side in range(self.system.sides):
            if self.system.size[side] > GROWTH * progress.sizes[side] or (
                    progress.dual_residual > 0.9 * progress.last_dual_residual
                    and self.error > 1e-12):
                consider_ray(self.system, self.point.v, side, &self.best_ray)
                consider_ray(self.system, self.step.change.v, side, &self.best_ray)
                progress.sizes[side] = self.system.size[side]
            progress.sizes[side] = min(progress.sizes[side], self.system.size[side])
        if self.best_ray.doubt < progress.next_ray:
            progress.next_ray = max(self.best_ray.doubt / 30, SMALLEST_ERROR)
            return RAY
        if progress.since_best > STALL_LIMIT or max(
                self.system.size[0], self.system.size[1]) > LARGEST_SIZE:
            return STALLED
        if self.error < SMALLEST_ERROR and progress.next_crossover < SMALLEST_ERROR:
            return STALLED
        cdef bint is_linear = not (self.system.has_diagonal[0] or self.system.has_diagonal[1])
        cdef double ready = DOUBTFUL_LINEAR if is_linear else DOUBTFUL_QUADRATIC
        if length > 0.9 and not self.undecided:
            ready = CLEAR_LINEAR if is_linear else CLEAR_QUADRATIC
        if self.error < min(ready, progress.next_crossover):
            progress.next_crossover = self.error / (30 if self.undecided else 3)
            return FINISHED
        return RUNNING


cdef inline double shorter(const Step* step) noexcept nogil:
    return min(step.lengths[0], step.lengths[1], 1)


cdef inline double worth(const Step* step) noexcept nogil:
    return min(step.lengths[0], 1) * min(step.lengths[1], 1)
