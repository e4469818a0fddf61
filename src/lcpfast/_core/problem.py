"""A checked problem, and the residual on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.core.check import Check, all_finite, without_noise_of_zero_rows
from .._kernels.core.cones import Description
from .friction import refuse_operator_with, with_free_tangents
from .input import Array, bounds, switch_off_rows, vector
from .labels import labels_of
from .matrix import Matrix
from .operator import as_matrix_or_operator
from .precision import DOUBLE, precision_of


@dataclass(slots=True)
class Problem:
    """The bounds have length n, or both length 1."""

    matrix: Matrix
    q: Array
    lower: Array
    upper: Array
    infinite_part: Array | None = None  # of the q given; its unknowns are fixed instead
    friction: Description | None = None  # its tangents then have no bounds
    precision: float = DOUBLE  # the epsilon of the coarsest type that the data came in

    def check(self, tol: float | None = None) -> Check:
        operator = self.matrix if self.matrix.is_operator else None
        return Check(self.matrix.view, self.q, self.lower, self.upper, tol, self.friction, operator)

    def full_bounds(self) -> tuple[Array, Array]:
        return np.broadcast_to(self.lower, self.q.shape), np.broadcast_to(self.upper, self.q.shape)

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def slack(self, x: Array) -> Array:
        return self.matrix @ x + self.q

    def term_sizes(self, x: Array) -> Array:
        """What each row's violation is measured against."""
        sizes: Array = abs(self.matrix.stored) @ np.abs(x) + np.abs(self.q)
        return sizes

    def as_given(self, w: Array) -> Array:
        """w for the q that was given."""
        return w if self.infinite_part is None else w + self.infinite_part


def posed(
    matrix: Matrix,
    q: Array,
    lower: Array,
    upper: Array,
    friction: Description | None,
    precision: float,
) -> Problem:
    """The problem that the caller means, whose q may have infinite entries or noise."""
    infinite_part = None
    lower, upper = with_free_tangents(friction, lower, upper, matrix.n)
    if not all_finite(q):
        infinite_part = np.where(np.isinf(q), q, 0.0)
        q, lower, upper = switch_off_rows(q, lower, upper)
    if matrix.view.min_diagonal <= 0:
        q = without_noise_of_zero_rows(matrix.view, q, lower, upper)
    return Problem(
        matrix, q, lower, upper, infinite_part, friction, max(precision, matrix.precision)
    )


def as_problem(
    M: Any,
    q: Any,
    lower: Any,
    upper: Any,
    workers: int = 1,
    friction: Description | None = None,
    **points: Any,
) -> Problem:
    """`points` are further vectors of the caller's, whose labels must suit M too."""
    refuse_operator_with(friction, M)
    matrix = as_matrix_or_operator(M, workers)
    if labels := labels_of(M):
        labels.check(q=q, lower=lower, upper=upper, **points)
    vectors = vector(q, matrix.n, "q", finite=False), *bounds(lower, upper, matrix.n)
    return posed(matrix, *vectors, friction, max(map(precision_of, (M, q, lower, upper))))
