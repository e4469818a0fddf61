"""`newton-krylov`: the steps of block_pivot.py on Krylov solves, with only products with M.

A step is x[F] -= d, where M[F, F] d = w[F] holds only to a hundredth. No step is exact, so the
method ends when the check passes, and not when no index is wrong.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.check import Origin
from ..._kernels.pivoting.active_set import HostedActiveSet
from ..._linalg.krylov import Krylov, Preconditioner, Step, products_without_progress
from ..._linalg.ordering import greedy_ordering
from ..base import Method, is_small_step

_REDUCTION = 1e-2  # of the free rows' residual in each step; the next step goes on from there
_FAILED_SOLVES = 3  # in a row
_TRIAL = 50  # iterations, about the price of the ordering that tells what a factor would cost
_FLOPS_PER_ENTRY = 100  # of one factorisation, that an iteration in each step is worth
_STALL_LIMIT = 15  # where a factor is there to take over


class _KrylovSolver:
    """A FreeBlockSolver."""

    is_inexact = True

    def __init__(self, method: NewtonKrylov, run: Run) -> None:
        self.method, self.run, self.failures, self.is_steady = method, run, 0, False
        self.solved_at: Array | None = None

    def solve(self, free: Mask, x: Array, w: Array) -> int:
        method, run = self.method, self.run
        if self.solved_at is None or not np.array_equal(x, self.solved_at):
            w[:] = run.problem.slack(x)
        krylov = Krylov(
            method.matrix,
            method.is_symmetric,
            lambda v: (method.matrix @ v) * free,
            lambda residual: method.precondition(residual, free),
        )
        step = method.step(self, krylov, w * free)
        self.failures = 0 if step.converged else self.failures + 1
        if self.failures == _FAILED_SOLVES or not np.isfinite(step.x).all():
            raise Breakdown("its Krylov solves do not converge")
        x -= step.x
        w[:], self.solved_at = run.problem.slack(x), x.copy()
        return Origin.SOLUTION if step.converged and is_small_step(step.x, x) else Origin.ITERATE


class NewtonKrylov(Method):
    def __init__(self, matrix: Matrix, name: str, preconditioner: Any = None) -> None:
        super().__init__(matrix, name)
        self.precondition, self.is_symmetric = Preconditioner(matrix, preconditioner), False
        self.stall_limit = products_without_progress(matrix.n) // 2

    def solve(self, run: Run) -> None:
        kernel = HostedActiveSet(self.matrix.n, _KrylovSolver(self, run))
        kernel.stall_limit = self.stall_limit
        run.drive(kernel, run.start)

    def step(self, solver: _KrylovSolver, krylov: Krylov, b: Array) -> Step:
        """By BiCGSTAB until that has failed once."""
        arguments = b, _REDUCTION, products_without_progress(len(b)), solver.run.check_time
        if not solver.is_steady and (step := krylov.solve(*arguments)).converged:
            return step
        solver.is_steady = True
        return krylov.solve_steadily(*arguments)


class InexactPivoting(NewtonKrylov):
    """For a large sparse M. It gives up as soon as a factor would cost less."""

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.is_symmetric, self.stall_limit = matrix.symmetric, _STALL_LIMIT
        self.most: int | None = None  # iterations in one solve

    def forget(self) -> None:
        self.most = None

    def step(self, solver: _KrylovSolver, krylov: Krylov, b: Array) -> Step:
        poll = solver.run.check_time
        if (step := krylov.solve(b, _REDUCTION, self.most or _TRIAL, poll)).converged:
            return step
        if self.most is None:
            flops = greedy_ordering(self.matrix, poll).flops
            self.most = max(int(flops / (_FLOPS_PER_ENTRY * self.matrix.view.nonzeros)), 1)
        if self.most < 2 * step.cycles:
            raise Breakdown("its Krylov solves converge too slowly")
        return krylov.solve(b, _REDUCTION, self.most, poll)
