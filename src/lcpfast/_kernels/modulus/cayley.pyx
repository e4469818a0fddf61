"""The dense iteration z = C |z| + b, and the tests that settle the signs of its limit."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.string cimport memcpy

from lcpfast._kernels.linalg.linear_solver cimport LinearSolver
from lcpfast._kernels.native cimport Rows, padded
from lcpfast._kernels.relaxation.iteration cimport Iteration
from lcpfast._kernels.runtime cimport Arena, optional_doubles, read_doubles, simd, write_doubles

import numpy as np

cdef enum:
    SHORT_ROWS = 128  # up to this length, adding up columns beats a dot product for each row


cdef class CayleyIteration(Iteration):
    """Iterates z in place, and keeps x = |z| + z.

    C is an array, or a LinearSolver for M + I / omega, from which C = 2 inv(I + omega M) - I.
    """

    cdef Rows transform
    cdef object storage
    cdef LinearSolver solver
    cdef double omega
    cdef Arena arena
    cdef double* negated_columns
    cdef double* work
    cdef const double[::1] b
    cdef double[::1] z, modulus, product

    def __init__(self, C, const double[::1] b, z, double omega=1):
        cdef Py_ssize_t n = b.shape[0]
        self.b, self.z, self.state, self.omega, self.arena = b, z, z, omega, Arena()
        self.modulus, self.product = np.abs(z), np.zeros(padded(n))[:n]
        self.x = np.add(self.modulus, z)
        self.point, self.transform.n = write_doubles(self.x, n), n
        if isinstance(C, LinearSolver):
            self.solver = C
            self.work = self.arena.doubles(self.solver.work_size)
        else:
            self.use_array(C)

    def use_array(self, C):
        cdef Py_ssize_t n = self.transform.n, i, j
        self.storage, self.solver, self.transform.values = C, None, read_doubles(C, n * n)
        if n <= SHORT_ROWS:
            self.negated_columns = self.arena.doubles(n * padded(n))
            for j in range(n):
                for i in range(padded(n)):
                    self.negated_columns[j * padded(n) + i] = (
                        -self.transform.values[i * n + j] if i < n else 0)

    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil:
        cdef Py_ssize_t n = self.transform.n, i
        cdef double updated
        cdef const double* b = &self.b[0]
        cdef double* z = &self.z[0]
        cdef double* modulus = &self.modulus[0]
        cdef double* product = &self.product[0]
        while sweeps > 0:
            if self.solver is not None:
                self.solver.solve_into(modulus, product, self.work)
                for i in range(n):
                    product[i] = 2 / self.omega * product[i] - modulus[i] + b[i]
            elif self.negated_columns:
                memcpy(product, b, n * sizeof(double))
                simd().subtract_combination(
                    product, padded(n), self.negated_columns, padded(n), modulus, 1, n)
            else:
                simd().multiply_rows(&self.transform, 0, n, modulus, product)
                for i in range(n):
                    product[i] += b[i]
            for i in range(n):
                updated = product[i]
                product[i] = updated - z[i]  # the step, for sweep_until_settled
                z[i], modulus[i] = updated, fabs(updated)
            sweeps -= 1
        for i in range(n):
            self.point[i] = self.modulus[i] + self.z[i]

    def restart(self, const double[::1] z):
        cdef Py_ssize_t i
        for i in range(self.transform.n):
            self.z[i], self.modulus[i] = z[i], fabs(z[i])

    def sweep_until_settled(
        self, Py_ssize_t sweeps, double c, double p, weights, Py_ssize_t wanted
    ):
        """Sweeps until `wanted` components of z exceed the bound on their own error.

        c bounds C in the p-norm with these weights, which are None or have 1 as their least.
        Returns the sweeps done, that error bound, and whether they do.
        """
        cdef Py_ssize_t n = self.transform.n, done = 0, settled = 0, i
        cdef const double* gamma = optional_doubles(weights, n)
        cdef double bound = 0, size_of_b = norm(self.b, p, gamma), rounding
        with nogil:
            while done < sweeps and settled < wanted:
                self.advance(1)
                done += 1
                rounding = (n + 4) * DBL_EPSILON * (norm(self.z, p, gamma) + size_of_b)
                bound = (c * norm(self.product, p, gamma) + rounding) / (1 - c)
                settled = 0
                for i in range(n):
                    settled += self.modulus[i] > bound
        return done, bound, settled >= wanted


cdef double norm(const double[::1] v, double p, const double* weights) noexcept nogil:
    cdef double largest = 0, total = 0, size
    cdef Py_ssize_t i
    for i in range(v.shape[0]):
        size = fabs(v[i]) * weights[i] if weights else fabs(v[i])
        largest, total = max(largest, size), total + size * size
    if p == 2 or p == INFINITY or largest == 0:
        return sqrt(total) if p == 2 else largest
    total = 0
    for i in range(v.shape[0]):
        total += pow(fabs(v[i]) * (weights[i] if weights else 1) / largest, p)
    return largest * pow(total, 1 / p)


def weighted_norm(const double[::1] v, double p, weights):
    """The p-norm of weights * v. The weights may be None."""
    return norm(v, p, optional_doubles(weights, v.shape[0]))


def reaching_threshold(const double[::1] z, double threshold):
    """The test T: the indices with |z| >= threshold, or the largest if there is none."""
    found = np.empty(z.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] indices = found
    cdef Py_ssize_t count = 0, largest = 0, i
    with nogil:
        for i in range(z.shape[0]):
            if fabs(z[i]) >= threshold:
                indices[count] = i
                count += 1
            if fabs(z[i]) > fabs(z[largest]):
                largest = i
        if count == 0:
            indices[0], count = largest, 1
    return found[:count]
