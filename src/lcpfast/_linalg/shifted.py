"""Solves with (M + diag(shift))[free, free], on the cheapest factor that is stable."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .._core.input import Array, Mask
from .._core.matrix import Matrix
from .._core.run import Breakdown, Run
from .._kernels.linalg.factor import Factor
from .._kernels.linalg.frontal import Frontal
from .frontal import frontal, postponed
from .hubs import unusually_long
from .linear import (
    Singular,
    Solve,
    factor_free_block,
    factorize,
    max_norm,
    plus_diagonal,
    scaled,
    submatrix,
)

_LARGE = 5000  # rows
_SMALL_SHARE = 0.1  # of a large M; a smaller set of indices is worth an ordering of its own


class ShiftedSystems:
    """Only the latest of its solves is valid. They give zero outside the free set."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.kernel: Factor | Frontal | None = None

    def factor(self, run: Run, shift: Array, free: Mask) -> Solve:
        """For a monotone M and a positive shift."""
        solve, matrix = None, self.matrix
        if matrix.is_sparse or matrix.symmetric:
            solve = self.without_exchanges(run, shift, free)
        is_cholesky = matrix.symmetric and matrix.view.min_diagonal > 0
        if solve is None or not (is_cholesky or self._is_accurate(solve, shift, free)):
            solve = self.by_library(run, shift, free)
        if solve is None:
            raise Breakdown("a breakdown at a singular Newton matrix")
        return solve

    def without_exchanges(self, run: Run, shift: Array, free: Mask) -> Solve | None:
        matrix = self.matrix
        if matrix.is_sparse and np.count_nonzero(free) < _SMALL_SHARE * (matrix.n - _LARGE):
            return self.by_library(run, shift, free, exchange_rows=False)
        if self.kernel is None and matrix.is_sparse:
            self.kernel = frontal(
                matrix.stored, matrix.front_tree(run.check_time), matrix.symmetric
            )
        self.kernel = self.kernel or Factor(matrix.view, matrix.symmetric)
        try:
            return factor_free_block(self.kernel, free, shift, run.check_time)
        except Singular:
            return None

    def condense(self, run: Run, bounded: Mask) -> None:
        """If few unknowns have bounds, factors the others once: they must stay free, unshifted."""
        matrix, poll = self.matrix, run.check_time
        if not (matrix.n > _LARGE and 0 < np.count_nonzero(bounded) < _SMALL_SHARE * matrix.n):
            return
        usual = matrix.front_tree(poll)
        tree = postponed(matrix.stored, usual, bounded, poll)
        if tree.flops < 2.5 * usual.flops:
            kernel = frontal(matrix.stored, tree, matrix.symmetric)
            with suppress(Singular):  # the first step will find that too
                factor_free_block(
                    kernel, ~bounded, np.zeros(matrix.n), poll, tree.ranks[bounded].min()
                )
                kernel.keep_progress()
                self.kernel = kernel

    def _is_accurate(self, solve: Solve, shift: Array, free: Mask) -> bool:
        b = (self.matrix @ free.astype(float)) * free
        x = solve(b)
        return max_norm((self.matrix @ x + shift * x - b)[free]) <= 1e-3 * max(max_norm(b), 1)

    def by_library(
        self, run: Run, shift: Array, free: Mask, exchange_rows: bool = True
    ) -> Solve | None:
        rows, M = np.flatnonzero(free), self.matrix.stored
        block = plus_diagonal(M if free.all() else submatrix(M, rows, rows), shift[rows])
        weights = (
            1 / (self.matrix.view.row_max + shift)[rows] if exchange_rows else np.ones(len(rows))
        )
        if exchange_rows and self.matrix.is_sparse:  # as a pivot, a long row would fill all others
            lengths = np.diff(block.indptr)
            weights /= np.where(unusually_long(lengths), lengths, 1)
        try:
            factor = factorize(scaled(block, weights), run.check_time, exchange_rows=exchange_rows)
        except Singular:
            return None

        def solve(b: Array) -> Array:
            x = np.zeros(len(b))
            x[rows] = factor(weights * b[rows])
            return x

        return solve
