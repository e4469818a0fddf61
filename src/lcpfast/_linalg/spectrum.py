"""Extreme eigenvalues, and the omega that balances them.

Large matrices go to NumPy's LAPACK routines: SciPy's hold the GIL, which would block Ctrl-C.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal, lapack, svdvals

from .._core.background import interruptibly, poll_set_up
from .._core.input import Array
from .._core.matrix import Matrix
from .arrays import dot
from .factors import Singular, factorize
from .library_lu import SLOW_DENSE

EPSILON = float(np.finfo(float).eps)
MAX_EXACT = 2000  # rows up to which spectra come from LAPACK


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
    return 4 * n * EPSILON * abs(most)


def is_semidefinite_range(least: float, most: float, n: int) -> bool:
    return least >= -rounding_of_spectrum(most, n)


def ritz_range(apply: Callable[[Array], Array], start: Array, steps: int) -> tuple[float, float]:
    """Lanczos's estimates for a symmetric operator. Both lie within its spectrum's range."""
    v, previous, beta = start / math.sqrt(dot(start, start)), np.zeros(len(start)), 0.0
    diagonal, beside, unit = [], [], 0.0
    for _ in range(steps):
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
        beside.append(beta)
        v, previous = u / beta, v
    values = eigvalsh_tridiagonal(diagonal, beside[: len(diagonal) - 1]) * unit
    return float(values[0]), float(values[-1])


def random_start(n: int) -> Array:
    return np.random.default_rng(0).standard_normal(n)


def balancing_omega(least: float, most: float) -> float:
    """1 / sqrt(least * most), where `least` counts as no smaller than rounding."""
    return 1 / (math.sqrt(max(least, EPSILON * most)) * math.sqrt(most))


def optimal_omega(matrix: Matrix, user: str) -> float:
    """omega* of a symmetric definite M; for a nonsymmetric M, the same from singular values."""
    if matrix.n > (MAX_EXACT // 4 if matrix.is_sparse else MAX_EXACT):
        least, most = _estimated_range(matrix)
    elif matrix.symmetric:
        least, most = eigenvalue_range(matrix.dense(user))
    else:
        least, most = singular_range(matrix.dense(user))
    if not is_semidefinite_range(least, most, matrix.n):
        raise ValueError(
            f"method {user!r} needs M to be positive definite, but it has a negative eigenvalue. "
            "Use method='auto' or 'lemke'"
        )
    return balancing_omega(least, most)


def _estimated_range(matrix: Matrix) -> tuple[float, float]:
    M, start = matrix.stored, random_start(matrix.n)
    if not matrix.symmetric:  # the range of the symmetric part stands in
        M = (M + M.T) / 2
    least, most = ritz_range(lambda v: M @ v, start, 60)
    if least <= 0:
        return (least, most) if matrix.symmetric else (most, most)
    if least > 0.02 * most:
        return least, most
    try:  # Lanczos is slow to reach a small eigenvalue, but quick on the inverse
        return 1 / ritz_range(factorize(M, exchange_rows=False), start, 15)[1], most
    except Singular:
        return 0.0, most
