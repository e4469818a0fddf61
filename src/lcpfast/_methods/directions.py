"""From the direction in which a method diverges to a proof of infeasibility.

By Farkas's lemma, no x >= 0 has M x + q >= 0 if some y >= 0 has M.T @ y <= 0 and q @ y < 0. A ray
of Lemke's method or a diverging interior path gives such a y only roughly. Its tiny entries are
dropped here, and the rest is moved until the slopes M.T @ y that should vanish do so to rounding.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.input import Array
from .._core.run import Run
from .._linalg.arrays import Solve, max_norm, plus_diagonal, scaled, submatrix
from .._linalg.factors import Singular, factorize
from .._linalg.hubs import unusually_long

_NEGLIGIBLE = (1e-11, 1e-7, 1e-4)  # shares of the largest entry, tried in turn
_RIDGE = 1e-14


def try_direction(run: Run, y: Array, units: Array | float = 1.0) -> None:
    """Ends the solve if y, or a point near it, is a certificate. y / units is evenly scaled."""
    lower, upper = run.problem.full_bounds()
    y = np.where(np.isinf(np.where(y > 0, upper, lower)), y, 0.0)
    size = max_norm(y / units)
    if not 0 < size < np.inf:
        return
    y = y / size
    run.claim_infeasible(y)
    for negligible in _NEGLIGIBLE:
        cleaned = _projected(run, np.where(np.abs(y / units) > negligible, y, 0.0), negligible)
        if cleaned is not None:
            run.claim_infeasible(cleaned)


def _projected(run: Run, y: Array, negligible: float) -> Array | None:
    """Moves the nonzeros of y until the slopes M.T @ y that are nearly zero are zero."""
    problem, support = run.problem, np.flatnonzero(y)
    lower, upper = problem.full_bounds()
    terms = scaled(problem.matrix.stored[support], y[support])
    slope, size = terms.sum(axis=0), abs(terms).sum(axis=0)
    wrong = np.isinf(np.where(slope > 0, upper, lower))
    small = np.abs(slope) <= 100 * negligible * size
    if (wrong & ~small).any():
        return None
    tight = np.flatnonzero(small & (size > 0) & (np.isinf(lower) | np.isinf(upper)))
    ones = np.ones(len(support))
    B = scaled(submatrix(terms, np.arange(len(support)), tight), ones, 1 / size[tight])
    # The least relative change with B.T @ factors = 0, by regularised normal equations
    try:
        solve = _normal_equations(run, B)
    except Singular:
        return None
    factors = ones
    for _ in range(8):
        factors = factors - B @ solve(B.T @ factors)
    y = y.copy()
    y[support] *= np.where(factors > 1e-9, factors, 0.0)
    return y


def _normal_equations(run: Run, B: Any) -> Solve:
    """Solves with B.T @ B, regularised. Long rows would make that dense, so they border it."""
    if isinstance(B, np.ndarray) or not (long := unusually_long(np.diff(B.indptr))).any():
        return factorize(plus_diagonal(B.T @ B, _RIDGE), run.check_time, exchange_rows=False)
    from scipy import sparse

    rest, border = B[np.flatnonzero(~long)], B[np.flatnonzero(long)]
    blocks = [
        [plus_diagonal(rest.T @ rest, _RIDGE), border.T],
        [border, -sparse.eye_array(border.shape[0])],
    ]
    solve = factorize(sparse.block_array(blocks), run.check_time, exchange_rows=False)
    return lambda b: solve(np.append(b, np.zeros(border.shape[0])))[: len(b)]
