"""The linear systems of the interior path and its crossover: M plus a diagonal, solved roughly by
a factor and refined by conjugate residuals.

A KKT system has two sides, the program's own unknowns and its multipliers. They have sizes of
their own, since the w of one side is made of the unknowns of the other. Any other M has one side.
"""
cimport cython
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport accurate_slack, box_of
from lcpfast._kernels.native cimport lower_at, row_start, upper_at
from lcpfast._kernels.runtime cimport read_doubles, simd, write_doubles

import numpy as np

cdef double LEAST_SIZE = 1e-2  # a side may vanish altogether; the scaling puts it near 1
cdef double FIRST_REGULARISATION = 1e-11
cdef double FLOPS_BETWEEN_POLLS = 2e8


cdef int copy_from(array, Py_ssize_t n, double* x) except -1:
    memcpy(x, read_doubles(array, n), n * sizeof(double))
    return 0


@cython.final
cdef class NewtonSystem:
    """`factor_with(free, shift, poll)` gives a function b -> x. `side` is 0 or 1 for each index.

    A definite M needs no regularisation, but may be so ill-conditioned that its w needs twice the
    precision.
    """

    def __init__(self, MatrixView matrix, factor_with, side, bint is_definite=False):
        cdef Py_ssize_t n = matrix.rows.n
        self.n, self.matrix, self.factor_with, self.arena = n, matrix, factor_with, Arena()
        self.side, self.sides, self.is_definite = side, 1 + side.any(), is_definite
        self.lcp.M, self.lcp.facts, self.lcp.workers = matrix.rows, &matrix.facts, matrix.workers
        self.lcp.diagonal = read_doubles(matrix.diagonal, n)
        cdef double largest[2]
        self.largest_by_side(self.lcp.diagonal, largest)
        self.has_diagonal[0], self.has_diagonal[1] = largest[0] > 0, largest[1] > 0
        self.moving_array, self.shift_array = np.empty(n, bool), np.empty(n)
        cdef signed char[::1] moving = self.moving_array.view(np.int8)
        self.moving, self.shift = &moving[0] if n else NULL, write_doubles(self.shift_array, n)
        self.weights, self.residual = self.arena.doubles(n), self.arena.doubles(n)
        self.work, self.scratch_array = self.arena.doubles(n), np.empty(0)
        self.directions = self.arena.doubles(MAX_DIRECTIONS * n)
        self.images = self.arena.doubles(MAX_DIRECTIONS * n)

    def pose(self, q, lower, upper, poll):
        cdef Py_ssize_t i
        self.problem = q, lower, upper, poll
        self.lcp.q, self.lcp.box = read_doubles(q, self.n), box_of(lower, upper, self.n)
        for i in range(self.n):
            self.moving[i] = lower_at(&self.lcp.box, i) < upper_at(&self.lcp.box, i)
        self.size[0] = self.size[1] = 1
        self.regularisation[0] = 0 if self.is_definite else FIRST_REGULARISATION
        self.regularisation[1] = self.regularisation[0]
        self.factorisations = self.solves = 0

    def release(self):
        """Lets go of the problem, and so of the solve that its poll belongs to."""
        self.problem = None

    @property
    def sizes(self):
        """Of the side of each unknown."""
        return np.array([self.size[0], self.size[1]])[self.side]

    def __call__(self, b):
        """Solves with the latest factor."""
        return self.solve(b)

    cdef int factor(self) except -1 nogil:
        self.factorisations += 1
        with gil:
            self.solve = self.solver = None  # so that two factors are never held at once
            self.solve = self.factor_with(self.moving_array, self.shift_array, self.problem[3])
            if isinstance(self.solve, LinearSolver):
                self.solver = self.solve
                if len(self.scratch_array) < self.solver.work_size:
                    self.scratch_array = np.empty(self.solver.work_size)
                self.scratch = write_doubles(self.scratch_array, 0)
        return 0

    cdef int precondition(self, const double* b, double* x) except -1 nogil:
        self.solves += 1
        if self.solver is not None:
            self.solver.solve_into(b, x, self.scratch)
            self.unflushed_flops += self.solver.flops + 100.0 * row_start(&self.lcp.M, self.n)
            if self.unflushed_flops < FLOPS_BETWEEN_POLLS:
                return 0
        with gil:
            self.unflushed_flops = 0
            self.problem[3]()
            if self.solver is None:
                copy_from(self.solve(np.array(<const double[:self.n]>b)), self.n, x)
        return 0

    cdef void multiply(self, const double* x, double* product) noexcept nogil:
        simd().multiply_rows(&self.lcp.M, 0, self.n, x, product)

    cdef void slack(self, const double* v, double* w) noexcept nogil:
        cdef Py_ssize_t i
        if self.is_definite:
            accurate_slack(&self.lcp, v, w)
            return
        self.multiply(v, w)
        for i in range(self.n):
            w[i] += self.lcp.q[i]

    cdef void largest_by_side(self, const double* v, double* largest) noexcept nogil:
        cdef Py_ssize_t i
        cdef double first = 0, second = 0
        for i in range(self.n):
            if self.side[i]:
                second = max(second, fabs(v[i]))
            else:
                first = max(first, fabs(v[i]))
        largest[0], largest[1] = first, second

    cdef void measure_sizes(self, const double* v) noexcept nogil:
        self.largest_by_side(v, self.size)
        self.size[0], self.size[1] = max(self.size[0], LEAST_SIZE), max(self.size[1], LEAST_SIZE)

    cdef void begin_refinement(self) noexcept nogil:
        """The weights and the residual must be set."""
        self.count, self.shrinkage = 0, 0
        self.norm = simd().largest_magnitude(self.residual, self.n)

    cdef int refine(self, const double* shift, double longest, double* x) except -1 nogil:
        """One more step for M + diag(shift), where shift may be NULL. Returns whether it moved x.

        It refuses a step longer than `longest`, which on a singular system is chasing noise.
        """
        cdef Py_ssize_t n = self.n, i
        cdef double* direction = self.directions + self.count * n
        cdef double* image = self.images + self.count * n
        cdef const double* weights = self.weights
        cdef double* residual = self.residual
        cdef double overlap, length, energy = simd().dot(residual, residual, n)
        cdef int k
        for i in range(n):
            image[i] = residual[i] / weights[i] if weights[i] else 0
        self.precondition(image, direction)
        for i in range(n):
            direction[i] = direction[i] if weights[i] else 0
        self.multiply(direction, image)
        for i in range(n if shift else 0):
            image[i] += shift[i] * direction[i]
        for i in range(n):
            image[i] *= weights[i]
        for k in range(self.count):
            overlap = simd().dot(self.images + k * n, image, n)
            simd().add_multiple(n, -overlap, self.images + k * n, image)
            simd().add_multiple(n, -overlap, self.directions + k * n, direction)
        length = 1 / sqrt(simd().dot(image, image, n))
        for i in range(n):
            image[i], direction[i] = image[i] * length, direction[i] * length
        overlap = simd().dot(image, residual, n)
        if not (isfinite(overlap)
                and fabs(overlap) * simd().largest_magnitude(direction, n) <= longest):
            return 0
        simd().add_multiple(n, overlap, direction, x)
        simd().add_multiple(n, -overlap, image, residual)
        self.count, self.norm = self.count + 1, simd().largest_magnitude(residual, n)
        self.shrinkage = sqrt(max(1 - overlap * overlap / energy, 0))
        return 1
