"""`search`: a complete search over the complementary sets, for small problems of any class."""

from __future__ import annotations

import numpy as np

from .._background import SLICE_FLOPS
from .._kernels.branching import Branching
from .._matrix import Matrix
from .._run import Breakdown, Run
from . import MAX_SEARCHED
from .base import FINISHED, RUNNING, Method
from .crossover import cross_over
from .scaled_problem import Equilibrated, ScaledProblem
from .shifted import ShiftedSystems

MAX_FLOPS = 4e10  # about ten seconds
_MAX_CANDIDATES = 100  # that fail the check


class Search(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        if matrix.n > MAX_SEARCHED:
            raise ValueError(
                f"method 'search' takes M up to n = {MAX_SEARCHED}, not {matrix.n}. "
                "Use method='auto'"
            )

    def solve(self, run: Run) -> None:
        scaling = Equilibrated(self.matrix)
        problem, systems = ScaledProblem(run, scaling), ShiftedSystems(scaling.matrix)
        # A distant bound costs the search nothing, and the only solution may lie on it.
        problem.lower, problem.upper = map(problem.scaled, run.problem.full_bounds())
        M = np.ascontiguousarray(scaling.matrix.dense(self.name))
        kernel, candidates = Branching(M, problem.q, problem.lower, problem.upper), 0
        while kernel.work < MAX_FLOPS and candidates < _MAX_CANDIDATES:
            run.allow()
            outcome = kernel.advance(SLICE_FLOPS / 10)
            if outcome == FINISHED:
                candidates += 1
                if not run.offer(problem.unscaled(kernel.x)):
                    cross_over(run, problem, systems, kernel.x)
            run.step(None)
            if run.finished:
                return
            if outcome not in (FINISHED, RUNNING):
                raise Breakdown("a search of all the complementary sets found no solution")
        raise Breakdown("a search of the complementary sets found no solution within its budget")
