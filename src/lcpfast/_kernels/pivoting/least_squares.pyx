"""Lawson and Hanson's active-set method for min |A x - b| within bounds, on a QR factor.

It never forms A.T A. The residual is kept orthogonal to the free columns, so the gradient of any
other is known to the rounding of the residual, however much smaller that is than b. The factor
grows by Gram and Schmidt's process, done twice, and shrinks by rotations.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, frexp, hypot, ldexp, sqrt
from libc.string cimport memcpy, memmove, memset

from lcpfast._kernels.core.fit_check cimport misfit_of
from lcpfast._kernels.core.residual cimport box_of, two_norm
from lcpfast._kernels.linalg.small_lu cimport add_multiple, dot
from lcpfast._kernels.native cimport Box, clip, into_box, lower_at, padded, upper_at
from lcpfast._kernels.runtime cimport (
    new_doubles, optional_doubles, read_doubles, simd, write_doubles)

cdef enum:
    ROUNDS = 3  # each from a fresh residual, which sheds the rounding of the steps
    BLOCK = 16  # rows of A that are transposed at a time

cdef double DEPENDENT = 16 * DBL_EPSILON  # a column's part outside the free ones, over its terms
cdef double USELESS = 1e4  # the terms of a start over |b|, from which their rounding would matter


cdef double normalise(double* v, Py_ssize_t m) noexcept nogil:
    """Divides by a power of two, which rounds nothing, and returns it."""
    cdef int exponent = 0
    cdef Py_ssize_t i
    frexp(simd().largest_magnitude(v, m), &exponent)
    cdef double inverse = ldexp(1, -max(min(exponent, 1000), -1000))
    for i in range(m):
        v[i] *= inverse
    return 1 / inverse


@cython.final
cdef class LawsonHanson:
    def __init__(self, A, lower, upper):
        cdef Py_ssize_t m = A.shape[0], n = A.shape[1], most = min(m, n), top = 0, i, j
        cdef const double* entries = read_doubles(A, m * n)
        self.m, self.n, self.most, self.stride, self.arena = m, n, most, padded(m), Arena()
        self.bounds, self.Q = (lower, upper), self.arena.doubles(
            (most + 2) * self.stride + most * (most + 3) + n * (m + 7))
        self.residual, self.b = self.Q + most * self.stride, self.Q + (most + 1) * self.stride
        self.columns = self.b + self.stride
        self.R, self.parts = self.columns + n * m, self.columns + n * m + most * most
        self.step, self.units = self.parts + most, self.parts + 2 * most
        self.norms = self.units + n
        self.lower, self.upper, self.x = self.norms + n, self.norms + 2 * n, self.norms + 3 * n
        self.gradient, self.free = self.x + n, <int32_t*>(self.x + 2 * n)
        self.is_free = <signed char*>(self.x + 2 * n + most)
        while top < m:
            for j in range(n):
                for i in range(top, min(top + BLOCK, m)):
                    self.columns[j * m + i] = entries[i * n + j]
            top += BLOCK
        for j in range(n):
            self.units[j] = normalise(self.columns + j * m, m)
            self.norms[j] = sqrt(dot(self.columns + j * m, self.columns + j * m, m))

    cpdef start(self, b, x0):
        cdef const double* guess = optional_doubles(x0, self.n)
        cdef Box box = box_of(self.bounds[0], self.bounds[1], self.n)
        cdef double scale, terms = 0
        cdef Py_ssize_t j
        memcpy(self.b, read_doubles(b, self.m), self.m * sizeof(double))
        self.b_unit = normalise(self.b, self.m)
        for j in range(self.n if guess else 0):
            terms += fabs(guess[j]) * self.units[j]
        for j in range(self.n):
            scale = self.units[j] / self.b_unit
            self.lower[j], self.upper[j] = lower_at(&box, j) * scale, upper_at(&box, j) * scale
            self.x[j] = scale * into_box(
                &box, j, guess[j] if guess and terms <= USELESS * self.b_unit else 0)
        self.size = self.steps = self.rounds = self.next_start = 0
        memset(self.is_free, False, self.n)
        self.refresh()

    cpdef point(self):
        cdef Box box = box_of(self.bounds[0], self.bounds[1], self.n)
        cdef Py_ssize_t j
        x = new_doubles(self.n)
        cdef double* values = write_doubles(x, 0)
        for j in range(self.n):
            values[j] = into_box(&box, j, self.x[j] * (self.b_unit / self.units[j]))
        return x

    cdef Misfit judge(self, double* gradient, double* rnorm) noexcept nogil:
        """At the end, when the residual is fresh."""
        cdef Box box = Box(self.lower, self.upper, 1)
        cdef Py_ssize_t m = self.m, j
        for j in range(self.n):
            self.gradient[j] = -dot(self.columns + j * m, self.residual, m)
            gradient[j] = self.gradient[j] * self.units[j] * self.b_unit
        rnorm[0] = two_norm(self.residual, m) * self.b_unit
        return misfit_of(self.n, self.gradient, self.x, 1, &box, self.norms, two_norm(self.b, m))

    cdef void refresh(self) noexcept nogil:
        cdef Py_ssize_t j
        memset(self.residual, 0, self.stride * sizeof(double))
        memcpy(self.residual, self.b, self.m * sizeof(double))
        for j in range(self.n):
            if self.x[j]:
                add_multiple(self.m, -self.x[j], self.columns + j * self.m, self.residual)
        self.is_stationary = False

    cdef void find_parts(self, const double* v) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.parts[k] = dot(self.Q + k * self.stride, v, self.m)

    cdef void subtract_parts(self, double* v) noexcept nogil:
        simd().subtract_combination(v, self.stride, self.Q, self.stride, self.parts, 1, self.size)

    cdef void solve_for(self, const double* parts) noexcept nogil:
        """Sets the step to inv(R) @ parts."""
        cdef Py_ssize_t k
        memcpy(self.step, parts, self.size * sizeof(double))
        for k in range(self.size - 1, -1, -1):
            self.step[k] /= self.R[k * self.most + k]
            add_multiple(k, -self.step[k], self.R + k * self.most, self.step)

    cdef bint enter(self, Py_ssize_t j, double heading, double noise) noexcept nogil:
        """Frees j, unless its column is dependent, or the gradient that way is mere noise."""
        if self.size == self.most:
            return False
        cdef double* v = self.Q + self.size * self.stride
        cdef double* column = self.R + self.size * self.most
        cdef Py_ssize_t i
        memset(v, 0, self.stride * sizeof(double))
        memcpy(v, self.columns + j * self.m, self.m * sizeof(double))
        memset(column, 0, self.size * sizeof(double))
        for _ in range(2):
            self.find_parts(v)
            self.subtract_parts(v)
            add_multiple(self.size, 1, self.parts, column)
        self.solve_for(column)
        cdef double length = sqrt(dot(v, v, self.m))
        cdef double terms = self.norms[j] ** 2
        for i in range(self.size):
            terms += (self.step[i] * self.norms[self.free[i]]) ** 2
        terms = sqrt(terms)
        if not length > DEPENDENT * terms or (
                heading and not heading * dot(v, self.residual, self.m) > noise * terms):
            return False
        for i in range(self.m):
            v[i] /= length
        column[self.size], self.free[self.size], self.is_free[j] = length, j, True
        self.size, self.is_stationary = self.size + 1, False
        return True

    cdef void leave(self, Py_ssize_t position) noexcept nogil:
        cdef double* column
        cdef double* row
        cdef double length, cosine, sine
        cdef Py_ssize_t k, j, i
        self.is_free[self.free[position]], self.size = False, self.size - 1
        for k in range(position, self.size):
            self.free[k] = self.free[k + 1]
            memmove(self.R + k * self.most, self.R + (k + 1) * self.most, (k + 2) * sizeof(double))
        for k in range(position, self.size):
            column, row = self.R + k * self.most + k, self.Q + k * self.stride
            length = hypot(column[0], column[1])
            cosine, sine = column[0] / length, column[1] / length
            for j in range(k, self.size):
                column = self.R + j * self.most + k
                column[0], column[1] = (
                    cosine * column[0] + sine * column[1], cosine * column[1] - sine * column[0])
            for i in range(self.m):
                row[i], row[i + self.stride] = (
                    cosine * row[i] + sine * row[i + self.stride],
                    cosine * row[i + self.stride] - sine * row[i])

    cdef void descend(self) noexcept nogil:
        """Toward the minimum on the free set, as far as the first bound."""
        cdef double length = 1, room
        cdef Py_ssize_t blocker = -1, j, k
        self.find_parts(self.residual)
        self.solve_for(self.parts)
        for k in range(self.size):
            j = self.free[k]
            room = self.upper[j] - self.x[j] if self.step[k] > 0 else self.x[j] - self.lower[j]
            if room < length * fabs(self.step[k]):
                length, blocker = room / fabs(self.step[k]), k
        for k in range(self.size):
            j, self.parts[k] = self.free[k], length * self.parts[k]
            self.x[j] = clip(self.x[j] + length * self.step[k], self.lower[j], self.upper[j])
        self.subtract_parts(self.residual)
        self.is_stationary = blocker < 0
        if blocker >= 0:
            j = self.free[blocker]
            self.x[j] = self.upper[j] if self.step[blocker] > 0 else self.lower[j]
            self.leave(blocker)

    cdef bint free_steepest(self) noexcept nogil:
        """Returns False at the minimum."""
        cdef Py_ssize_t steepest, j
        cdef double most, size = sqrt(dot(self.residual, self.residual, self.m))
        if size <= DBL_EPSILON * sqrt(dot(self.b, self.b, self.m)):
            return False
        self.find_parts(self.residual)
        self.subtract_parts(self.residual)
        for j in range(self.n):
            self.gradient[j] = 0 if self.is_free[j] or not self.norms[j] else dot(
                self.columns + j * self.m, self.residual, self.m) / self.norms[j]
            if self.x[j] == (self.upper[j] if self.gradient[j] > 0 else self.lower[j]):
                self.gradient[j] = 0
        while True:
            steepest, most = -1, DBL_EPSILON * size
            for j in range(self.n):
                if fabs(self.gradient[j]) > most:
                    steepest, most = j, fabs(self.gradient[j])
            if steepest < 0 or self.size == self.most:
                return False
            if self.enter(steepest, 1 if self.gradient[steepest] > 0 else -1, DBL_EPSILON * size):
                return True
            self.gradient[steepest] = 0

    cpdef bint advance(self, Py_ssize_t iterations, double flops) noexcept:
        """Returns whether it has finished. A step is a change of the free set."""
        cdef Py_ssize_t j
        with nogil:
            while self.rounds < ROUNDS and self.steps < iterations and flops > 0:
                flops -= 20.0 * self.m * (self.size + 1)
                if self.next_start < self.n:
                    j, self.next_start = self.next_start, self.next_start + 1
                    if self.lower[j] < self.x[j] < self.upper[j] and self.x[j]:
                        self.enter(j, 0, INFINITY)
                elif not self.is_stationary:
                    self.descend()
                    self.steps += not self.is_stationary
                elif self.free_steepest():
                    self.steps, flops = self.steps + 1, flops - 10.0 * self.m * self.n
                else:
                    self.rounds += 1
                    self.refresh()
        return self.rounds == ROUNDS
