"""`block-pivot`: solve on the free indices, swap the wrong ones, and repeat.

With the unknowns outside the free set F at their bounds, a step solves w[F] = 0 for x[F]. An index
is wrong if it is free and x has left its bounds, or if it is at a bound and w pulls it off. For a
P-matrix every M[F, F] is regular. _kernels/pivoting/partition.pyx states which wrong indices swap.

References
----------
Judice and Pires (1994), A block principal pivoting algorithm for large-scale strictly monotone
    linear complementarity problems.
Murty (1974), Note on a Bard-type scheme for solving the complementarity problem.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.run import UNLIMITED, Run
from ..._kernels.core.outcome import Outcome
from ..._kernels.core.verdict import Rigour
from ..._kernels.pivoting.block_pivot import BlockPivot
from ..._kernels.pivoting.partition import Partition
from ..._linalg.arrays import Solve, max_norm
from ..._linalg.factors import BlockFactors, Singular
from ..base import FINISHED, RUNNING, Method, pivot_to_end, require_finished

_REFINEMENTS = 3
_ENOUGH = 1e-2  # of the tolerance, or failing that of the first error, that a solve may leave
_SINGULAR_GROWTH = 1e13  # of x over the problem's scale
_UNSETTLED = 0.3  # a step of refinement over x; so large a one is no longer converging


class BlockPivoting(Method):
    """Compiled for a dense P-matrix; otherwise each step factors the free block anew.

    It gives up after `patience` steps without a new low in the number of wrong indices. With
    `persist`, it goes on with row exchanges where the compiled factor breaks down.
    """

    def __init__(
        self, matrix: Matrix, name: str, patience: int = UNLIMITED, persist: bool = True
    ) -> None:
        super().__init__(matrix, name)
        self.patience, self.persist = patience, persist
        self.kernel: BlockPivot | None = None
        self.last_factor: tuple[Mask, Solve] | None = None  # with its free set
        self.factors = BlockFactors(matrix)
        self.on_diagonal = matrix.is_sparse and matrix.view.min_diagonal > 0

    def forget(self) -> None:
        self.last_factor = None
        if self.kernel is not None:
            self.kernel.factor.reset()

    def solve(self, run: Run) -> None:
        if self.matrix.is_sparse:
            return require_finished(self.with_fresh_factors(run))
        outcome = self.compiled(run)
        if self.persist and outcome in (Outcome.BAD_PIVOT, Outcome.ROUNDING) and not run.finished:
            outcome = self.with_fresh_factors(run)
        require_finished(outcome)

    def compiled(self, run: Run) -> int:
        if self.kernel is None:
            self.kernel = BlockPivot(self.matrix.view, self.matrix.symmetric)
        self.kernel.start(run.judge, run.start)
        run.info["factorisation"] = "cholesky" if self.matrix.symmetric else "lu"
        return pivot_to_end(run, self.kernel, self.patience)

    def factor(self, run: Run, free: Mask) -> Solve:
        if self.last_factor is None or not np.array_equal(free, self.last_factor[0]):
            self.last_factor, shift = None, np.zeros(self.matrix.n)
            solve = self.factors.factor(
                free, shift, run.check_time, exchange_rows=not self.on_diagonal
            )
            self.last_factor = free, solve
        return self.last_factor[1]

    def solve_free_block(self, run: Run, free: Mask, x: Array) -> Array:
        """Sets x[free] so that w[free] = 0, and returns w."""
        x[free] = 0
        w, solve = run.problem.slack(x), self.factor(run, free)
        weights = free / self.matrix.view.row_max
        size = max_norm(w * weights)
        for _ in range(_REFINEMENTS):
            step = solve(w)
            x -= step
            w = run.problem.slack(x)
            error = max_norm(w * weights)
            if error <= _ENOUGH * run.judge.target * run.judge.scale:
                return w
        growth = max_norm(x * free) / max(size, run.judge.scale)
        suspect = not (growth < _SINGULAR_GROWTH and error <= _ENOUGH * size)
        if suspect and not max_norm(step) < _UNSETTLED * max_norm(x * free):
            raise Singular
        return w

    def with_fresh_factors(self, run: Run) -> int:
        judge, partition, x = run.judge, Partition(self.matrix.n), run.first_point()
        partition.start(judge, x, judge.w if run.start is None else None)
        run.wary, outcome = True, RUNNING  # a wrong free set can leave a small residual
        while outcome == RUNNING:
            run.allow()
            partition.move_to_bounds(judge, x)
            if partition.refinements:
                w = judge.accurate_slack(x)
                step = -self.factor(run, partition.free)(w)
                w += self.matrix @ step
            else:
                w = step = self.solve_free_block(run, partition.free, x)
                judge.rigour = Rigour.EXACTING
                judge.offer(x)
            outcome = (
                FINISHED if run.solved else partition.conclude(judge, x, step, w, self.patience)
            )
            run.step(None)
        return outcome
