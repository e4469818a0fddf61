"""`conjugate-gradient` and `newton-krylov`: active-set methods that need only products with M.

Both keep w = M x + q up to date themselves, and pay for the check only when their own w passes.

The first runs conjugate gradients on the free unknowns, and lets them cross their bounds. It starts
them anew only when the unknowns outside, or the held ones that w pulls off, outweigh the residual
of the free ones. The energy must fall from one projection to the next; if it does not, projections
come sooner. The second takes the steps of block pivoting on inexact solves.

References
----------
Dostal and Schoeberl (2005), Minimizing quadratic functions subject to bound constraints with the
    rate of convergence and finite termination.
Polonsky and Keer (1999), A numerical method for solving rough contact problems based on the
    multi-level multi-summation and conjugate gradient techniques.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.operator import as_preconditioner
from ..._core.precision import DOUBLE
from ..._core.run import Breakdown, Halt, Run
from ..._kernels.core.check import Judge
from ..._kernels.pivoting.partition import Partition
from ..._linalg.arrays import dot, max_norm
from ..._linalg.krylov import Krylov
from ..base import Method

_WARM_GAIN = 1e-4  # on the residual of a start, whose error could hide below the tolerance
_ROUNDING = 4.5  # times the precision of a product: of the residual's scale, or of x
_FAILED_OFFERS = 4  # in a row, without a better point
_PROPORTION = 0.5  # of the free residual's energy, that the wrong unknowns may have
_REDUCTION = 1e-2  # of the free rows' residual in a Newton step


class _MatrixFree(Method):
    def __init__(self, matrix: Matrix, name: str, preconditioner: Any = None) -> None:
        super().__init__(matrix, name)
        diagonal = np.abs(matrix.diagonal)
        self.scales = np.where(diagonal > 0, diagonal, matrix.view.row_max)
        self.inverse = (
            None if preconditioner is None else as_preconditioner(preconditioner, matrix.n)
        )
        self.rounding = _ROUNDING * matrix.precision
        self.patience = 200 + int(20 * matrix.n**0.5)  # products without a smaller residual

    def precondition(self, residual: Array, free: Mask) -> Array:
        return residual / self.scales if self.inverse is None else self.inverse(residual) * free

    def solve(self, run: Run) -> None:
        x = run.first_point()
        w = run.judge.w.copy() if run.start is None else run.problem.slack(x)
        self.goal = run.judge.target * run.judge.scale
        if run.start is not None:
            self.goal = min(self.goal, _WARM_GAIN * self.error(run, x, w))
        self.least, self.waited, self.failures = np.inf, 0, 0
        try:
            self.iterate(run, x, w)
        except (Halt, Breakdown):
            if run.budget.iterations and not run.solved:
                run.offer(x)
            raise

    def iterate(self, run: Run, x: Array, w: Array) -> None:
        """Changes x and w in place."""
        raise NotImplementedError

    def error(self, run: Run, x: Array, w: Array) -> float:
        problem = run.problem
        return max_norm(np.clip(w / self.matrix.view.row_max, x - problem.upper, x - problem.lower))

    def review(self, run: Run, x: Array, w: Array, products: int = 1) -> bool:
        """Counts an iteration. Returns whether it was checked, which clips x and renews w."""
        judge, error = run.judge, self.error(run, x, w)
        if not np.isfinite(error):
            raise Breakdown("its steps diverge")
        self.waited = 0 if error < 0.9 * self.least else self.waited + products
        self.least = min(self.least, error) if self.waited == 0 else self.least
        is_due = error <= max(self.goal, self.rounding * min(judge.scale, max_norm(x)) / 10)
        is_due |= self.waited > 0 and error <= self.rounding * max_norm(x)
        improvements = judge.improvements
        run.step(x if is_due or run.settings.callback else None)
        if self.waited > self.patience and not run.solved:
            raise Breakdown("its steps stopped making progress")
        if is_due and not run.solved:
            self.failures = 0 if judge.improvements > improvements else self.failures + 1
            if run.finished or self.failures > _FAILED_OFFERS:
                raise Breakdown("rounding stops its steps")
            x[:], w[:] = judge.last_x, judge.last_w
            self.goal, self.least = error / min(max(2 * judge.shortfall, 2), 1e3), np.inf
        return is_due


class ConjugateGradient(_MatrixFree):
    def __init__(self, matrix: Matrix, name: str, preconditioner: Any = None) -> None:
        super().__init__(matrix, name, preconditioner)
        if not matrix.symmetric:
            raise ValueError(f"method {name!r} needs a symmetric M. Use method='auto'")

    def iterate(self, run: Run, x: Array, w: Array) -> None:
        problem, d = run.problem, self.scales
        free, anchor = (problem.lower < x) & (x < problem.upper), (x.copy(), w.copy())
        direction, energy, proportion = np.zeros(len(x)), np.inf, _PROPORTION
        while not run.solved:
            run.allow()
            outside, squares = x - problem.clip(x), w * w / d
            if dot(outside * outside, d) > proportion * dot(squares, free):
                self.project(run, x, w)
                if dot(x - anchor[0], w + anchor[1]) > 0:
                    self.retreat(run, x, w, anchor)
                    proportion /= 10
                    free = (problem.lower < x) & (x < problem.upper)
                else:
                    free, proportion = free & (outside == 0), min(2 * proportion, _PROPORTION)
                anchor, squares, energy = (x.copy(), w.copy()), w * w / d, np.inf
            pulled = ~free & np.where(w < 0, x < problem.upper, (x > problem.lower) & (w > 0))
            if dot(squares, pulled) > _PROPORTION * dot(squares, free):
                free, energy = free | pulled, np.inf
            residual = w * free
            smoothed = self.precondition(residual, free)
            before, energy = energy, dot(residual, smoothed)
            direction = smoothed + energy / before * direction
            if energy < 0:
                raise Breakdown("the preconditioner is not positive definite")
            if energy > 0:
                self.advance(run, x, w, direction, energy)
            if self.review(run, x, w):
                free &= (problem.lower < x) & (x < problem.upper)
            energy = energy or np.inf

    def project(self, run: Run, x: Array, w: Array) -> None:
        x[:] = run.problem.clip(x)
        w[:] = run.problem.slack(x)

    def advance(self, run: Run, x: Array, w: Array, direction: Array, slope: float) -> None:
        image = self.matrix @ direction
        curvature = dot(direction, image)
        if curvature > _ROUNDING * DOUBLE * dot(direction * direction, self.scales):
            length = slope / curvature
        else:  # the energy falls without end, unless a bound is in the way
            room = (x - np.where(direction > 0, run.problem.lower, run.problem.upper)) / direction
            length = 2 * room.min(initial=np.inf, where=room > 0)
            if not np.isfinite(length):
                raise Breakdown("M is not positive definite")
        x -= length * direction
        w -= length * image

    def retreat(self, run: Run, x: Array, w: Array, anchor: tuple[Array, Array]) -> None:
        """Back to the last projection, and one step down the projected gradient from there."""
        x[:], w[:] = anchor
        change = run.problem.clip(x - w / self.scales) - x
        image = self.matrix @ change
        slope, curvature = -dot(w, change), dot(change, image)
        length = slope / curvature if curvature > slope > 0 else 1.0
        x[:] = run.problem.clip(x + length * change)
        w += length * image


class NewtonKrylov(_MatrixFree):
    def iterate(self, run: Run, x: Array, w: Array) -> None:
        matrix, problem, free = self.matrix, run.problem, np.empty(len(x), bool)
        box = Judge(matrix.view, problem.q, problem.lower, problem.upper, None)  # for the partition
        krylov = Krylov(
            matrix, False, lambda v: (matrix @ v) * free, lambda r: self.precondition(r, free)
        )
        partition, solve = Partition(matrix.n), krylov.solve
        partition.start(box, x, w)
        while not run.solved:
            run.allow()
            before, free[:] = x.copy(), partition.free
            partition.move_to_bounds(box, x)
            if (x != before).any():
                w[:] = problem.slack(x)
            step = solve(w * free, _REDUCTION, self.patience, run.check_time)
            if not step.converged and solve == krylov.solve:
                solve = krylov.solve_steadily
                step = solve(w * free, _REDUCTION, self.patience, run.check_time)
            x -= step.x
            w[:] = problem.slack(x)
            self.review(run, x, w, 2 if step.converged else self.patience // 2)
            partition.exchange(box, x, w)
