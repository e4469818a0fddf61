"""Tests for matrix classes. None means that the test could not tell."""

from __future__ import annotations

import numpy as np

from .._core.input import Array, Mask
from .._core.matrix import MAX_DENSIFIED, Matrix, as_matrix
from .._core.precision import DOUBLE
from .arrays import scaled
from .perron import jacobi_magnitudes, largest_row_sum, noda_step, radius_bounds
from .spectrum import (
    MAX_EXACT,
    eigenvalue_range,
    random_start,
    ritz_range,
    rounding_of_spectrum,
)

_ROUNDING = 64 * DOUBLE  # in a row sum
EXACTLY_Z = 1e-12  # positive off-diagonal entries over the diagonal, that rounding could leave


def is_z_matrix(matrix: Matrix) -> bool:
    return bool(np.count_nonzero(matrix.values > 0) == np.count_nonzero(matrix.diagonal > 0))


def is_strictly_dominant(matrix: Matrix) -> bool:
    excess = abs(matrix.stored).sum(axis=1) / 2 - np.abs(matrix.diagonal)
    return bool((excess < -_ROUNDING * np.abs(matrix.diagonal)).all())


def dominant_scaling(matrix: Matrix) -> Array | None:
    """d > 0 that makes M @ diag(d) strictly dominant, or None if M is no H-matrix."""
    d = np.ones(matrix.n)
    if matrix.view.dominance < 0.99:
        return d
    J = jacobi_magnitudes(matrix)
    s = largest_row_sum(J)
    for _ in range(50):
        step = noda_step(J, min(s * (1 + 1e-9), 1.0))
        if step is None or (d * step).min() < 1e-200:
            break
        J, d, before = scaled(J, 1 / step, step), d * step, s
        s = largest_row_sum(J)
        if s < 1 - _ROUNDING and (s < 0.5 or 1 - s < 1.2 * (1 - before)):
            break
    return d if s < 1 - _ROUNDING else None


def _is_chained_dominant(matrix: Matrix) -> bool:
    """Whether each row of a weakly dominant matrix leads to a strictly dominant one."""
    from scipy.sparse.csgraph import dijkstra

    J = jacobi_magnitudes(matrix)
    strict = np.flatnonzero(J.sum(axis=1) < 1 - 1e3 * _ROUNDING)
    if not len(strict):
        return False
    return bool(np.isfinite(dijkstra(J.T, indices=strict, unweighted=True, min_only=True)).all())


def is_h_plus(matrix: Matrix, radius: tuple[float, float] | None = None) -> bool | None:
    if matrix.view.min_diagonal <= 0:
        return False
    if matrix.view.dominance < 1 - _ROUNDING:
        return True
    weakly_dominant = matrix.view.dominance <= 1 + _ROUNDING
    if weakly_dominant and _is_chained_dominant(matrix):
        return True
    if matrix.n <= MAX_DENSIFIED:
        return dominant_scaling(matrix) is not None
    lower, upper = radius or radius_bounds(jacobi_magnitudes(matrix))
    return True if upper < 1 - _ROUNDING else False if lower >= 1 - _ROUNDING else None


def definiteness(matrix: Matrix) -> tuple[bool | None, bool | None]:
    """Whether x @ M @ x is positive, and whether it is nonnegative, to working precision."""
    least_diagonal, n = matrix.view.min_diagonal, matrix.n
    if least_diagonal < 0 or n == 0:
        return n == 0, n == 0
    part = matrix
    if not matrix.symmetric:
        part = as_matrix(matrix.stored / 2 + matrix.stored.T / 2, matrix.workers)
    sums = abs(part.stored).sum(axis=1)
    if (sums[part.diagonal == 0] > _ROUNDING * matrix.view.row_max[part.diagonal == 0]).any():
        return False, False
    scales = 1 / np.sqrt(np.where(part.diagonal > 0, part.diagonal, np.inf))
    if n <= MAX_EXACT:
        least, most = eigenvalue_range(scaled(part.dense("analyze"), scales, scales))
        return least > rounding_of_spectrum(most, n), least >= -rounding_of_spectrum(most, n)
    if least_diagonal > 0 and part.view.dominance <= 1 + _ROUNDING and is_h_plus(part):
        return True, True
    singular = least_diagonal == 0 or not (part @ np.ones(n)).any()
    if (sums <= (2 + _ROUNDING) * part.diagonal).all():
        return (False if singular else None), True
    least, most = ritz_range(lambda v: scales * (part @ (scales * v)), random_start(n), 60)
    if least < -1e-8 * most:
        return False, False
    if least_diagonal > 0 and is_h_plus(part):
        return True, True
    return (False if singular else None), None


def is_saddle(matrix: Matrix) -> bool:
    """Whether weights of both signs, for its rows, make M symmetric."""
    return matrix.weights is not None and bool(matrix.weights.min(initial=0) < 0)


def players_of(matrix: Matrix) -> Mask | None:
    """If M is [[0, A], [B, 0]] in some order, with A and B positive, the indices of one block."""
    n, nonzeros = matrix.n, matrix.view.nonzeros
    if matrix.view.min_diagonal != 0:
        return None
    second: Mask = matrix @ (np.arange(n) == 0).astype(float) > 0
    count = np.count_nonzero(second)
    if not nonzeros == 2 * count * (n - count) > 0 or matrix.values.min() < 0:
        return None
    for player in second, ~second:
        if (matrix @ player.astype(float))[player].any():
            return None
    return second
