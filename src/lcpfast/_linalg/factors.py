"""The one interface to factorisations, and the choice among them.

A factorisation is a function b -> x, and one that fails raises Singular.

             with row exchanges    without
    dense    LAPACK                DenseLdu; LAPACK for a matrix that is factored once
    sparse   SuperLU               Multifrontal

Going without is far cheaper, and is stable if the matrix is definite or an H-matrix. A large
sparse matrix that is strongly dominant needs no factor at all: a few sweeps solve it to rounding.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from .._core.background import Poll, poll_set_up
from .._core.input import Array, Mask
from .._core.matrix import Matrix, as_matrix
from .._core.precision import DOUBLE
from .._kernels.auto.classes import has_narrow_band
from .._kernels.linalg.linear_solver import LinearSolver
from .._kernels.relaxation.sweeps import SweptSolver
from .arrays import Solve, plus_diagonal, scaled, submatrix
from .dense_rows import unusually_long
from .ldu import DenseLdu, Multifrontal
from .library_lu import Singular, lapack_lu, superlu
from .ordering import ordering_of

__all__ = ["BlockFactors", "Factoriser", "Singular", "cholesky", "factorize", "solver_for_sweeps"]

_LARGE = 5000  # rows
_SMALL_FRACTION = 0.1  # of a large M; a smaller set of indices is worth an ordering of its own
_SWEPT_DOMINANCE = 1 / 3  # up to this, sweeps to rounding cost no more than a solve with a factor
_STABLE_ERROR = 1e-13  # of a row's terms, in a trial solve that nothing will refine


class Factoriser(Protocol):
    """Serves one matrix. Only the latest of its factorisations is valid."""

    def factor(self, free: Mask, shift: Array, poll: Poll) -> Solve:
        """Of (M + diag(shift))[free, free]. Vectors have full length, and x is zero elsewhere."""


def factorize(A: Any, poll: Poll = poll_set_up, *, exchange_rows: bool = True) -> Solve:
    """Of a whole ndarray or sparse array."""
    n = A.shape[0]
    if n == 0:
        return np.copy
    if isinstance(A, np.ndarray):
        return lapack_lu(A, poll)
    if exchange_rows:
        return superlu(A, poll)
    if not np.isfinite(A.data).all():
        raise Singular
    return in_place(as_matrix(A), poll).factor(np.ones(n, bool), np.zeros(n), poll)


def cholesky(matrix: Matrix, shift: float | Array, poll: Poll) -> LinearSolver:
    """Of a symmetric M + diag(shift). That it exists proves the matrix definite."""
    factors = in_place(matrix, poll)
    solve = factors.factor(np.ones(matrix.n, bool), np.zeros(matrix.n) + shift, poll)
    if isinstance(factors, Multifrontal) and not factors.kernel.has_positive_pivots():
        raise Singular
    return solve


def solver_for_sweeps(matrix: Matrix, poll: Poll = poll_set_up) -> LinearSolver:
    """The cheapest that is accurate, for a compiled iteration that solves with all of M."""
    n, view = matrix.n, matrix.view
    fills_in = matrix.is_sparse and n > _LARGE and not has_narrow_band(view)
    if fills_in and view.min_diagonal > 0 and view.dominance <= _SWEPT_DOMINANCE:
        # Each sweep cuts the max norm of the error by the dominance, or more.
        return SweptSolver(view, math.ceil(math.log(DOUBLE, max(view.dominance, DOUBLE))))
    if n == 0:
        return LinearSolver()
    with suppress(Singular):
        solve = in_place(matrix, poll).factor(np.ones(n, bool), np.zeros(n), poll)
        b = matrix @ np.cos(np.arange(n))
        x = solve(b)
        if (np.abs(matrix @ x - b) <= _STABLE_ERROR * (abs(matrix.stored) @ np.abs(x))).all():
            return solve
    return superlu(matrix.csr(), poll)


def in_place(matrix: Matrix, poll: Poll) -> DenseLdu | Multifrontal:
    if matrix.is_sparse:
        return Multifrontal(matrix, ordering_of(matrix, poll))
    return DenseLdu(matrix)


class _CopiedBlock:
    """A Factoriser that copies the block out, and factors it as a matrix of its own."""

    def __init__(self, matrix: Matrix, exchange_rows: bool) -> None:
        self.matrix, self.exchange_rows = matrix, exchange_rows

    def factor(self, free: Mask, shift: Array, poll: Poll) -> Solve:
        rows, M = np.flatnonzero(free), self.matrix.stored
        block = plus_diagonal(M if free.all() else submatrix(M, rows, rows), shift[rows])
        weights = np.ones(len(rows))
        if self.exchange_rows:  # the choice of pivots must not depend on the units of the rows
            weights /= (self.matrix.view.row_max + shift)[rows]
        if self.exchange_rows and self.matrix.is_sparse:  # as a pivot, a long row would fill all
            lengths = np.diff(block.indptr)
            weights /= np.where(unusually_long(lengths), lengths, 1)
        solve_block = factorize(scaled(block, weights), poll, exchange_rows=self.exchange_rows)

        def solve(b: Array) -> Array:
            x = np.zeros(len(b))
            x[rows] = solve_block(weights * b[rows])
            return x

        return solve


class BlockFactors:
    """A Factoriser for many free sets and shifts, which picks the cheapest one."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._in_place: Factoriser | None = None

    def factor(self, free: Mask, shift: Array, poll: Poll, *, exchange_rows: bool) -> Solve:
        return self._choose(free, exchange_rows, poll).factor(free, shift, poll)

    def _choose(self, free: Mask, exchange_rows: bool, poll: Poll) -> Factoriser:
        matrix = self.matrix
        few = matrix.is_sparse and np.count_nonzero(free) < _SMALL_FRACTION * (matrix.n - _LARGE)
        if exchange_rows or few:
            return _CopiedBlock(matrix, exchange_rows)
        self._in_place = self._in_place or in_place(matrix, poll)
        return self._in_place
