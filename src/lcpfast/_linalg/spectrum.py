"""Extreme eigenvalues, and the omega that balances them.

Large matrices go to NumPy's LAPACK routines: SciPy's hold the GIL, which would block Ctrl-C.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal, eigvalsh_tridiagonal, lapack, svdvals

from .._core.background import Poll, interruptibly, poll_set_up
from .._core.input import Array
from .._core.matrix import Matrix, as_matrix
from .._core.precision import DOUBLE
from .arrays import Solve, dot
from .factors import Singular, cholesky, solver_for_sweeps
from .library_lu import SLOW_DENSE

MAX_EXACT = 2000  # rows up to which `analyze` takes spectra from LAPACK
_CHEAP_SPECTRUM = 400  # rows up to which that costs no more than Lanczos's estimates

_STEPS_PER_LOOK = 6
# An estimate's error is about the square of its residual, over the gap to the next eigenvalue.
_ESTIMATE, _ESTIMATE_STEPS = 3e-3, 60
_PROVABLE, _MOST_STEPS = 3e-5, 150
_MARGIN = 1e-6
_REACHED = 0.02  # of the largest eigenvalue; the estimate of a smaller one cannot be trusted


def eigenvalue_range(symmetric: Array) -> tuple[float, float]:
    if len(symmetric) > SLOW_DENSE // 2:
        values = interruptibly(lambda: np.linalg.eigvalsh(symmetric))
    else:
        values = lapack.dsyevd(symmetric, compute_v=0)[0]
    return float(values[0]), float(values[-1])


def singular_range(A: Array) -> tuple[float, float]:
    slow = len(A) > SLOW_DENSE // 2
    values = interruptibly(lambda: np.linalg.svd(A, compute_uv=False)) if slow else svdvals(A)
    return float(values[-1]), float(values[0])


def rounding_of_spectrum(most: float, n: int) -> float:
    return 4 * n * DOUBLE * abs(most)


def is_semidefinite_range(least: float, most: float, n: int) -> bool:
    return least >= -rounding_of_spectrum(most, n)


def ritz_range(
    apply: Solve, start: Array, steps: int, tolerance: float = 0.0, reached: float = 1.0
) -> tuple[float, float]:
    """Lanczos's estimates for a symmetric operator. Both lie within its spectrum's range.

    It stops early once their residuals are within the relative tolerance. It waits for the lower
    one only while that is above the fraction `reached` of the upper.
    """
    v, previous, beta = start / math.sqrt(dot(start, start)), np.zeros(len(start)), 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    unit = 0.0
    for step in range(1, steps + 1):
        poll_set_up()
        u = apply(v)
        unit = unit or float(np.abs(u).max()) or 1.0  # keeps the squares in range
        u /= unit
        u -= beta * previous
        diagonal.append(dot(u, v))
        u -= diagonal[-1] * v
        beta = math.sqrt(dot(u, u))
        if beta <= 1e-8 * abs(diagonal[0]):
            break
        if tolerance and step % _STEPS_PER_LOOK == 0:
            values, vectors = eigh_tridiagonal(diagonal, beside)
            ends = [0, -1] if values[0] > reached * values[-1] else [-1]
            if (beta * np.abs(vectors[-1, ends]) <= tolerance * np.abs(values[ends])).all():
                break
        beside.append(beta)
        v, previous = u / beta, v
    values = eigvalsh_tridiagonal(diagonal, beside[: len(diagonal) - 1]) * unit
    return float(values[0]), float(values[-1])


def eigenvalue_bounds(symmetric: Array, workers: int, poll: Poll) -> tuple[float, float]:
    """The range of the eigenvalues, or a proven one that is wider by a millionth.

    Lanczos's method estimates each end, and a Cholesky factor of the shifted matrix proves it.
    """
    n = len(symmetric)
    if n > _CHEAP_SPECTRUM:
        matrix, start, steps = as_symmetric(symmetric, workers), random_start(n), _MOST_STEPS
        with suppress(Singular):
            most = ritz_range(_product_with(matrix), start, steps, _PROVABLE)[1]
            most *= 1 + _MARGIN
            cholesky(as_symmetric(-symmetric, workers), most, poll)
            inverse = cholesky(matrix, 0, poll)
            least = (1 - _MARGIN) / ritz_range(inverse, start, steps, _PROVABLE)[1]
            cholesky(matrix, -least, poll)
            return least, most
    return eigenvalue_range(symmetric)


def _product_with(symmetric: Matrix) -> Solve:
    """A dense one is bound by memory, so it reads one triangle only."""
    if symmetric.is_sparse:
        return symmetric.__matmul__
    return partial(blas.dsymv, 1.0, symmetric.values.T)


def as_symmetric(A: Array, workers: int) -> Matrix:
    """For an array that is symmetric but for rounding."""
    matrix = as_matrix(A, workers)
    matrix.symmetric = True
    return matrix


def random_start(n: int) -> Array:
    return np.random.default_rng(0).standard_normal(n)


def balancing_omega(least: float, most: float) -> float:
    """1 / sqrt(least * most), where `least` counts as no smaller than rounding."""
    return 1 / (math.sqrt(max(least, DOUBLE * most)) * math.sqrt(most))


def optimal_omega(matrix: Matrix, user: str) -> float:
    """omega* of a symmetric definite M; for a nonsymmetric M, the same from singular values."""
    if matrix.n <= _CHEAP_SPECTRUM:
        exact = eigenvalue_range if matrix.symmetric else singular_range
        least, most = exact(matrix.dense(user))
    elif matrix.symmetric:
        least, most = _estimated_eigenvalues(matrix)
    else:
        least, most = _estimated_singular_values(matrix)
    if not is_semidefinite_range(least, most, matrix.n):
        raise ValueError(
            f"method {user!r} needs M to be positive definite, but it has a negative eigenvalue. "
            "Use method='auto' or 'lemke'"
        )
    return balancing_omega(least, most)


def _estimated_range(apply: Solve, inverse: Callable[[], Solve], n: int) -> tuple[float, float]:
    start = random_start(n)
    least, most = ritz_range(apply, start, _ESTIMATE_STEPS, _ESTIMATE, _REACHED)
    if not 0 < least < _REACHED * most:
        return least, most
    try:  # Lanczos is slow to reach a small eigenvalue, but quick on the inverse
        low, high = ritz_range(inverse(), start, _ESTIMATE_STEPS, _ESTIMATE)
    except Singular:
        return 0.0, most
    return 1 / (low if low < -_ESTIMATE * abs(high) else high), most


def _estimated_eigenvalues(matrix: Matrix) -> tuple[float, float]:
    return _estimated_range(_product_with(matrix), lambda: solver_for_sweeps(matrix), matrix.n)


def _estimated_singular_values(matrix: Matrix) -> tuple[float, float]:
    """From the eigenvalues of M.T @ M, in a unit that keeps them in range."""
    transposed, unit = as_matrix(matrix.stored.T, matrix.workers), matrix.view.row_max.max()

    def inverse() -> Solve:
        solve, solve_transposed = solver_for_sweeps(matrix), solver_for_sweeps(transposed)
        return lambda v: unit * solve(unit * solve_transposed(v))

    squares = _estimated_range(lambda v: transposed @ (matrix @ v / unit) / unit, inverse, matrix.n)
    least, most = (unit * math.sqrt(max(square, 0)) for square in squares)
    return least, most
