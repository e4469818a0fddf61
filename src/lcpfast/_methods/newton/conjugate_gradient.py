"""`conjugate-gradient`: conjugate gradients on the free unknowns, with only products with M.

It lets the unknowns cross their bounds, and starts anew only when those outside, or the held ones
that w pulls off, outweigh the residual of the free ones. The energy must fall from one projection
to the next; if it does not, projections come sooner. It keeps w = M x + q up to date itself, and
pays for the check only when that w passes.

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

from ..._core.input import Array
from ..._core.matrix import Matrix
from ..._core.precision import DOUBLE
from ..._core.run import Breakdown, Halt, Run
from ..._kernels.core.check import Origin
from ..._linalg.arrays import dot, max_norm
from ..._linalg.krylov import Preconditioner, products_without_progress
from ..base import Method

_WARM_GAIN = 1e-4  # on the residual of a start, whose error could hide below the tolerance
_ROUNDING = 4.5  # times the precision of a product: of the residual's scale, or of x
_FAILED_OFFERS = 4  # in a row, without a better point
_PROPORTION = 0.5  # of the free residual's energy, that the wrong unknowns may have


class ConjugateGradient(Method):
    def __init__(self, matrix: Matrix, name: str, preconditioner: Any = None) -> None:
        super().__init__(matrix, name)
        self.precondition = Preconditioner(matrix, preconditioner)
        if not matrix.symmetric:
            raise ValueError(f"method {name!r} needs a symmetric M. Use method='auto'")
        self.scales, self.rounding = self.precondition.scales, _ROUNDING * matrix.precision

    def solve(self, run: Run) -> None:
        x = run.first_point()
        w = run.check.w.copy() if run.start is None else run.problem.slack(x)
        self.goal = run.check.target * run.check.scale
        if run.start is not None:
            self.goal = min(self.goal, _WARM_GAIN * self.error(run, x, w))
        self.least, self.waited, self.failures = np.inf, 0, 0
        try:
            self.iterate(run, x, w)
        except (Halt, Breakdown):
            if run.budget.iterations and not run.solved:
                run.offer(x)
            raise

    def error(self, run: Run, x: Array, w: Array) -> float:
        problem = run.problem
        return max_norm(np.clip(w / self.matrix.view.row_max, x - problem.upper, x - problem.lower))

    def review(self, run: Run, x: Array, w: Array) -> bool:
        """Counts an iteration. Returns whether it was checked, which clips x and renews w."""
        check, error = run.check, self.error(run, x, w)
        if not np.isfinite(error):
            raise Breakdown("its steps diverge")
        self.waited = 0 if error < 0.9 * self.least else self.waited + 1
        self.least = min(self.least, error) if self.waited == 0 else self.least
        is_due = error <= max(self.goal, self.rounding * min(check.scale, max_norm(x)) / 10)
        improvements = check.improvements
        run.step(x if is_due or run.settings.callback else None, origin=Origin.SOLUTION)
        if self.waited > products_without_progress(len(x)) and not run.solved:
            raise Breakdown("its steps stopped making progress")
        if is_due and not run.solved:
            self.failures = 0 if check.improvements > improvements else self.failures + 1
            if run.finished or self.failures > _FAILED_OFFERS:
                raise Breakdown("rounding stops its steps")
            x[:], w[:] = check.last_x, check.last_w
            self.goal, self.least = error / min(max(2 * check.shortfall, 2), 1e3), np.inf
        return is_due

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
