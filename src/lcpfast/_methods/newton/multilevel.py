"""`multilevel`: an active-set Newton method on each level of a hierarchy, from the coarsest up.

A step solves M[F, F] d = w[F] on the free set F, by a Krylov method with a V-cycle that is masked
to F, and sets x = clip(x - d). It can release only one layer of contact. So the free boundary is
first placed by the same problem for the correction on the coarser level, which has the matrix
P.T M P, the offset P.T w, and the room to the bounds at the coarse points.

References
----------
Hintermueller, Ito and Kunisch (2002), The primal-dual active set strategy as a semismooth Newton
    method.
Ruge and Stueben (1987), Algebraic multigrid.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.problem import Problem
from ..._core.run import Breakdown, Run
from ..._kernels.core.check import Origin
from ..._kernels.relaxation.sweeps import Sweeper
from ..._linalg.arrays import dot, max_norm
from ..._linalg.hierarchy import Grid, build
from ..._linalg.krylov import Krylov, Step
from ..._linalg.multigrid_form import MultigridForm
from ..base import Method, is_small_step

_SMOOTHING = 4  # sweeps
_COARSE_STEPS = 2
_ROUGH = 0.1  # the fraction of its residual that a linear solve may leave while the free set moves
_MAX_CYCLES = 50
_MAX_HALVINGS = 12
_MAX_DESCENTS = 3  # after the first
_LIKE = 0.03  # of its diagonal, the change of an entry that the same interpolation can serve
_STALL_LIMIT = 30  # steps without a better point


def _smooth(problem: Problem, x: Array) -> None:
    view = problem.matrix.view
    Sweeper(view, problem.check(), problem.q, x, view.diagonal, 1, 1).sweep_unchecked(_SMOOTHING)


def _free_set(problem: Problem, x: Array, w: Array) -> Mask:
    return ~((x <= problem.lower) & (w >= 0) | (x >= problem.upper) & (w <= 0))


def _descent_step(problem: Problem, x: Array, w: Array, step: Array) -> Array:
    """Halves the step until the energy falls. A stiff region could else sink far into contact."""
    for _ in range(_MAX_HALVINGS):
        trial = problem.clip(x - step)
        change = trial - x
        change /= (size := max_norm(change)) or 1
        if size * dot(change, problem.matrix @ change) <= -2 * dot(change, w):
            break
        step = step / 2
    return trial


def _differs(matrix: Matrix, earlier: Matrix) -> bool:
    allowed = _LIKE * np.repeat(matrix.diagonal, np.diff(matrix.indptr))
    return bool((np.abs(matrix.values - earlier.values) > allowed).any())


class Multilevel(Method):
    default_max_iter = 500

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        matrix.require_positive_diagonal(name)
        self.hierarchy: tuple[MultigridForm, Grid] | None = None
        self.outdated: Grid | None = None  # whose interpolation may still suit M
        self.coarsened, self.symmetric = matrix, False

    def update(self, matrix: Matrix) -> bool:
        matrix.require_positive_diagonal(self.name)
        self.outdated = self.hierarchy[1] if self.hierarchy else self.outdated
        self.matrix, self.hierarchy = matrix, None
        return True

    def set_up(self, run: Run) -> tuple[MultigridForm, Grid]:
        if self.hierarchy is None:
            matrix = self.matrix
            if self.outdated and _differs(matrix, self.coarsened):
                self.outdated = None
            form = MultigridForm(matrix.sparsified())
            self.hierarchy = form, build(form.matrix, run.check_time, self.outdated)
            self.coarsened, self.outdated = self.coarsened if self.outdated else matrix, None
            self.symmetric = form.symmetric
        return self.hierarchy

    def solve(self, run: Run) -> None:
        run.allow()
        (form, grid), check = self.set_up(run), run.check
        problem, x = form.problem(run.problem), form.point(run.first_point())
        free, waited, rough, descents = None, 0, _ROUGH, 0
        run.info["cycles"], origin = 0, Origin.ITERATE
        if run.start is None:
            self.descend(run, grid, problem, x)
        while waited < _STALL_LIMIT:
            run.allow()
            before, improvements, w = free, check.improvements, problem.slack(x)
            free = _free_set(problem, x, w)
            # About how many layers the free boundary has moved. A Newton step can release only one.
            moved = 1.0 if before is None else np.count_nonzero(free != before) / len(x) ** 0.5
            if moved > 1 and descents < _MAX_DESCENTS:
                self.descend(run, grid, problem, x)
                free, descents = None, descents + 1
                continue
            enough = 0.3 / max(check.shortfall, 1)
            rtol = min(rough, max(enough, rough * moved, 1e-10))
            step = self.newton_step(run, grid, problem, x, w, free, rtol)
            run.info["cycles"] += step.cycles
            if step.converged and check.inherits_error and is_small_step(step.x, x):
                origin = Origin.SOLUTION
            if run.step(form.restored(x, problem), origin=origin):
                return
            if check.improvements > improvements:
                waited = 0
            else:  # a rough solve can overshoot the boundary, which an exact one never does
                waited, rough = waited + 1, max(rough / 100, 1e-6)
            waited += 0 if step.converged else _STALL_LIMIT // 2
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
    ) -> Step:
        grid.mask(free)
        krylov = Krylov(grid.matrix, self.symmetric, grid.cycle.multiply, grid.cycle.precondition)
        step = krylov.solve(w * free, rtol, _MAX_CYCLES, run.check_time)
        x[:] = _descent_step(problem, x, w, step.x) if self.symmetric else problem.clip(x - step.x)
        _smooth(problem, x)
        return step
