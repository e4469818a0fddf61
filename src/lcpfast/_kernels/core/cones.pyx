"""Friction cones as a constraint set: their layout, the way into them, and their side of the check.

The tangents t of a contact are right if x[t] = P(x[t] - w[t] / d), where P projects on the disc of
radius mu x[normal], and d is their mean diagonal entry. The check sees them as equations, with
d (x[t] - P(...)) in place of w[t]. That is w[t] itself for a contact that sticks. An ellipse is a
disc for x / aspect and w * aspect, which keeps the power that is dissipated.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.string cimport memset

from lcpfast._kernels.native cimport clip, lower_at, upper_at
from lcpfast._kernels.runtime cimport read_doubles, read_indices

from numpy import arange, zeros

# Of the radius; a point this far in is inside the disc however its length is rounded.
cdef double INSIDE = 1 - 2 * DBL_EPSILON
# Stands for an infinite mu. A contact then slides only under a normal force that tol cannot see.
cdef double INFINITE_MU = 2.0**40
LARGEST_MU = INFINITE_MU


cdef void into_cones(const Cones* cones, double* x) noexcept nogil:
    """Shortens the tangents, for normals that are within their bounds."""
    cdef const int32_t* rows = cones.rows
    cdef Py_ssize_t c, k
    cdef double radius, size
    for c in range(cones.contacts):
        k = cones.starts[c] + 1
        while k < cones.starts[c + 1]:
            radius = cones.mu[k] * x[rows[cones.starts[c]]]
            if not cones.mates[k]:
                x[rows[k]] = clip(x[rows[k]], -radius, radius)
            else:
                size = length(x[rows[k]] / cones.aspects[k], x[rows[k + 1]] / cones.aspects[k + 1])
                if size > INSIDE * radius:
                    x[rows[k]] = x[rows[k]] / size * (INSIDE * INSIDE * radius)
                    x[rows[k + 1]] = x[rows[k + 1]] / size * (INSIDE * INSIDE * radius)
            k += span_at(cones, k)


cdef void hide_slips(
    const Cones* cones, const double* x, double* w, const double* diagonal, const double* row_max
) noexcept nogil:
    """Leaves in w, on the tangents, only the part that the friction law does not allow."""
    cdef const int32_t* rows = cones.rows
    cdef Py_ssize_t c, k, side, first, last, i
    cdef double pressure, radius, d, size, a, b
    cdef double trials[2]
    for i in range(cones.starts[cones.groups]):
        cones.slacks[i], cones.slips[i], cones.sizes[i] = w[i], 0, fabs(x[i])
    for c in range(cones.contacts):
        k, pressure = cones.starts[c] + 1, max(x[rows[cones.starts[c]]], 0)
        while k < cones.starts[c + 1]:
            first, last, radius = rows[k], rows[k + cones.mates[k]], cones.mu[k] * pressure
            a, b = cones.aspects[k], cones.aspects[k + cones.mates[k]]
            d = (a * a * diagonal[first] + b * b * diagonal[last]) / 2
            d = d if d > 0 else max(row_max[first], row_max[last])
            trials[0] = d * (x[first] / a) - a * w[first]
            trials[1] = d * (x[last] / b) - b * w[last] if cones.mates[k] else 0
            size = length(trials[0], trials[1])
            for side in range(span_at(cones, k)):
                i, a = rows[k + side], cones.aspects[k + side]
                # A force along the surface is known only beside the one that presses on it.
                cones.sizes[i] = max(cones.sizes[i], min(radius, pressure))
                if size > 2 * d * radius:
                    w[i] = d * (x[i] / a - radius * (trials[side] / size)) / a
                elif size > d * radius:  # the same, in a form in which no huge x can swallow w
                    w[i] += trials[side] * (1 - d * radius / size) / a
                cones.slips[i] = w[i] - cones.slacks[i]
            k += span_at(cones, k)


cdef void restore_slips(const Cones* cones, double* w) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(cones.starts[cones.groups]):
        if cones.slips[i] != 0:
            w[i] = cones.slacks[i]


@cython.final
cdef class Description:
    """Holds a Law's arrays: mu of shape (), (k,) or (k, width), and the rows as int32 or None.

    Without rows, a mu of shape (1, width) serves as many contacts as fill the problem.
    """

    def __init__(self, mu, int width, bint is_round, normal=None, tangents=None, int turning=0):
        cdef Law* law = &self.law
        cdef int axes = mu.ndim
        self.mu, self.normal, self.tangents = mu, normal, tangents
        law.count = len(normal) if normal is not None else len(mu) if axes == 1 else -1
        law.width, law.is_round, law.turning = width, is_round, turning
        law.mu_steps[0] = 0 if law.count < 0 else width if axes == 2 else axes
        law.mu_steps[1] = axes == 2
        cdef Py_ssize_t size = law.count * law.mu_steps[0] if law.mu_steps[0] else mu.size
        law.mu = read_doubles(mu, size)
        self.has_valid_mu = are_coefficients(law.mu, size)
        if normal is not None:
            law.normal = read_indices(normal, law.count)
            law.tangents = read_indices(tangents, law.count * width)

    @property
    def dim(self):
        return self.law.width + 1

    @property
    def is_round(self):
        return self.law.is_round

    @property
    def turning(self):
        return self.law.turning

    def by_row(self, Py_ssize_t n):
        """For each of n rows its normal, its mate, and its mu; a row without one is its own."""
        cdef Layout layout = Layout(n)
        cdef const Cones* cones = &layout.cones
        cdef Py_ssize_t[::1] normals = arange(n), mates = arange(n)
        cdef double[::1] mu = zeros(n)
        cdef Py_ssize_t c, k, i
        if not layout.arrange(n, &self.law):
            raise ValueError("a kernel was given contacts that do not suit the problem")
        for c in range(cones.contacts):
            for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
                i = cones.rows[k]
                normals[i], mates[i] = cones.rows[cones.starts[c]], cones.rows[k + cones.mates[k]]
                mu[i] = cones.mu[k] * cones.aspects[k]
        return normals.base, mates.base, mu.base

    def __reduce__(self):
        law = self.law.width, self.law.is_round, self.normal, self.tangents, self.law.turning
        return _unpickled, (self.mu, *law)


def _unpickled(mu, width, is_round, normal, tangents, turning=0):
    """The arrays can be views into a message, at any address."""
    rows = (None, None) if normal is None else (normal.copy(), tangents.copy())
    return Description(mu.copy(), width, is_round, *rows, turning)


cdef bint are_coefficients(const double* mu, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if not mu[k] >= 0:
            return False
    return True


@cython.final
cdef class Layout:
    """The memory of the Cones of a problem with up to `capacity` rows."""

    def __init__(self, Py_ssize_t capacity):
        self.arena = Arena()
        cdef double* numbers = self.arena.doubles(7 * capacity)
        self.cones.mu, self.cones.slacks = numbers, numbers + capacity
        self.cones.slips, self.cones.sizes = numbers + 2 * capacity, numbers + 3 * capacity
        self.lower, self.upper = numbers + 4 * capacity, numbers + 5 * capacity
        self.cones.aspects = numbers + 6 * capacity
        self.cones.mates = <signed char*>self.arena.take(capacity)
        self.cones.starts = self.arena.indices(capacity + 1)
        self.cones.rows = self.arena.indices(capacity)
        self.is_used = <char*>self.arena.take(capacity)

    cdef bint claim(self, Py_ssize_t n, Py_ssize_t place, Py_ssize_t row) noexcept nogil:
        if not 0 <= row < n or self.is_used[row]:
            return False
        self.cones.rows[place], self.is_used[row] = row, True
        self.cones.aspects[place], self.cones.mates[place] = 1, 0
        return True

    cdef void join(self, Py_ssize_t k) noexcept nogil:
        """Makes one disc of two tangents, unless their ellipse is a line or a strip."""
        cdef Cones* cones = &self.cones
        cdef double least = min(cones.mu[k], cones.mu[k + 1])
        cdef double most = max(cones.mu[k], cones.mu[k + 1])
        if least < most and (least == 0 or most == INFINITE_MU):
            return
        cones.mates[k], cones.mates[k + 1] = 1, -1
        if least < most:
            cones.aspects[k], cones.aspects[k + 1] = cones.mu[k] / most, cones.mu[k + 1] / most
            cones.mu[k] = cones.mu[k + 1] = most

    cdef bint arrange(self, Py_ssize_t n, const Law* law) noexcept nogil:
        """Returns whether the law suits n rows. Box cones in a row may share their normal."""
        cdef Cones* cones = &self.cones
        cdef Py_ssize_t dim = law.width + 1, place = 0, groups = 0, normal = -1, c, side, row
        cdef double mu
        if law.count < 0 and n % dim:
            return False
        memset(self.is_used, 0, n)
        for c in range(n // dim if law.count < 0 else law.count):
            row = law.normal[c] if law.normal else c * dim
            if law.is_round or row != normal or c == 0:
                if not self.claim(n, place, row):
                    return False
                cones.starts[groups], cones.mu[place] = place, 0
                groups, place, normal = groups + 1, place + 1, row
            for side in range(law.width):
                row = law.tangents[c * law.width + side] if law.normal else normal + 1 + side
                if not self.claim(n, place, row):
                    return False
                mu = law.mu[c * law.mu_steps[0] + side * law.mu_steps[1]]
                if not mu >= 0:
                    return False
                cones.mu[place], place = min(mu, INFINITE_MU), place + 1
                if side % 2 and law.is_round and law.width - law.turning == 2:
                    self.join(place - 2)
        cones.contacts, cones.turning = groups, law.turning
        for row in range(n):
            if self.claim(n, place, row):
                cones.starts[groups] = place
                groups, place = groups + 1, place + 1
        cones.groups, cones.starts[groups] = groups, place
        return True

    cdef bint free_tangents(self, Box* box) noexcept nogil:
        """Points the box at a copy without bounds on the tangents; False if a normal may pull."""
        cdef const Cones* cones = &self.cones
        cdef Py_ssize_t c, k
        for k in range(cones.starts[cones.groups]):
            self.lower[k], self.upper[k] = lower_at(box, k), upper_at(box, k)
        for c in range(cones.contacts):
            if self.lower[cones.rows[cones.starts[c]]] < 0:
                return False
            for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
                self.lower[cones.rows[k]], self.upper[cones.rows[k]] = -INFINITY, INFINITY
        box[0] = Box(self.lower, self.upper, 1)
        return True
