"""A checked problem, and the residual on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._input import Array, bounds, vector
from ._kernels.check import Judge, without_noise_of_zero_rows
from ._matrix import Matrix, as_matrix


@dataclass(slots=True)
class Problem:
    """The bounds have length n, or both length 1."""

    matrix: Matrix
    q: Array
    lower: Array
    upper: Array

    def __post_init__(self) -> None:
        view = self.matrix.view
        if view.min_diagonal <= 0:
            self.q = without_noise_of_zero_rows(view, self.q, self.lower, self.upper)

    def judge(self, tol: float | None = None) -> Judge:
        return Judge(self.matrix.view, self.q, self.lower, self.upper, tol)

    def full_bounds(self) -> tuple[Array, Array]:
        return np.broadcast_to(self.lower, self.q.shape), np.broadcast_to(self.upper, self.q.shape)

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def slack(self, x: Array) -> Array:
        return self.matrix @ x + self.q


def as_problem(M: Any, q: Any, lower: Any, upper: Any, workers: int = 1) -> Problem:
    matrix = as_matrix(M, workers)
    return Problem(matrix, vector(q, matrix.n, "q"), *bounds(lower, upper, matrix.n))


def residual(
    M: Any, q: ArrayLike, x: ArrayLike, *, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf
) -> float:
    """Measure how far `x` is from solving the problem; `tol` is held against this.

    With ``w = M @ x + q`` and ``d`` the largest magnitude in each row of `M`, it is the max norm
    of ``x - clip(x - w / d, lower, upper)`` over the same norm at ``clip(0, lower, upper)``.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix
    q, x : (n,) array_like
    lower, upper : float or (n,) array_like, optional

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
    problem = as_problem(M, q, lower, upper)
    return problem.judge().residual_of(vector(x, problem.matrix.n, "x", finite=False))
