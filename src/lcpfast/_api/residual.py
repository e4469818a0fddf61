"""`residual`: how far a point is from a solution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.friction import Friction, law_of
from .._core.input import vector
from .._core.problem import as_problem


def residual(
    M: Any,
    q: ArrayLike,
    x: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    friction: Friction | None = None,
) -> float:
    """Measure how far `x` is from solving the problem; `tol` is held against this.

    With ``w = M @ x + q`` and ``d`` the largest magnitude in each row of `M`, it is the max norm
    of ``x - clip(x - w / d, lower, upper)`` over the same norm at ``clip(0, lower, upper)``.
    It is one norm over all rows, so `solve` asks more of an answer than a small residual.

    Parameters
    ----------
    M : (n, n) array_like, sparse matrix or LinearOperator
    q, x : (n,) array_like
    lower, upper : float or (n,) array_like, optional
    friction : Friction, optional
        Its tangents are projected on their discs, in place of the clip.

    Returns
    -------
    float
        Zero at an exact solution, and infinite if `x` holds a NaN or an infinity.

    Examples
    --------
    >>> lcpfast.residual([[2, 0], [0, 1]], [-4, 1], [2, 0])
    0.0
    >>> lcpfast.residual([[2, 0], [0, 1]], [-4, 1], [1, 0])
    0.5
    """
    problem = as_problem(M, q, lower, upper, friction=law_of(friction), x=x)
    return problem.check().residual_of(vector(x, problem.matrix.n, "x", finite=False))
