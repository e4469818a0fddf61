"""`interior-point`: for a monotone M, follows the central path and then crosses over.

On the path each bound's gap times its multiplier is the same mu, which falls to zero in the steps
of central_path.py. A small proximal term keeps their matrices regular. Near the end, crossover.py
makes the point exactly complementary. If the path diverges, its direction is tried as a proof.
"""

from __future__ import annotations

import numpy as np

from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._linalg.factors import BlockFactors
from ..base import Method
from ..directions import try_direction
from ..scaled_problem import Equilibrated, ScaledProblem
from .central_path import CentralPath
from .crossover import cross_over

# All in the scaled problem.
_PROXIMAL = 1e-10  # on the diagonal of each Newton matrix, which makes it regular
_CROSSOVER_GAP = 1e-9  # the mean product of gap and multiplier at which signs are worth a guess
_PATIENCE = 25  # iterations in which the error must halve


class InteriorPoint(Method):
    default_max_iter = 300

    def __init__(self, matrix: Matrix, name: str, thorough_scaling: bool = False) -> None:
        super().__init__(matrix, name)
        self.scaling = Equilibrated(matrix, thorough_scaling)
        self.factors = BlockFactors(self.scaling.matrix)

    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run, self.scaling)
        if run.start is not None:  # of a warm start only the free set is of use
            run.allow()
            cross_over(run, problem, self.factors, problem.scaled(run.start))
            if run.step(None):
                return
        path, best, waited = CentralPath(problem, _PROXIMAL, problem.slack), np.inf, 0
        next_crossover = _CROSSOVER_GAP
        while waited < _PATIENCE:
            run.allow()
            dv = path.advance(run, self.factors)
            error = path.error()
            if not np.isfinite(error):
                break
            if run.step(problem.unscaled(path.snapped())):
                return
            if error < next_crossover:
                next_crossover = error / 100
                if cross_over(run, problem, self.factors, path.snapped()):
                    return
            best, waited = (error, 0) if error < best / 2 else (best, waited + 1)
            if waited > 1:
                for direction in dv, path.v:
                    try_direction(run, direction * problem.rows, problem.rows)
        if not cross_over(run, problem, self.factors, np.nan_to_num(path.snapped())):
            raise Breakdown("a breakdown, as the interior path stalls")
