"""Preconditioned Krylov solves that stop on the measure of the success check, row by row."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._core.background import Poll
from .._core.input import Array, Mask
from .._core.matrix import Matrix
from .._core.operator import as_preconditioner
from .arrays import Solve, dot, max_norm

_RESTART = 20


class _PastScipy(Exception):
    """Carries an error of the caller's product, which SciPy would take for one of its own."""


class Step(NamedTuple):
    x: Array
    cycles: int  # uses of the preconditioner
    converged: bool


class Preconditioner:
    """The caller's, cut down to the free unknowns; or else Jacobi's."""

    def __init__(self, matrix: Matrix, given: Any) -> None:
        diagonal = np.abs(matrix.diagonal)
        self.scales = np.where(diagonal > 0, diagonal, matrix.view.row_max)
        self.inverse = None if given is None else as_preconditioner(given, matrix.n)

    def __call__(self, residual: Array, free: Mask) -> Array:
        return residual / self.scales if self.inverse is None else self.inverse(residual) * free


def products_without_progress(n: int) -> int:
    """After so many a Krylov method has stalled, even on a plane mesh without a preconditioner."""
    return 200 + int(20 * n**0.5)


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

    def solve_steadily(self, b: Array, rtol: float, most: int, poll: Poll) -> Step:
        """By restarted GMRES, which takes more memory, but also copes with a nearly skew M."""
        from scipy.sparse.linalg import LinearOperator, gcrotmk

        def multiply(v: Array) -> Array:
            poll()
            try:
                return self.multiply(self.precondition(v / self.weights)) * self.weights
            except Exception as error:
                raise _PastScipy(error) from None

        unit = max_norm(b * self.weights) or 1
        A, restarts = LinearOperator((len(b),) * 2, multiply, dtype=float), most // _RESTART + 1
        try:
            y, failure = gcrotmk(
                A, b * self.weights / unit, rtol=rtol, atol=0, maxiter=restarts, m=_RESTART, k=5
            )
        except _PastScipy as carrier:
            raise carrier.args[0] from carrier.args[0].__cause__
        return Step(self.precondition(y * unit / self.weights), most, failure == 0)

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
        """SciPy's would wake the threads of NumPy's BLAS, which then spin on our cores."""
        x, residual = np.zeros(len(b)), b * self.weights
        shadow, direction = residual.copy(), residual.copy()
        overlap, goal = dot(shadow, residual), rtol**2 * dot(residual, residual)
        for cycles in range(1, most + 1):
            poll()
            is_first_half = cycles % 2 == 1
            step = self.precondition((direction if is_first_half else residual) / self.weights)
            image = self.multiply(step) * self.weights
            if is_first_half:
                first_image, reach = image, np.divide(overlap, dot(shadow, image))
                length = reach
            else:
                length = np.divide(dot(image, residual), dot(image, image))
            if not (np.isfinite(length) and length):
                return Step(x, cycles, False)
            x += length * step
            residual -= length * image
            if dot(residual, residual) <= goal:
                return Step(x, cycles, True)
            if not is_first_half:
                before, overlap = overlap, dot(shadow, residual)
                direction -= length * first_image
                direction *= overlap / before * reach / length
                direction += residual
        return Step(x, most, False)
