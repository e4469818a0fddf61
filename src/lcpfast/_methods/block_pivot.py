"""`block-pivot`: solve on the free indices, swap the wrong ones, and repeat."""

from __future__ import annotations

import numpy as np

from .._input import Array, Indices
from .._kernels.block_pivot import BlockPivot
from .._kernels.partition import Outcome, Partition
from .._kernels.workspace import TINY, pivot_tiny
from .._linear import Singular, Solve, factorize, max_norm, scaled, submatrix
from .._matrix import Matrix
from .._run import UNLIMITED, Breakdown, Run
from .base import FINISHED, Method, pivot_to_end, require_finished

_REFINEMENTS = 3
_SINGULAR_GROWTH = 1e13  # of x over the problem's scale
_SINGULAR = "a breakdown at a singular free block"


class BlockPivoting(Method):
    """Compiled for a dense P-matrix; otherwise each step calls LAPACK or SuperLU."""

    patience = UNLIMITED  # steps without a new low in the number of wrong indices

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.kernel: BlockPivot | None = None
        self.kept: tuple[Indices, Solve] | None = None
        self.exchange_rows = matrix.view.min_diagonal <= 0

    def forget(self) -> None:
        self.kept, self.exchange_rows = None, self.matrix.view.min_diagonal <= 0
        if self.kernel is not None:
            self.kernel.factor.reset()

    def solve(self, run: Run) -> None:
        outcome = Outcome.BAD_PIVOT if self.matrix.is_sparse else self.compiled(run)
        if outcome in (Outcome.BAD_PIVOT, Outcome.ROUNDING):
            outcome = self.with_library_factors(run)
        require_finished(outcome)

    def compiled(self, run: Run) -> int:
        n = self.matrix.n
        if n <= TINY and run.start is None and run.allow(UNLIMITED) > 4 * n + 9:
            if run.step(None, pivot_tiny(run.judge)):
                return FINISHED
        if self.kernel is None:
            self.kernel = BlockPivot(self.matrix.view, self.matrix.symmetric)
        self.kernel.start(run.judge, run.start)
        run.info["factorisation"] = "cholesky" if self.matrix.symmetric else "lu"
        return pivot_to_end(run, self.kernel, self.patience)

    def factor(self, run: Run, free: Indices) -> Solve:
        if self.kept is None or not np.array_equal(free, self.kept[0]):
            self.kept = None
            rows = 1 / self.matrix.view.row_max[free]
            block = scaled(submatrix(self.matrix.stored, free, free), rows)
            try:
                solve = factorize(block, run.check_time, exchange_rows=self.exchange_rows)
            except Singular:
                raise Breakdown(_SINGULAR) from None
            self.kept = free, lambda b: solve(rows * b)
        return self.kept[1]

    def solve_free_block(self, run: Run, free: Indices, x: Array) -> Array:
        """Sets x[free] so that w[free] = 0, and returns w."""
        x[free] = 0
        w, solve, scales = run.problem.slack(x), self.factor(run, free), self.matrix.view.row_max
        size = max_norm(w[free] / scales[free])
        for _ in range(_REFINEMENTS):
            x[free] -= solve(w[free])
            w = run.problem.slack(x)
            error = max_norm(w[free] / scales[free])
            if error <= 1e-3 * run.judge.target * run.judge.scale:
                break
        growth = max_norm(x[free]) / max(size, run.judge.scale)
        if not (growth < _SINGULAR_GROWTH and error <= 1e-2 * size):
            raise Breakdown(_SINGULAR)
        return w

    def with_library_factors(self, run: Run) -> int:
        judge, partition, x = run.judge, Partition(self.matrix.n), run.first_point()
        partition.start(judge, x, judge.w if run.start is None else None)
        while partition.stalls <= self.patience:
            run.allow()
            partition.move_to_bounds(judge, x)
            w = self.solve_free_block(run, np.flatnonzero(partition.free), x)
            if run.step(x):
                return FINISHED
            if not partition.exchange(judge, x, w):
                return Outcome.ROUNDING
        return Outcome.STALLED


class QuickPivoting(BlockPivoting):
    """The first attempt of `auto`, which leaves hard problems to other methods early."""

    patience = 12

    def solve(self, run: Run) -> None:
        sparse = self.matrix.is_sparse
        require_finished(self.with_library_factors(run) if sparse else self.compiled(run))
