"""`search`: a complete search over the complementary sets, for small problems of any class.

Without complementarity, the bounds and the signs of w = M x + q make a polyhedron. If a vertex of
it has a pair that is not complementary, the search branches: x[i] at a bound, or w[i] = 0. An empty
polyhedron ends a branch. _kernels/exhaustive/branching.pyx walks the tree.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._core.background import SLICE_FLOPS
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.outcome import Outcome
from ..._kernels.exhaustive.branching import Branching
from .. import MAX_SEARCHED
from ..base import Method
from ..newton.crossover import cross_over
from ..scaled_problem import Equilibrated, ScaledProblem

MAX_FLOPS = 4e10  # about ten seconds
_MAX_CANDIDATES = 100  # that fail the check
_LOOSE = 1e4  # a bound in the scaled problem


class Search(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        matrix.require_rows_up_to(MAX_SEARCHED, name)

    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run, Equilibrated(self.matrix))
        lower, upper = map(problem.scaled, run.problem.full_bounds())
        # A loose bound spoils the pruning, so it waits: only then may the one solution lie on it.
        problem.lower = np.where(lower < -_LOOSE, -np.inf, lower)
        problem.upper = np.where(upper > _LOOSE, np.inf, upper)
        if (problem.lower != lower).any() or (problem.upper != upper).any():
            with suppress(Breakdown):
                return self.walk(run, problem)
        problem.lower, problem.upper = lower, upper
        return self.walk(run, problem)

    def walk(self, run: Run, problem: ScaledProblem) -> None:
        M = np.ascontiguousarray(problem.matrix.dense(self.name))
        kernel, candidates = Branching(M, problem.q, problem.lower, problem.upper), 0
        while kernel.work < MAX_FLOPS and candidates < _MAX_CANDIDATES:
            run.allow()
            outcome = kernel.advance(SLICE_FLOPS / 10)
            if outcome == Outcome.FINISHED:
                candidates += 1
                if not run.offer(problem.unscaled(kernel.x)):
                    cross_over(run, problem, kernel.x)
            run.step(None)
            if run.finished:
                return
            if outcome not in (Outcome.FINISHED, Outcome.RUNNING):
                raise Breakdown("a search of all the complementary sets found no solution")
        raise Breakdown("a search of the complementary sets found no solution within its budget")
