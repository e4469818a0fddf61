"""Whether the P of a quadratic program is symmetric and semidefinite, up to its rounding."""

from __future__ import annotations

import numpy as np

from .._core.background import poll_set_up
from .._core.input import Array
from .._core.matrix import Matrix, as_matrix
from .._kernels.auto.program import CONVEXITY_NOISE, CONVEXITY_SLACK
from .._linalg.factors import Singular, cholesky


def _asymmetric() -> ValueError:
    return ValueError("P must be symmetric. Give all of it, not one triangle")


def _indefinite() -> ValueError:
    return ValueError(
        "P must be positive semidefinite, but it is indefinite: the cost is not convex"
    )


def require_convex(P: Matrix) -> Matrix:
    """Returns its symmetric part."""
    if not P.view.nonzeros or not P.values.any():
        return P
    noise = CONVEXITY_NOISE * P.view.row_max.max()
    if not P.view.is_symmetric(exactly=True):
        from scipy.sparse import coo_array

        gaps, roots = coo_array(P.stored - P.stored.T), np.sqrt(np.abs(P.diagonal))
        if (np.abs(gaps.data) > CONVEXITY_SLACK * roots[gaps.row] * roots[gaps.col] + noise).any():
            raise _asymmetric()
        P = as_matrix(P.stored / 2 + P.stored.T / 2)
    if not (P.view.min_diagonal > 0 and P.view.dominance <= 1):
        try:
            cholesky(P, CONVEXITY_SLACK * P.view.row_max + noise, poll_set_up)
        except Singular:
            raise _indefinite() from None
    return P


def require_convex_stack(P: Array, precision: float) -> None:
    """For matrices that should be exactly symmetric. One that is not finite is passed over."""
    P = np.where(np.isfinite(P).all(axis=(-2, -1), keepdims=True), P, 0.0)
    if (P.swapaxes(-1, -2) != P).any():
        raise _asymmetric()
    rows = np.abs(P).max(axis=-1)
    largest, diagonal = rows.max(axis=-1, keepdims=True), np.arange(P.shape[-1])
    slack = max(CONVEXITY_SLACK, P.shape[-1] * precision)
    P[..., diagonal, diagonal] += slack * rows + CONVEXITY_SLACK * largest + (largest == 0)
    try:
        np.linalg.cholesky(P)
    except np.linalg.LinAlgError:
        raise _indefinite() from None
