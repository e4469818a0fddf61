"""Rows and entries that are better taken out: switched-off rows, zero rows, rounded zeros."""

from __future__ import annotations

import numpy as np

from .._core.input import Mask
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._core.run import Run
from .._linalg.arrays import plus_diagonal, scaled
from .._methods.base import Method
from .subproblems import Converted
from .thresholds import ROUNDED_ZERO


class Decoupled(Converted):
    """Runs a method that takes no bounds, on an M whose switched-off rows are cut loose."""

    def convert(self, run: Run) -> Problem:
        return Problem(self.inner.matrix, run.problem.q, np.zeros(1), np.full(1, np.inf))


def without_fixed_rows(method: Method, problem: Problem) -> Method:
    assert method.on_other_matrix is not None
    matrix, moving = problem.matrix, (problem.lower < problem.upper).astype(np.float64)
    M = plus_diagonal(scaled(matrix.stored, moving, moving), (1 - moving) * matrix.diagonal)
    return Decoupled(matrix, method.on_other_matrix(as_matrix(M, matrix.workers)))


def zero_rows(matrix: Matrix) -> Mask:
    return matrix.view.row_max <= np.finfo(float).tiny


class ZeroRowsFixed(Converted):
    """Where a row of M is zero, the sign of q settles x. No scaling of M could balance that row."""

    def convert(self, run: Run) -> Problem:
        q, (lower, upper) = run.problem.q, run.problem.full_bounds()
        settled, bound = zero_rows(self.matrix) & (q != 0), np.where(q > 0, lower, upper)
        run.claim_infeasible(-np.sign(q) * (settled & np.isinf(bound)))
        settled &= np.isfinite(bound)
        if run.start is not None:
            run.start = np.where(settled, bound, run.start)
        lower, upper = np.where(settled, bound, lower), np.where(settled, bound, upper)
        return Problem(self.matrix, np.where(settled, 0.0, q), lower, upper)


def without_rounded_zeros(matrix: Matrix) -> Matrix | None:
    """None if it has no entry like sin(pi), which equilibration could blow up to a real one."""
    sizes = np.abs(matrix.values)
    noise = (sizes > 0) & (sizes < ROUNDED_ZERO * matrix.view.row_max.max())
    if not noise.any():
        return None
    arrays = np.where(noise, 0.0, matrix.values), matrix.indptr, matrix.indices
    return Matrix(matrix.n, arrays, matrix.workers)
