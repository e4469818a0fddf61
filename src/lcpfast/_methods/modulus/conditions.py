"""The two convergence theorems of Kumar, Deepmala and Das (2024), for their accelerated methods.

F is the splitting's matrix with I - L added, G = F - M, and <A> is the comparison matrix.

Theorem 6. The iteration converges if |inv(Omega + F)| (|G| + |Omega - M|) has a radius below 1.
Theorem 7. That holds if M is H+, the splitting is H-compatible, <M> = <F> - |G|, and either
           Omega >= D, or Omega < D and 2 Omega - D - |L + U| is an M-matrix.
"""

from __future__ import annotations

import numpy as np

from ..._core.matrix import Matrix, as_matrix
from ..._linalg.arrays import plus_diagonal, strictly_lower
from ..._linalg.classes import is_h_plus
from ..._linalg.factors import Singular, factorize
from ..._linalg.spectrum import MAX_EXACT
from .splitting import Parameters


def meets_theorem_6(matrix: Matrix, splitting: Parameters) -> bool | None:
    """None if M is too large to tell. That M is a P-matrix follows from the condition."""
    if matrix.n > MAX_EXACT:
        return meets_theorem_7(matrix, splitting) or None
    matrix, n = matrix.densified(), matrix.n
    M, F, omega = matrix.stored, splitting.left_side(matrix), splitting.omega
    try:
        inverse = factorize(plus_diagonal(F, omega))(np.eye(n))
        T = np.abs(inverse) @ (np.abs(F - M) + np.abs(plus_diagonal(-M, omega)))
        # For a nonnegative T, some d > 0 has T @ d < d exactly if the radius is below 1.
        d = factorize(plus_diagonal(-T, 1.0))(np.ones(n))
    except Singular:
        return False
    return bool((d > 0).all() and np.isfinite(d).all())


def meets_theorem_7(matrix: Matrix, splitting: Parameters) -> bool | None:
    D, omega = matrix.diagonal, splitting.omega
    if not _is_h_compatible(matrix, splitting):
        return False
    if (omega >= D).all():
        return is_h_plus(matrix)
    if (omega < D).all():  # which makes M an H+ matrix too
        return is_h_plus(as_matrix(plus_diagonal(matrix.stored, 2 * omega - 2 * D)))
    return False


def _is_h_compatible(matrix: Matrix, splitting: Parameters) -> bool:
    """F holds m L and G holds (m - 1) L for some m >= 1, and |F| + |G| must come to |L|."""
    alpha, D = splitting.alpha, matrix.diagonal
    has_lower = bool(abs(strictly_lower(matrix.stored)).sum())
    if has_lower and (splitting.factored or splitting.beta > 0):
        return False
    return bool((D / alpha + 1 >= D).all())
