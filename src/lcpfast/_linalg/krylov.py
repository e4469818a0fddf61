"""Preconditioned Krylov solves that stop on the measure of the success check, row by row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab

from .._core.background import Poll
from .._core.input import Array
from .._core.matrix import Matrix
from .arrays import Solve, dot, max_norm


class Step(NamedTuple):
    x: Array
    cycles: int  # uses of the preconditioner
    converged: bool


class Krylov:
    """`multiply` is the product with a principal block of the matrix, padded with zeros."""

    def __init__(
        self, matrix: Matrix, symmetric: bool, multiply: Solve, precondition: Solve
    ) -> None:
        self.weights, self.symmetric = 1 / matrix.view.row_max, symmetric
        self.multiply, self.precondition = multiply, precondition

    def solve(self, b: Array, rtol: float, most: int, poll: Poll) -> Step:
        unit = max_norm(b * self.weights)
        if unit == 0:
            return Step(b, 0, True)
        method = self._conjugate_gradients if self.symmetric else self._bicgstab
        step = method(b / unit, rtol, most, poll)
        return step._replace(x=step.x * unit)

    def _conjugate_gradients(self, residual: Array, rtol: float, most: int, poll: Poll) -> Step:
        """SciPy's stops on the plain 2-norm, which is blind to rows with small entries."""
        x, direction, energy = np.zeros(len(residual)), np.zeros(len(residual)), 1.0
        for cycles in range(1, most + 1):
            poll()
            smoothed, before = self.precondition(residual), energy
            energy = dot(residual, smoothed)
            direction *= energy / before
            direction += smoothed
            image = self.multiply(direction)
            curvature = dot(direction, image)
            if not (curvature > 0 and energy > 0):
                return Step(x, cycles, False)
            x += np.multiply(direction, energy / curvature, out=smoothed)
            residual -= np.multiply(image, energy / curvature, out=image)
            if max_norm(np.multiply(residual, self.weights, out=image)) <= rtol:
                return Step(x, cycles, True)
        return Step(x, most, False)

    def _bicgstab(self, b: Array, rtol: float, most: int, poll: Poll) -> Step:
        shape, cycles = (len(b), len(b)), 0

        def precondition(residual: Array) -> Array:
            nonlocal cycles
            poll()
            cycles += 1
            return self.precondition(residual / self.weights)

        A = LinearOperator(shape, lambda v: self.multiply(v) * self.weights, dtype=float)
        inverse = LinearOperator(shape, precondition, dtype=float)
        x, failure = bicgstab(A, b * self.weights, rtol=rtol, maxiter=most // 2 + 1, M=inverse)
        return Step(x, cycles, failure == 0)
