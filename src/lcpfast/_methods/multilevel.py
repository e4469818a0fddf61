"""`multilevel`: an active-set Newton method on each level of a hierarchy, from the coarsest up."""

from __future__ import annotations

import numpy as np

from .._input import Array, Mask
from .._kernels.sweeps import Sweeper
from .._linear import max_norm
from .._matrix import Matrix, as_matrix
from .._problem import Problem
from .._run import Breakdown, Run
from .base import Method
from .hierarchy import Grid, build

import os
_SMOOTHING = int(os.environ.get("SM", 4))
_COARSE_STEPS = int(os.environ.get("CS", 3))
_ROUGH = float(os.environ.get("RT", 0.1))
_MAX_CYCLES = 50
_PATIENCE = 30
DEBUG = os.environ.get("DBG")


def _smooth(problem: Problem, x: Array) -> None:
    matrix = problem.matrix
    Sweeper(matrix.view, problem.judge(), problem.q, x, matrix.diagonal, 1, 1).sweep_unchecked(
        _SMOOTHING
    )


def _free_set(problem: Problem, x: Array, w: Array) -> Mask:
    return ~((x <= problem.lower) & (w >= 0) | (x >= problem.upper) & (w <= 0))


class Multilevel(Method):
    default_max_iter = 500

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        matrix.require_positive_diagonal(name)
        self.finest: Grid | None = None

    def solve(self, run: Run) -> None:
        run.allow()
        if self.finest is None:
            sparse = self.matrix if self.matrix.is_sparse else as_matrix(self.matrix.csr())
            self.finest = build(sparse, run.check_time)
        grid, judge, x = self.finest, run.judge, run.first_point()
        problem = Problem(grid.matrix, run.problem.q, run.problem.lower, run.problem.upper)
        run.info["cycles"] = 0
        self.descend(run, grid, problem, x)
        free, waited = None, 0
        while waited < _PATIENCE:
            run.allow()
            before, improvements = free, judge.improvements
            w = problem.slack(x)
            free = _free_set(problem, x, w)
            changed = len(x) if before is None else np.count_nonzero(free != before)
            needed = 0.3 * judge.target * judge.scale / (max_norm(w * free / grid.matrix.view.row_max) or 1)
            rtol = min(_ROUGH, max(needed, 1e-12, min(_ROUGH, 3 * changed / len(x))))
            c = self.newton_step(run, grid, problem, x, w, free, rtol)
            run.info["cycles"] += c
            done = run.step(x)
            if DEBUG: print("fine", changed, rtol, c, judge.last_residual)
            if done:
                return
            waited = 0 if judge.improvements > improvements else waited + 1
            if waited > 2 and run.at_rounding_floor:
                return
        raise Breakdown("a breakdown, as the Newton steps stall; M may be far from an M-matrix")

    def descend(self, run: Run, grid: Grid, problem: Problem, x: Array) -> None:
        """Corrects x by the solution of the same problem on the coarser level."""
        _smooth(problem, x)
        if grid.coarser is None:
            return
        P, points = grid.prolongation, grid.coarse_points
        lower, upper = problem.full_bounds()
        coarse = Problem(
            grid.coarser.matrix, P.T @ problem.slack(x), (lower - x)[points], (upper - x)[points]
        )
        change = np.zeros(len(coarse.q))
        self.descend(run, grid.coarser, coarse, change)
        before = None
        for _ in range(_COARSE_STEPS):
            w = coarse.slack(change)
            free = _free_set(coarse, change, w)
            c = self.newton_step(run, grid.coarser, coarse, change, w, free, _ROUGH)
            if DEBUG: print(len(w), before is not None and np.count_nonzero(free != before), c)
            before = free
        x[:] = problem.clip(x + P @ change)
        _smooth(problem, x)

    def newton_step(
        self, run: Run, grid: Grid, problem: Problem, x: Array, w: Array, free: Mask, rtol: float
    ) -> int:
        grid.mask(free)
        step, cycles = grid.solve(w * free, rtol, _MAX_CYCLES, self.matrix.symmetric, run.check_time)
        x[:] = problem.clip(x - step)
        _smooth(problem, x)
        return cycles
