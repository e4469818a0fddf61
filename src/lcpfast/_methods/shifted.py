"""Solves with (M + diag(shift))[free, free] for a monotone M, on the cheapest stable factor."""

from __future__ import annotations

import numpy as np

from .._input import Array, Mask
from .._kernels.factor import Factor
from .._linear import Singular, Solve, factorize, max_norm, plus_diagonal, submatrix
from .._matrix import Matrix
from .._run import SLICE_FLOPS, Breakdown, Run
from .base import FINISHED, RUNNING


class ShiftedSystems:
    """Only the latest of its solves is valid. They give zero outside the free set."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.cholesky = None
        if matrix.symmetric and not matrix.is_sparse:
            self.cholesky = Factor(matrix.view, True)

    def factor(self, run: Run, shift: Array, free: Mask) -> Solve:
        solve = self._without_exchanges(run, shift, free)
        if solve is None or not self._is_accurate(solve, shift, free):
            solve = self._by_library(run, shift, free, exchange_rows=True)
        if solve is None:
            raise Breakdown("a breakdown at a singular Newton matrix")
        return solve

    def _without_exchanges(self, run: Run, shift: Array, free: Mask) -> Solve | None:
        if self.matrix.is_sparse:
            return self._by_library(run, shift, free, exchange_rows=False)
        if self.cholesky is None:
            return None
        self.cholesky.start_shifted(free.view(np.int8), shift)
        while (outcome := self.cholesky.advance(SLICE_FLOPS)) == RUNNING:
            run.check_time()
        return self.cholesky.solve if outcome == FINISHED else None

    def _is_accurate(self, solve: Solve, shift: Array, free: Mask) -> bool:
        b = (self.matrix @ (1.0 * free)) * free
        x = solve(b)
        return max_norm((self.matrix @ x + shift * x - b)[free]) <= 1e-3 * max(max_norm(b), 1)

    def _by_library(self, run: Run, shift: Array, free: Mask, exchange_rows: bool) -> Solve | None:
        rows, M = np.flatnonzero(free), self.matrix.stored
        block = plus_diagonal(M if free.all() else submatrix(M, rows, rows), shift[rows])
        try:
            factor = factorize(block, run.check_time, exchange_rows=exchange_rows)
        except Singular:
            return None

        def solve(b: Array) -> Array:
            x = np.zeros(len(b))
            x[rows] = factor(b[rows])
            return x

        return solve
