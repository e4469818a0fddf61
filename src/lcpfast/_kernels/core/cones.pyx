"""Friction cones as a constraint set: their layout, the way into them, and their side of the check.

The tangents t of a contact are right if x[t] = P(x[t] - w[t] / d), where P projects on the disc of
radius mu x[normal], and d is their mean diagonal entry. The check sees them as equations, with
d (x[t] - P(...)) in place of w[t]. That is w[t] itself for a contact that sticks.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.string cimport memset

from lcpfast._kernels.native cimport clip, lower_at, upper_at
from lcpfast._kernels.runtime cimport read_doubles, read_indices

# Of the radius; a point this far in is inside the disc however its length is rounded.
cdef double INSIDE = 1 - 2 * DBL_EPSILON


cdef void into_cones(const Cones* cones, double* x) noexcept nogil:
    """Shortens the tangents, for normals that are within their bounds."""
    cdef const int32_t* rows = cones.rows
    cdef Py_ssize_t c, k
    cdef double radius, size
    for c in range(cones.contacts):
        k = cones.starts[c] + 1
        while k < cones.starts[c + 1]:
            radius = cones.mu[k] * x[rows[cones.starts[c]]]
            if cones.span == 1:
                x[rows[k]] = clip(x[rows[k]], -radius, radius)
            else:
                size = length(x[rows[k]], x[rows[k + 1]])
                if size > INSIDE * radius:
                    x[rows[k]] = x[rows[k]] / size * (INSIDE * INSIDE * radius)
                    x[rows[k + 1]] = x[rows[k + 1]] / size * (INSIDE * INSIDE * radius)
            k += cones.span


cdef void hide_slips(
    const Cones* cones, const double* x, double* w, const double* diagonal, const double* row_max
) noexcept nogil:
    """Leaves in w, on the tangents, only the part that the friction law does not allow."""
    cdef const int32_t* rows = cones.rows
    cdef Py_ssize_t c, k, side, first, last, i
    cdef double pressure, radius, d, size, trial
    for i in range(cones.starts[cones.groups]):
        cones.slacks[i], cones.slips[i], cones.sizes[i] = w[i], 0, fabs(x[i])
    for c in range(cones.contacts):
        k, pressure = cones.starts[c] + 1, max(x[rows[cones.starts[c]]], 0)
        while k < cones.starts[c + 1]:
            first, last, radius = rows[k], rows[k + cones.span - 1], cones.mu[k] * pressure
            d = (diagonal[first] + diagonal[last]) / 2
            d = d if d > 0 else max(row_max[first], row_max[last])
            size = length(
                d * x[first] - w[first], d * x[last] - w[last] if cones.span == 2 else 0)
            for side in range(cones.span):
                i = rows[k + side]
                trial = d * x[i] - w[i]
                # A force along the surface is known only beside the one that presses on it.
                cones.sizes[i] = max(cones.sizes[i], min(radius, pressure))
                if size > 2 * d * radius:
                    w[i] = d * (x[i] - radius * (trial / size))
                elif size > d * radius:  # the same, in a form in which no huge x can swallow w
                    w[i] += trial * (1 - d * radius / size)
                cones.slips[i] = w[i] - cones.slacks[i]
            k += cones.span


cdef void restore_slips(const Cones* cones, double* w) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(cones.starts[cones.groups]):
        if cones.slips[i] != 0:
            w[i] = cones.slacks[i]


@cython.final
cdef class Description:
    """Holds a Law's arrays: mu of shape (), (k,) or (k, width), and the rows as int32 or None."""

    def __init__(self, mu, int width, bint is_round, normal=None, tangents=None):
        cdef Law* law = &self.law
        cdef int axes = mu.ndim
        self.mu, self.normal, self.tangents = mu, normal, tangents
        law.count = len(normal) if normal is not None else len(mu) if axes else -1
        law.width, law.is_round = width, is_round
        law.mu_steps[0], law.mu_steps[1] = width if axes == 2 else axes, axes == 2
        cdef Py_ssize_t size = law.count * law.mu_steps[0] if axes else 1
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

    def __reduce__(self):
        return _unpickled, (self.mu, self.law.width, self.law.is_round, self.normal, self.tangents)


def _unpickled(mu, width, is_round, normal, tangents):
    """The arrays can be views into a message, at any address."""
    rows = () if normal is None else (normal.copy(), tangents.copy())
    return Description(mu.copy(), width, is_round, *rows)


cdef bint are_coefficients(const double* mu, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if not 0 <= mu[k] < INFINITY:
            return False
    return True


@cython.final
cdef class Layout:
    """The memory of the Cones of a problem with up to `capacity` rows."""

    def __init__(self, Py_ssize_t capacity):
        self.arena = Arena()
        cdef double* numbers = self.arena.doubles(6 * capacity)
        self.cones.mu, self.cones.slacks = numbers, numbers + capacity
        self.cones.slips, self.cones.sizes = numbers + 2 * capacity, numbers + 3 * capacity
        self.lower, self.upper = numbers + 4 * capacity, numbers + 5 * capacity
        self.cones.starts = self.arena.indices(capacity + 1)
        self.cones.rows = self.arena.indices(capacity)
        self.is_used = <char*>self.arena.take(capacity)

    cdef bint claim(self, Py_ssize_t n, Py_ssize_t place, Py_ssize_t row) noexcept nogil:
        if not 0 <= row < n or self.is_used[row]:
            return False
        self.cones.rows[place], self.is_used[row] = row, True
        return True

    cdef bint arrange(self, Py_ssize_t n, const Law* law) noexcept nogil:
        """Returns whether the law suits n rows. Box cones in a row may share their normal."""
        cdef Cones* cones = &self.cones
        cdef Py_ssize_t dim = law.width + 1, place = 0, groups = 0, normal = -1, c, side, row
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
                cones.mu[place] = law.mu[c * law.mu_steps[0] + side * law.mu_steps[1]]
                place += 1
        if not are_coefficients(cones.mu, place):
            return False
        cones.contacts, cones.span = groups, law.width if law.is_round else 1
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
