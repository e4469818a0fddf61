"""Bimatrix games: M = [[0, A], [B, 0]] with A and B positive, in any order, and q < 0.

A solution always exists, and each of Lemke and Howson's n paths ends at one. Their lengths differ
a thousandfold, and most games have a very short one. So paths are cut off and others tried, with
the same number of pivots spent on each of a rising series of caps.

References
----------
Lemke and Howson (1964), Equilibrium points of bimatrix games.
Codenotti, De Rossi and Pagan (2008), An experimental analysis of Lemke-Howson algorithm.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._core.background import SLICE_FLOPS
from ..._core.input import Array, Indices
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.outcome import Outcome
from ..._kernels.pivoting.lemke_howson import LemkeHowson
from ..._linalg.arrays import submatrix
from ..._linalg.classes import players_of
from ..base import Method
from ..newton.crossover import cross_over
from ..scaled_problem import Equilibrated, ScaledProblem

_FIRST_CAP = 12  # pivots; enough for an equilibrium with a few strategies a side
_CAP_RATIO = 4
_PIVOTS_PER_ROW = 100_000  # nothing else is as likely to win, but some games have only long paths
_MAX_FAILURES = 10  # paths that rounding has spoilt


def _schedule(labels: int) -> Iterator[tuple[int, int]]:
    """Labels with their caps. Each sweep gives every cap, and one more, twice the pivots."""
    tried: list[int] = []  # labels, by cap
    for sweep in count():
        pivots = labels * _FIRST_CAP * 2**sweep
        for level in count():
            cap = _FIRST_CAP * _CAP_RATIO**level
            if cap > pivots:
                break
            tried += [0] * (level == len(tried))
            first, tried[level] = tried[level], min(pivots // cap, labels)
            yield from ((label, cap) for label in range(first, tried[level]))


class Game(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        second = players_of(matrix)
        assert second is not None
        self.players = np.flatnonzero(~second), np.flatnonzero(second)

    def costs(self, q: Array, own: Indices, other: Indices) -> tuple[Array, Array]:
        """Scaled so that q is -1 and each column's largest entry 1, and those of the columns."""
        block = submatrix(self.matrix.stored, own, other)
        costs = (block.toarray() if self.matrix.is_sparse else block) / -q[own, None]
        scales = 1 / costs.max(axis=0)
        return costs * scales, scales

    def solve(self, run: Run) -> None:
        problem, (first, second) = run.problem, self.players
        if problem.q.max() >= 0 or problem.lower.any() or np.isfinite(problem.upper).any():
            raise Breakdown("q or the bounds are not those of a game")
        A, second_scales = self.costs(problem.q, first, second)
        B, first_scales = self.costs(problem.q, second, first)
        kernel, failures = LemkeHowson(A, B, seed=0), 0
        scales, places = np.append(first_scales, second_scales), np.append(first, second).argsort()
        run.limit_stage(_PIVOTS_PER_ROW * self.matrix.n)
        for label, cap in _schedule(self.matrix.n):
            kernel.start(label)
            outcome: int = Outcome.RUNNING
            while outcome == Outcome.RUNNING and kernel.steps < cap:
                before = kernel.steps
                outcome = kernel.advance(run.allow(cap - before), SLICE_FLOPS)
                run.step(None, kernel.steps - before)
            if outcome == Outcome.FINISHED and self.finish(run, (kernel.x * scales)[places]):
                return
            failures += outcome != Outcome.RUNNING
            if failures == min(_MAX_FAILURES, self.matrix.n):
                raise Breakdown("a breakdown, as rounding spoils the paths")

    def finish(self, run: Run, x: Array) -> bool:
        if run.offer(x):
            return True
        problem = ScaledProblem(run, Equilibrated(self.matrix))
        return cross_over(run, problem, problem.scaled(x))
