"""`interior-point`: for a monotone M, follows the central path and then crosses over.

On the path each bound's gap times its multiplier is the same mu, which falls to zero in the steps
of _kernels/newton/central_path.pyx. Near the end, crossover.py makes the point exactly
complementary. If the path diverges, its direction is made into a certificate.
"""

from __future__ import annotations

from ..._core.matrix import Matrix
from ..._core.run import UNLIMITED, Breakdown, Halt, Run
from ..._kernels.auto.classes import has_mostly_zeros
from ..._kernels.core.check import Origin
from ..._kernels.core.outcome import Outcome
from ..._kernels.core.scaling import equilibration
from ..._kernels.newton.central_path import CentralPath
from ..._linalg.classes import is_saddle
from ..._linalg.ordering import order_ahead
from ..._linalg.saddle import MonotoneFactors
from ..base import Method
from ..directions import try_direction
from ..scaled_problem import Equilibrated, ScaledProblem
from .crossover import Finisher

_WARM_ROUNDS = 4  # of the crossover, from the free set of a start
_WARM_STEPS = 30  # of the path from a start; a cold one seldom needs more
_LAST_DIGITS = 1e-13  # the path's error from which an exact crossover is no longer awaited


class InteriorPoint(Method):
    default_max_iter = 300

    def __init__(self, matrix: Matrix, name: str, thorough_scaling: bool = False) -> None:
        super().__init__(matrix, name)
        if has_mostly_zeros(matrix.view) and is_saddle(matrix):
            matrix = matrix.sparsified()
        ordering = order_ahead(matrix)
        self.scaling = Equilibrated(matrix, thorough_scaling)
        factors = MonotoneFactors(self.scaling.matrix, ordering)
        if ordering and factors.side.any():
            equilibration(matrix.view)  # the check will want it, and there is time to spare
        self.finisher = Finisher(self.scaling.matrix, factors.factor, factors.side)
        self.path = CentralPath(self.finisher.system)

    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run, self.scaling)
        with self.finisher.posed(run, problem):
            if run.start is not None:
                start = problem.scaled(run.start)
                run.allow()
                self.finisher.from_point(start, _WARM_ROUNDS, is_last=False)
                run.step(None)
                if run.finished:
                    return
                self.path.start(start)
                if self.follow(run, problem, _WARM_STEPS):
                    return
            self.path.start()
            if not self.follow(run, problem, UNLIMITED):
                raise Breakdown("a breakdown, as the interior path stalls")

    def follow(self, run: Run, problem: ScaledProblem, most: int) -> bool:
        """Returns whether the run is finished."""
        path, outcome = self.path, Outcome.RUNNING
        try:
            while outcome != Outcome.STALLED and path.steps < most:
                before = path.steps
                outcome = path.advance(run.allow(most - before))
                if run.settings.callback:
                    self.show_iterate(run, problem)
                if run.step(None, path.steps - before):
                    return True
                if outcome == Outcome.RAY:
                    noise = max(path.ray_noise, 1e-15)
                    cuts = 30 * noise, noise / 100
                    try_direction(run, path.ray * problem.rows, problem.rows, cuts)
                elif outcome != Outcome.RUNNING:
                    is_last = outcome == Outcome.STALLED or path.error < _LAST_DIGITS
                    self.finisher.from_path(path, is_last)
                if run.finished:
                    return True
        except (Halt, Breakdown):
            if run.certificate is None:
                self.show_iterate(run, problem)
            raise
        return False

    def show_iterate(self, run: Run, problem: ScaledProblem) -> None:
        """It may be the best point there is, but a small residual is no sign that it is right."""
        run.offer(problem.unscaled(self.path.snapped()), origin=Origin.GUESS)
