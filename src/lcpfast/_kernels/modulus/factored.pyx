"""The sweeps of a modulus splitting whose matrix has been factored."""
from libc.math cimport fabs

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.linalg.linear_solver cimport LinearSolver
from lcpfast._kernels.relaxation.iteration cimport Iteration
from lcpfast._kernels.runtime cimport Arena, simd, write_doubles

import numpy as np


cdef class FactoredSweeper(Iteration):
    """Iterates z in place, and keeps x = max(z, 0). The solver is that of Omega + F."""

    cdef MatrixView matrix
    cdef LinearSolver solver
    cdef Arena arena
    cdef const double[::1] q, omega
    cdef double[::1] z
    cdef double* step
    cdef double* work

    def __init__(self, MatrixView matrix, LinearSolver solver, q, omega, z):
        self.matrix, self.solver, self.q, self.omega, self.z = matrix, solver, q, omega, z
        self.arena, self.x, self.state = Arena(), np.maximum(z, 0), z
        self.point, self.step = write_doubles(self.x, solver.n), self.arena.doubles(solver.n)
        self.work, self.flops = self.arena.doubles(solver.work_size), solver.flops

    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil:
        cdef Py_ssize_t n = self.solver.n, i, _sweep
        cdef double* z = &self.z[0]
        cdef double* step = self.step
        for _sweep in range(sweeps):
            # z += solve(Omega + F, omega * (|z| - z) - 2 * (M @ x + q))
            simd().multiply_rows(&self.matrix.rows, 0, n, self.point, step)
            for i in range(n):
                step[i] = self.omega[i] * (fabs(z[i]) - z[i]) - 2 * (step[i] + self.q[i])
            self.solver.solve_into(step, step, self.work)
            for i in range(n):
                z[i] += step[i]
                self.point[i] = 0.5 * (fabs(z[i]) + z[i])

    def restart(self, z):
        self.state[:] = z
        np.maximum(z, 0, out=self.x)
