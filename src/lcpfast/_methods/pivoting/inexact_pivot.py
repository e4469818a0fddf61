"""The steps of block_pivot.py on Krylov solves, for a large sparse M whose factor would cost more.

A step is x[F] -= d, where M[F, F] d = w[F] holds only to a hundredth. No step is exact, so the
method ends when the check passes, and not when no index is wrong.
"""

from __future__ import annotations

import numpy as np

from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.pivoting.partition import Partition
from ..._linalg.krylov import Krylov
from ..._linalg.ordering import greedy_ordering
from ..base import Method

_REDUCTION = 1e-2  # of the free rows' residual in each step; the next step goes on from there
_TRIAL = 50  # iterations, about the price of the ordering that tells what a factor would cost
_FLOPS_PER_ENTRY = 100  # of one factorisation, that an iteration in each step is worth
_PATIENCE = 15


class InexactPivoting(Method):
    keeps_errors = True

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.most: int | None = None  # iterations in one solve

    def forget(self) -> None:
        self.most = None

    def solve(self, run: Run) -> None:
        matrix, judge, x = self.matrix, run.judge, run.first_point()
        partition, free = Partition(matrix.n), np.empty(matrix.n)
        krylov = Krylov(
            matrix, matrix.symmetric, lambda v: (matrix @ v) * free, lambda r: r / matrix.diagonal
        )
        partition.start(judge, x, run.problem.slack(x))
        waited = 0
        while waited < _PATIENCE:
            run.allow()
            partition.move_to_bounds(judge, x)
            free[:], improvements = partition.free, judge.improvements
            b = run.problem.slack(x) * free
            step = krylov.solve(b, _REDUCTION, self.most or _TRIAL, run.check_time)
            if not step.converged:
                if self.most is None:
                    flops = greedy_ordering(matrix, run.check_time).flops
                    self.most = max(int(flops / (_FLOPS_PER_ENTRY * matrix.view.nonzeros)), 1)
                if self.most < 2 * step.cycles:
                    raise Breakdown("its Krylov solves converge too slowly")
                step = krylov.solve(b, _REDUCTION, self.most, run.check_time)
            x -= step.x
            if run.step(x):
                return
            partition.exchange(judge, x, run.problem.slack(x))
            waited = 0 if judge.improvements > improvements else waited + 1
        raise Breakdown("its steps stopped making progress")
