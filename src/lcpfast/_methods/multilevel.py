"""`multilevel`: an active-set Newton method on each level of a hierarchy, from the coarsest up."""

from __future__ import annotations

import numpy as np

from .._input import Array, Indices, Mask
from .._kernels.sweeps import Sweeper
from .._linear import max_norm, submatrix
from .._matrix import Matrix, as_matrix
from .._problem import Problem
from .._run import Breakdown, Run
from .base import Method
from .hierarchy import Grid, build

_SMOOTHING = 4  # sweeps
_COARSE_STEPS = 2
_ROUGH = 0.1  # the share of its residual that a linear solve may leave while the free set moves
_MAX_CYCLES = 50
_MAX_DESCENTS = 3
_PATIENCE = 30  # steps without a better point
_OUT_OF_CACHE = 30_000  # rows


def _smooth(problem: Problem, x: Array) -> None:
    view = problem.matrix.view
    Sweeper(view, problem.judge(), problem.q, x, view.diagonal, 1, 1).sweep_unchecked(_SMOOTHING)


def _free_set(problem: Problem, x: Array, w: Array) -> Mask:
    return ~((x <= problem.lower) & (w >= 0) | (x >= problem.upper) & (w <= 0))


def _local_order(matrix: Matrix) -> tuple[Matrix, Indices | slice]:
    """Renumbers a large matrix whose neighbours lie far apart in memory."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    M, n = matrix.csr(), matrix.n
    sample = np.arange(0, n, 1 + n // 1000)
    if n < _OUT_OF_CACHE or np.median(sample - M.indices[M.indptr[sample]]) < n / 20:
        return (matrix if matrix.is_sparse else as_matrix(M, matrix.workers)), slice(None)
    order = reverse_cuthill_mckee(M, symmetric_mode=True).astype(np.intp)
    return as_matrix(submatrix(M, order, order), matrix.workers), order


class Multilevel(Method):
    default_max_iter = 500

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        matrix.require_positive_diagonal(name)
        self.finest: Grid | None = None
        self.order: Indices | slice = slice(None)

    def solve(self, run: Run) -> None:
        run.allow()
        if self.finest is None:
            renumbered, self.order = _local_order(self.matrix)
            self.finest = build(renumbered, run.check_time)
        given, order = run.problem, self.order
        bounds = (
            bound if len(bound) == 1 else bound[order] for bound in (given.lower, given.upper)
        )
        self.iterate(run, self.finest, Problem(self.finest.matrix, given.q[order], *bounds))

    def iterate(self, run: Run, grid: Grid, problem: Problem) -> None:
        judge, answer = run.judge, run.first_point()
        x, free, waited, descents = answer[self.order], None, 0, 0
        run.info["cycles"] = 0
        if run.start is None:
            self.descend(run, grid, problem, x)
        while waited < _PATIENCE:
            run.allow()
            before, improvements, w = free, judge.improvements, problem.slack(x)
            free = _free_set(problem, x, w)
            # About how many layers the free boundary has moved. A Newton step can release only one.
            moved = 1.0 if before is None else np.count_nonzero(free != before) / len(x) ** 0.5
            if moved > 1 and descents < _MAX_DESCENTS:
                self.descend(run, grid, problem, x)
                free, descents = None, descents + 1
                continue
            error = max_norm(w * free / grid.matrix.view.row_max) / judge.scale
            rtol = min(_ROUGH, max(0.3 * judge.target / (error or 1), _ROUGH * moved, 1e-12))
            run.info["cycles"] += self.newton_step(run, grid, problem, x, w, free, rtol)
            answer[self.order] = x
            if run.step(answer):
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
        for _ in range(_COARSE_STEPS):
            w = coarse.slack(change)
            self.newton_step(
                run, grid.coarser, coarse, change, w, _free_set(coarse, change, w), _ROUGH
            )
        x[:] = problem.clip(x + P @ change)
        _smooth(problem, x)

    def newton_step(
        self, run: Run, grid: Grid, problem: Problem, x: Array, w: Array, free: Mask, rtol: float
    ) -> int:
        grid.mask(free)
        step, cycles = grid.solve(
            w * free, rtol, _MAX_CYCLES, self.matrix.symmetric, run.check_time
        )
        x[:] = problem.clip(x - step)
        _smooth(problem, x)
        return cycles
