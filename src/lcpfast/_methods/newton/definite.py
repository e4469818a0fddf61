"""Interior steps for an ill-conditioned definite M, which then hand their free set to pivoting.

On a beam, block pivoting moves the edge of contact by a point or so in each step, and the proximal
term of `interior-point` swamps the smallest eigenvalues. A definite M needs no such term.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.problem import Problem
from ..._core.run import Breakdown, Run
from ..._kernels.auto.classes import has_narrow_band
from ..._kernels.core.check import Origin
from ..._kernels.newton.central_path import CentralPath
from ..._kernels.newton.system import NewtonSystem
from ..._linalg.arrays import Solve, max_norm
from ..._linalg.factors import BlockFactors, Singular
from ..._linalg.saddle import MonotoneFactors
from .. import create
from ..base import Method
from ..scaled_problem import Equilibrated, ScaledProblem

_MAX_STEPS = 100
_FINAL_PRODUCT = 1e-14  # of gap and multiplier, over the energy of q for each unknown
_UNSETTLED = 0.5  # a step of refinement over x; so large a one shows that M is singular


class DefiniteInterior(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, "interior-point")
        self.scaling = Equilibrated(matrix)
        self.pivoting = create("banded" if has_narrow_band(matrix.view) else "block-pivot", matrix)
        self.factors = BlockFactors(self.scaling.matrix)

    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run, self.scaling)
        reach = self.reach_without_bounds(run, problem, problem.lower < problem.upper)
        problem = ScaledProblem(run, self.scaling, reach)
        factor = MonotoneFactors(self.scaling.matrix).factor
        system = NewtonSystem(problem.matrix.view, factor, np.zeros(self.matrix.n, np.int8), True)
        system.pose(problem.q, problem.lower, problem.upper, run.check_time)
        path = CentralPath(system)
        path.start()
        final_product = _FINAL_PRODUCT / reach / len(problem.q)
        for _ in range(_MAX_STEPS):
            path.advance(run.allow())
            run.step(problem.unscaled(path.v) if run.settings.callback else None, 1, Origin.GUESS)
            if not path.mean_product > final_product:
                break
        if not np.isfinite(path.v).all():
            raise Breakdown("a breakdown, as the interior path diverges")
        run.start = run.problem.clip(problem.unscaled(path.snapped(reach)))
        run.begin(self.pivoting.name)
        self.pivoting.solve(run)

    def accurate_slack_of(self, problem: ScaledProblem) -> Solve:
        bounds = problem.lower, problem.upper
        return Problem(self.scaling.matrix, problem.q, *bounds).check().accurate_slack

    def reach_without_bounds(self, run: Run, problem: ScaledProblem, moving: Mask) -> float:
        """How far q would carry the unknowns, which is far beyond its own size."""
        with suppress(Singular):
            shift = np.zeros(len(moving))
            solve = self.factors.factor(moving, shift, run.check_time, exchange_rows=False)
            v: Array = -solve(problem.q)
            if max_norm(solve(self.accurate_slack_of(problem)(v))) < _UNSETTLED * max_norm(v):
                return max(max_norm(v), 1.0)
        raise Breakdown("M is singular to working precision")

    def forget(self) -> None:
        self.pivoting.forget()
