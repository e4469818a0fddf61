"""The numbering and scaling in which an M-matrix suits algebraic multigrid."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._core.input import Array, Indices
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._kernels.core.scaling import equilibration
from .arrays import scaled, submatrix
from .dense_rows import dense_rows_of, without_edges

_OUT_OF_CACHE = 30_000  # rows
_UNBALANCED = 1.7  # off-diagonal magnitudes over the diagonal; a nearly M-matrix stays below
_RELAXATIONS = 30


def _local_order(matrix: Matrix) -> Indices | None:
    """For a large matrix whose neighbours lie far apart in memory."""
    M, n = matrix.stored, matrix.n
    sample = np.arange(0, n, 1 + n // 1000)
    if n < _OUT_OF_CACHE or np.median(sample - M.indices[M.indptr[sample]]) < n / 20:
        return None
    return reverse_cuthill_mckee(without_edges(M, dense_rows_of(M)), symmetric_mode=True).astype(
        np.intp
    )


def _smooth_vector(matrix: Matrix) -> Array | None:
    """Scales for the columns that make the row sums nearly zero, as interpolation assumes."""
    if matrix.view.dominance < _UNBALANCED:
        return None
    magnitudes, v = abs(matrix.stored), equilibration(matrix.view)[1]
    for _ in range(_RELAXATIONS):
        v = magnitudes @ v / (2 * matrix.diagonal)
    return v / v.max() if 1e-50 * v.max() < v.min() else None


class MultigridForm:
    """matrix = (diag(rows) @ M @ diag(columns))[order, order], for a sparse M."""

    def __init__(self, matrix: Matrix) -> None:
        order = _local_order(matrix)
        self.order: Indices | slice = slice(None) if order is None else order
        if order is not None:
            matrix = as_matrix(submatrix(matrix.stored, order, order), matrix.workers)
        self.symmetric = matrix.symmetric
        self.rows = self.columns = _smooth_vector(matrix)
        if not self.symmetric:  # restriction assumes the same of the column sums
            self.rows = _smooth_vector(as_matrix(matrix.stored.T, matrix.workers))
        self.matrix = matrix
        if self.rows is not None or self.columns is not None:
            rows = np.ones(matrix.n) if self.rows is None else self.rows
            self.matrix = as_matrix(scaled(matrix.stored, rows, self.columns), matrix.workers)

    def point(self, x: Array) -> Array:
        """Also converts a bound, which may have length 1."""
        x = x if len(x) == 1 else x[self.order]
        return x if self.columns is None else x / self.columns

    def problem(self, given: Problem) -> Problem:
        q = given.q[self.order] * (1.0 if self.rows is None else self.rows)
        return Problem(self.matrix, q, self.point(given.lower), self.point(given.upper))

    def restored(self, v: Array, own: Problem) -> Array:
        """A point that the check clips to x, exactly at a bound wherever v is."""
        x = np.empty(len(v))
        if self.columns is not None:
            v = np.select([v <= own.lower, v >= own.upper], [-np.inf, np.inf], v * self.columns)
        x[self.order] = v
        return x
