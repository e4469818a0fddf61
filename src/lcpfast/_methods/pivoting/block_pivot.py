"""`block-pivot`: solve on the free indices, swap the wrong ones, and repeat."""

from __future__ import annotations

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.run import UNLIMITED, Breakdown, Run
from ..._kernels.auto.workspace import TINY, pivot_tiny
from ..._kernels.core.outcome import Outcome
from ..._kernels.core.verdict import Rigour
from ..._kernels.pivoting.block_pivot import BlockPivot
from ..._kernels.pivoting.partition import Partition
from ..._linalg.classes import is_z_matrix
from ..._linalg.linear import Solve, max_norm
from ..._linalg.shifted import ShiftedSystems
from ..base import FINISHED, RUNNING, Method, pivot_to_end, require_finished

_REFINEMENTS = 3
_SINGULAR_GROWTH = 1e13  # of x over the problem's scale
_UNSETTLED = 0.3  # a step of refinement over x; so large a one is no longer converging
_SINGULAR = "a breakdown at a singular free block"


class BlockPivoting(Method):
    """Compiled for a dense P-matrix; otherwise each step factors the free block anew."""

    patience = UNLIMITED  # steps without a new low in the number of wrong indices

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.kernel: BlockPivot | None = None
        self.kept: tuple[Mask, Solve] | None = None
        self.systems = ShiftedSystems(matrix)
        self.bounded: Mask | None = None  # the unknowns with a bound, for which `systems` is set up
        self.on_diagonal = matrix.is_sparse and matrix.view.min_diagonal > 0

    def forget(self) -> None:
        self.kept = None
        if self.kernel is not None:
            self.kernel.factor.reset()

    def solve(self, run: Run) -> None:
        outcome = Outcome.BAD_PIVOT if self.matrix.is_sparse else self.compiled(run)
        if outcome in (Outcome.BAD_PIVOT, Outcome.ROUNDING) and not run.finished:
            outcome = self.with_fresh_factors(run)
        require_finished(outcome)

    def compiled(self, run: Run) -> int:
        n = self.matrix.n
        in_one_call = n <= TINY and run.start is None and run.allow(UNLIMITED) > 4 * n + 9
        if in_one_call and run.step(None, pivot_tiny(run.judge)):
            return FINISHED
        if self.kernel is None:
            self.kernel = BlockPivot(self.matrix.view, self.matrix.symmetric)
        self.kernel.start(run.judge, run.start)
        run.info["factorisation"] = "cholesky" if self.matrix.symmetric else "lu"
        return pivot_to_end(run, self.kernel, self.patience)

    def factor(self, run: Run, free: Mask) -> Solve:
        if self.kept is None or not np.array_equal(free, self.kept[0]):
            self.kept, matrix = None, self.matrix
            factor = self.systems.without_exchanges if self.on_diagonal else self.systems.by_library
            solve = factor(run, np.zeros(matrix.n), free)
            if solve is None:
                raise Breakdown(_SINGULAR)
            self.kept = free, solve
        return self.kept[1]

    def solve_free_block(self, run: Run, free: Mask, x: Array) -> Array:
        """Sets x[free] so that w[free] = 0, and returns w."""
        x[free] = 0
        w, solve, weights = (
            run.problem.slack(x),
            self.factor(run, free),
            free / self.matrix.view.row_max,
        )
        size = max_norm(w * weights)
        for _ in range(_REFINEMENTS):
            step = solve(w)
            x -= step
            w = run.problem.slack(x)
            error = max_norm(w * weights)
            if error <= 1e-2 * run.judge.target * run.judge.scale:
                return w
        growth = max_norm(x * free) / max(size, run.judge.scale)
        suspect = not (growth < _SINGULAR_GROWTH and error <= 1e-2 * size)
        if suspect and not max_norm(step) < _UNSETTLED * max_norm(x * free):
            raise Breakdown(_SINGULAR)
        return w

    def with_fresh_factors(self, run: Run) -> int:
        judge, partition, x = run.judge, Partition(self.matrix.n), run.first_point()
        lower, upper = run.problem.full_bounds()
        bounded = np.isfinite(lower) | np.isfinite(upper)
        if self.on_diagonal and (self.bounded is None or (bounded != self.bounded).any()):
            self.systems, self.kept, self.bounded = ShiftedSystems(self.matrix), None, None
            self.systems.condense(run, bounded)
            self.bounded = bounded
        if self.on_diagonal and is_z_matrix(self.matrix):  # then block steps are monotone
            partition.block_tries = self.matrix.n + 10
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


class QuickPivoting(BlockPivoting):
    """The first attempt of `auto`, which leaves hard problems to other methods early."""

    patience = 12

    def solve(self, run: Run) -> None:
        sparse = self.matrix.is_sparse
        require_finished(self.with_fresh_factors(run) if sparse else self.compiled(run))


class PolishingPivoting(QuickPivoting):
    """From a point that is wrong only in its smallest entries.

    Where x decays away from a load, each step frees one more layer of them.
    """

    patience = 200
