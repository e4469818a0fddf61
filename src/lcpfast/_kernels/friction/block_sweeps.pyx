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
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.check cimport ITERATE, SOLUTION
from lcpfast._kernels.core.cones cimport Cones, into_cones, length
from lcpfast._kernels.core.matrix cimport entry_at
from lcpfast._kernels.core.outcome cimport FINISHED, RUNNING, SLOW
from lcpfast._kernels.core.verdict cimport UNEVEN, tolerance
from lcpfast._kernels.friction.inertia cimport Root
from lcpfast._kernels.friction.linear_system cimport USELESS_START
from lcpfast._kernels.native cimport Rows, clip, into_box, row_start
from lcpfast._kernels.runtime cimport new_doubles, simd, write_doubles

cdef enum:
    FIRST_REVIEW = 4   # sweeps; each later review comes after twice as many
    TRIAL_FRACTION = 16   # of the budget, before a slow rate is believed
    LAST_BUDGETS = 10  # with no later stage to give way to
    SHORT_ROW = 16
    PLAIN_ROWS = 24    # up to which moving on between sweeps gains nothing

cdef double WARM_GAIN = 1e-4  # on the first change of a start, whose error could hide below tol
cdef double REGULAR = 1e-8    # a block's determinant over the product of its diagonal


cdef struct Inverse:  # of the block of a row, or of a disc's two rows
    double step  # one over its largest eigenvalue, once an ellipse is made a disc
    double entries[4]


cdef struct Swept:
    const Lcp* lcp
    const Rows* root
    double* x
    double* v  # root.T @ x, or NULL if M has entries


cdef inline double slack_of(const Swept* at, Py_ssize_t i) noexcept nogil:
    cdef const Rows* M = at.root if at.v else &at.lcp.M
    cdef const double* x = at.v if at.v else at.x
    cdef const double* values = M.values + row_start(M, i)
    cdef const int32_t* columns
    cdef double even = at.lcp.q[i], odd = 0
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


cdef inline void add_row(const Rows* G, Py_ssize_t i, double factor, double* v) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(G.indptr[i], G.indptr[i + 1]):
        v[G.indices[k]] += factor * G.values[k]


cdef double dot_rows(const Rows* G, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(G.indptr[i], G.indptr[i + 1]):
        total += G.values[k] * entry_at(G, j, G.indices[k])
    return total


cdef inline double move(const Swept* at, Py_ssize_t i, double to) noexcept nogil:
    cdef double change = to - at.x[i]
    at.x[i] = to
    if at.v and change != 0:
        add_row(at.root, i, change, at.v)
    return fabs(change)


cdef inline double relax_disc(
    const Swept* at, Py_ssize_t k, const Inverse* inverse, double radius
) noexcept nogil:
    cdef const Cones* cones = at.lcp.cones
    cdef Py_ssize_t i = cones.rows[k], j = cones.rows[k + 1]
    cdef double u = slack_of(at, i), v = slack_of(at, j), size
    cdef double wide = cones.aspects[k], high = cones.aspects[k + 1]
    cdef double a = at.x[i] - (inverse.entries[0] * u + inverse.entries[1] * v)
    cdef double b = at.x[j] - (inverse.entries[2] * u + inverse.entries[3] * v)
    radius *= wide * high  # which spares the divisions
    if not length(a * high, b * wide) <= radius:
        a, b = at.x[i] - inverse.step * wide * wide * u, at.x[j] - inverse.step * high * high * v
        size = length(a * high, b * wide)
        if size > radius:
            a, b = a * (radius / size), b * (radius / size)
    return max(move(at, i, a), move(at, j, b))


cdef Py_ssize_t sweeps_worth_newton(Py_ssize_t n) noexcept nogil:
    """A factor's cost over a sweep's grows about as it does on a plane mesh."""
    return <Py_ssize_t>(20 * sqrt(n))


@cython.final
cdef class ContactSweeps(Stepper):
    """For up to `capacity` rows with a positive diagonal, under a check that has cones.

    As a trial, they give way once Newton's method looks cheaper.
    """

    def __init__(self, Py_ssize_t capacity, bint is_trial=True, Root root=None):
        """`root` is G, for an operator M = G @ G.T."""
        self.held, self.freedoms = root, 0 if root is None else root.freedoms
        cdef Py_ssize_t size = capacity + self.freedoms
        self.memory = new_doubles(5 * capacity + 3 * size)
        self.is_trial, self.origin, self.inverses = is_trial, ITERATE, write_doubles(self.memory, 0)
        self.before = self.inverses + 5 * capacity
        self.direction, self.point = self.before + size, self.before + 2 * size
        if root is not None:
            self.root = root.rows

    cdef bint suits(self, const Lcp* lcp) noexcept nogil:
        return lcp.facts.min_diagonal > 0 and (self.freedoms > 0 or not lcp.product)

    cdef void refresh(self, Py_ssize_t n) noexcept nogil:
        """For a new point. It also sheds the rounding that G.T @ x has gathered."""
        cdef Py_ssize_t i
        if self.freedoms:
            memset(self.point + n, 0, self.freedoms * sizeof(double))
            for i in range(n):
                add_row(&self.root, i, self.point[i], self.point + n)
        memcpy(self.before, self.point, (n + self.freedoms) * sizeof(double))

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        cdef Py_ssize_t unlimited = PY_SSIZE_T_MAX // 2, n = check.lcp.M.n
        cdef Py_ssize_t budget = sweeps_worth_newton(n) * (LAST_BUDGETS if self.is_last else 1)
        self.begin(
            check, x0, budget if self.is_trial else unlimited,
            budget * 2 if self.is_trial else unlimited)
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
        self.refresh(lcp.M.n)
        self.steps, self.budget, self.next_review = 0, budget, FIRST_REVIEW
        self.goal, self.reviewed_change = tolerance(lcp) * lcp.scale, INFINITY

    cdef void invert_blocks(self, const Lcp* lcp) noexcept nogil:
        cdef const Cones* cones = lcp.cones
        cdef Inverse* inverse = <Inverse*>self.inverses
        cdef Py_ssize_t k, i, j
        cdef double a, upper, lower, d, size, scale, wide, high
        for k in range(lcp.M.n):
            i, j = cones.rows[k], cones.rows[k + cones.mates[k]]
            inverse[k].step = 1 / lcp.diagonal[i]
            if cones.mates[k] != 1:
                continue
            size = lcp.diagonal[i] + lcp.diagonal[j]
            wide, high = cones.aspects[k], cones.aspects[k + 1]
            a, d = lcp.diagonal[i] / size, lcp.diagonal[j] / size
            if self.freedoms:
                upper = lower = dot_rows(&self.root, i, j) / size
            else:
                upper, lower = entry_at(&lcp.M, i, j) / size, entry_at(&lcp.M, j, i) / size
            inverse[k].step = 2 / (size * (a * wide * wide + d * high * high + length(
                a * wide * wide - d * high * high, (fabs(upper) + fabs(lower)) * wide * high)))
            if a * d - upper * lower > REGULAR * a * d:
                scale = 1 / (size * (a * d - upper * lower))
            else:
                a, upper, lower, d, scale = high * high, 0, 0, wide * wide, inverse[k].step
            inverse[k].entries[0], inverse[k].entries[1] = d * scale, -upper * scale
            inverse[k].entries[2], inverse[k].entries[3] = -lower * scale, a * scale

    cdef double sweep(self, const Lcp* lcp) noexcept nogil:
        """Returns the largest change."""
        cdef const Cones* cones = lcp.cones
        cdef const Inverse* inverse = <Inverse*>self.inverses
        cdef double* x = self.point
        cdef double* v = x + lcp.M.n if self.freedoms else NULL
        cdef Swept at = Swept(lcp, &self.root, x, v)
        cdef double change = 0, pressure, radius, to
        cdef Py_ssize_t c, k, i
        for c in range(cones.groups):
            k, i = cones.starts[c], cones.rows[cones.starts[c]]
            pressure = into_box(&lcp.box, i, x[i] - inverse[k].step * slack_of(&at, i))
            change, k = max(change, move(&at, i, pressure)), k + 1
            while k < cones.starts[c + 1]:
                i, radius, to = cones.rows[k], cones.mu[k] * pressure, 0
                if radius > 0 and cones.mates[k]:
                    change, k = max(change, relax_disc(&at, k, inverse + k, radius)), k + 2
                    continue
                if radius > 0:
                    to = clip(x[i] - inverse[k].step * slack_of(&at, i), -radius, radius)
                change, k = max(change, move(&at, i, to)), k + 1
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
        for i in range(lcp.M.n + self.freedoms):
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
        cdef double entries = row_start(&self.root if self.freedoms else &lcp.M, lcp.M.n)
        while most > 0 and flops > 0:
            most, flops = most - 1, flops - 8.0 * entries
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
                self.refresh(lcp.M.n)
                continue
            if self.is_warm and self.steps == 1:
                self.goal = min(self.goal, WARM_GAIN * self.change)
            if self.change <= max(self.goal, noise) or (self.steps == 1 and not self.is_warm):
                check.consider(self.point, SOLUTION)  # the changes have died down
                if check.is_finished():
                    return FINISHED
                if self.change <= noise / 4:
                    return SLOW
                if self.freedoms:
                    self.refresh(lcp.M.n)
                    self.energy = 0
                shortfall = check.last_verdict.excess
                if check.last_verdict.grade != UNEVEN:
                    shortfall /= tolerance(lcp)
                if self.change <= self.goal:
                    self.goal = self.change / clip(2 * shortfall, 2, 1e3)
            if self.steps == self.last_step or (
                    self.steps == self.next_review and self.is_too_slow()):
                return SLOW
        return RUNNING
