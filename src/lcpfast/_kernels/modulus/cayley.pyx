"""The dense iteration z = C |z| + b, and the tests that settle the signs of its limit."""
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from lcpfast._kernels.native cimport Rows, padded
from lcpfast._kernels.relaxation.iteration cimport Iteration
from lcpfast._kernels.runtime cimport Arena, read_doubles, simd, write_doubles

import numpy as np

cdef enum:
    SHORT_ROWS = 128  # up to this length, adding up columns beats a dot product for each row


cdef class CayleyIteration(Iteration):
    """Iterates z in place, and keeps x = |z| + z."""

    cdef Rows transform
    cdef object storage
    cdef Arena arena
    cdef double* negated_columns
    cdef const double[::1] b
    cdef double[::1] z, modulus, product

    def __init__(self, C, const double[::1] b, double[::1] z):
        cdef Py_ssize_t n = b.shape[0], i, j
        self.storage, self.b, self.z = C, b, z
        self.transform = Rows(n, read_doubles(C, n * n), NULL, NULL)
        self.modulus, self.product = np.abs(z), np.zeros(padded(n))[:n]
        self.x = np.add(self.modulus, z)
        self.point = write_doubles(self.x, n)
        if n <= SHORT_ROWS:
            self.arena = Arena()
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
            if self.negated_columns:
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

    def sweep_unchecked(self, Py_ssize_t sweeps):
        with nogil:
            self.advance(sweeps)

    def sweep_until_settled(self, Py_ssize_t sweeps, double c, bint max_norm, Py_ssize_t wanted):
        """Sweeps until `wanted` components of z exceed the bound on their own error.

        c bounds the norm of C. Returns the sweeps done, that error bound, and whether they do.
        """
        cdef Py_ssize_t n = self.transform.n, done = 0, settled = 0, i
        cdef double bound = 0, rounding
        with nogil:
            while done < sweeps and settled < wanted:
                self.advance(1)
                done += 1
                rounding = (n + 4) * DBL_EPSILON * (
                    norm(self.z, max_norm) + norm(self.b, max_norm))
                bound = (c * norm(self.product, max_norm) + rounding) / (1 - c)
                settled = 0
                for i in range(n):
                    settled += self.modulus[i] > bound
        return done, bound, settled >= wanted


cdef double norm(const double[::1] v, bint max_norm) noexcept nogil:
    cdef double largest = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(v.shape[0]):
        largest = max(largest, fabs(v[i]))
        squares += v[i] * v[i]
    return largest if max_norm else sqrt(squares)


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
