"""Block Gauss-Seidel sweeps: each contact in turn gets its normal force, and then its friction.

The friction is the force that would make the contact stick, if that lies in the disc. Otherwise it
takes one projected step down the slip, so only a solution of the exact law is a fixed point.

Between sweeps, x moves on along Fletcher and Reeves's direction, with a sweep's change for the
gradient. The direction is dropped whenever that change has grown.
"""
cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport ITERATE, SOLUTION
from lcpfast._kernels.core.cones cimport Cones, into_cones, length
from lcpfast._kernels.core.matrix cimport entry_at
from lcpfast._kernels.core.outcome cimport FINISHED, RUNNING, SLOW
from lcpfast._kernels.core.verdict cimport UNEVEN, tolerance
from lcpfast._kernels.friction.smoothing cimport USELESS_START
from lcpfast._kernels.native cimport Rows, clip, into_box, row_start
from lcpfast._kernels.runtime cimport new_doubles, simd, write_doubles

cdef enum:
    FIRST_REVIEW = 4   # sweeps; each later review comes after twice as many
    TRIAL_FRACTION = 16   # of the budget, before a slow rate is believed
    SHORT_ROW = 16
    PLAIN_ROWS = 24    # up to which moving on between sweeps gains nothing

cdef double WARM_GAIN = 1e-4  # on the first change of a start, whose error could hide below tol
cdef double REGULAR = 1e-8    # a block's determinant over the product of its diagonal


cdef struct Inverse:  # of the block of a row, or of a disc's two rows
    double step  # one over its largest eigenvalue
    double entries[4]


cdef inline double slack_of(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    cdef const Rows* M = &lcp.M
    cdef const double* values = M.values + row_start(M, i)
    cdef const int32_t* columns
    cdef double even = lcp.q[i], odd = 0
    cdef Py_ssize_t k = 0, count
    if not M.indptr:
        if M.n > SHORT_ROW:
            return even + simd().dot(values, x, M.n)
        for k in range(M.n):
            even += values[k] * x[k]
        return even
    columns, count = M.indices + M.indptr[i], M.indptr[i + 1] - M.indptr[i]
    while k + 1 < count:  # two sums, so that neither waits for the other
        even += values[k] * x[columns[k]]
        odd += values[k + 1] * x[columns[k + 1]]
        k += 2
    return even + odd + (values[k] * x[columns[k]] if k < count else 0)


cdef inline double move(double* x, double to) noexcept nogil:
    cdef double change = fabs(to - x[0])
    x[0] = to
    return change


cdef inline double relax_disc(
    const Lcp* lcp, const int32_t* rows, const Inverse* inverse, double radius, double* x
) noexcept nogil:
    cdef Py_ssize_t i = rows[0], j = rows[1]
    cdef double u = slack_of(lcp, i, x), v = slack_of(lcp, j, x), size
    cdef double a = x[i] - (inverse.entries[0] * u + inverse.entries[1] * v)
    cdef double b = x[j] - (inverse.entries[2] * u + inverse.entries[3] * v)
    if not length(a, b) <= radius:
        a, b = x[i] - inverse.step * u, x[j] - inverse.step * v
        size = length(a, b)
        if size > radius:
            a, b = a * (radius / size), b * (radius / size)
    return max(move(x + i, a), move(x + j, b))


cdef Py_ssize_t sweeps_worth_newton(Py_ssize_t n) noexcept nogil:
    """A factor's cost over a sweep's grows about as it does on a plane mesh."""
    return <Py_ssize_t>(20 * sqrt(n))


@cython.final
cdef class ContactSweeps(Stepper):
    """For up to `capacity` rows with a positive diagonal, under a check that has cones.

    As a trial, they give way once Newton's method looks cheaper.
    """

    def __init__(self, Py_ssize_t capacity, bint is_trial=True):
        self.memory, self.is_trial, self.origin = new_doubles(8 * capacity), is_trial, ITERATE
        self.inverses = write_doubles(self.memory, 0)
        self.before, self.direction = self.inverses + 5 * capacity, self.inverses + 6 * capacity
        self.point = self.inverses + 7 * capacity

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        cdef Py_ssize_t unlimited = PY_SSIZE_T_MAX // 2, n = check.lcp.M.n
        self.begin(check, x0, sweeps_worth_newton(n) if self.is_trial else unlimited, unlimited)
        return 0

    cdef void begin(
        self, Check check, const double* start, Py_ssize_t budget, Py_ssize_t most
    ) noexcept nogil:
        """They end after `most` sweeps, or once they look like needing more than the budget."""
        cdef const Lcp* lcp = &check.lcp
        self.is_warm, self.last_step = start != NULL, most
        simd().clip_all(lcp.M.n, start if start else check.points[check.best], &lcp.box, self.point)
        into_cones(lcp.cones, self.point)
        self.invert_blocks(lcp)
        self.energy = 0
        memcpy(self.before, self.point, lcp.M.n * sizeof(double))
        self.steps, self.budget, self.next_review = 0, budget, FIRST_REVIEW
        self.goal, self.reviewed_change = tolerance(lcp) * lcp.scale, INFINITY

    cdef void invert_blocks(self, const Lcp* lcp) noexcept nogil:
        cdef const Cones* cones = lcp.cones
        cdef Inverse* inverse = <Inverse*>self.inverses
        cdef Py_ssize_t k, c, i, j
        cdef double a, upper, lower, d, size, scale
        for k in range(lcp.M.n):
            inverse[k].step = 1 / lcp.diagonal[cones.rows[k]]
        for c in range(cones.contacts if cones.span == 2 else 0):
            k = cones.starts[c] + 1
            i, j = cones.rows[k], cones.rows[k + 1]
            size = lcp.diagonal[i] + lcp.diagonal[j]
            a, upper = lcp.diagonal[i] / size, entry_at(&lcp.M, i, j) / size
            lower, d = entry_at(&lcp.M, j, i) / size, lcp.diagonal[j] / size
            inverse[k].step = 2 / (size * (1 + length(a - d, fabs(upper) + fabs(lower))))
            if a * d - upper * lower > REGULAR * a * d:
                scale = 1 / (size * (a * d - upper * lower))
            else:
                a, upper, lower, d, scale = 1, 0, 0, 1, inverse[k].step
            inverse[k].entries[0], inverse[k].entries[1] = d * scale, -upper * scale
            inverse[k].entries[2], inverse[k].entries[3] = -lower * scale, a * scale

    cdef double sweep(self, const Lcp* lcp) noexcept nogil:
        """Returns the largest change."""
        cdef const Cones* cones = lcp.cones
        cdef const Inverse* inverse = <Inverse*>self.inverses
        cdef double* x = self.point
        cdef double change = 0, pressure, radius, to
        cdef Py_ssize_t c, k, i
        for c in range(cones.groups):
            k, i = cones.starts[c], cones.rows[cones.starts[c]]
            pressure = into_box(&lcp.box, i, x[i] - inverse[k].step * slack_of(lcp, i, x))
            change, k = max(change, move(x + i, pressure)), k + 1
            if cones.span == 2 and c < cones.contacts and cones.mu[k] * pressure > 0:
                radius = cones.mu[k] * pressure
                change = max(change, relax_disc(lcp, cones.rows + k, inverse + k, radius, x))
                continue
            for k in range(k, cones.starts[c + 1]):
                i, radius, to = cones.rows[k], cones.mu[k] * pressure, 0
                if radius > 0:
                    to = clip(x[i] - inverse[k].step * slack_of(lcp, i, x), -radius, radius)
                change = max(change, move(x + i, to))
        return change

    cdef void extrapolate(self, const Lcp* lcp) noexcept nogil:
        cdef double* x = self.point
        cdef double energy = 0, inverse = 1 / self.change, change, fraction
        cdef Py_ssize_t i
        for i in range(lcp.M.n):
            change = (x[i] - self.before[i]) * inverse
            energy += lcp.diagonal[i] * change * change
        energy = sqrt(energy) * self.change
        fraction = (energy / self.energy) ** 2 if energy < self.energy else 0
        self.energy = energy
        for i in range(lcp.M.n):
            change = fraction * self.direction[i] if fraction else 0
            self.direction[i] = change + (x[i] - self.before[i]) if fraction else 0
            self.before[i] = x[i] = x[i] + change

    cdef bint is_too_slow(self) noexcept nogil:
        cdef double gain = log(self.reviewed_change / self.change) / (self.steps / 2)  # per sweep
        self.reviewed_change, self.next_review = self.change, 2 * self.steps
        return self.steps >= self.budget // TRIAL_FRACTION and not (
            log(self.change / self.goal) < gain * max(self.budget - self.steps, 0))

    cdef int advance(self, Check check, Py_ssize_t most, double flops) except -1 nogil:
        """Sweeps until an Outcome, or `most` times. The check sees only a likely solution."""
        cdef const Lcp* lcp = &check.lcp
        cdef double noise, shortfall
        while most > 0 and flops > 0:
            most, flops = most - 1, flops - 8.0 * row_start(&lcp.M, lcp.M.n)
            if self.steps and lcp.M.n > PLAIN_ROWS:
                self.extrapolate(lcp)
            self.change = self.sweep(lcp)
            self.steps += 1
            noise = 4 * DBL_EPSILON * simd().largest_magnitude(self.point, lcp.M.n)
            if not isfinite(self.change + noise):
                simd().clip_all(lcp.M.n, NULL, &lcp.box, self.point)
                return SLOW
            if self.is_warm and self.steps == 1 and self.change > USELESS_START * lcp.scale:
                simd().clip_all(lcp.M.n, NULL, &lcp.box, self.point)
                memcpy(self.before, self.point, lcp.M.n * sizeof(double))
                continue
            if self.is_warm and self.steps == 1:
                self.goal = min(self.goal, WARM_GAIN * self.change)
            if self.change <= max(self.goal, noise) or (self.steps == 1 and not self.is_warm):
                check.consider(self.point, SOLUTION)  # the changes have died down
                if check.is_finished():
                    return FINISHED
                if self.change <= noise / 4:
                    return SLOW
                shortfall = check.last_verdict.excess
                if check.last_verdict.grade != UNEVEN:
                    shortfall /= tolerance(lcp)
                if self.change <= self.goal:
                    self.goal = self.change / clip(2 * shortfall, 2, 1e3)
            if self.steps == self.last_step or (
                    self.steps == self.next_review and self.is_too_slow()):
                return SLOW
        return RUNNING
