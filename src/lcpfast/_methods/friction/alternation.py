"""Sweeps and Newton steps in turn, each from where the other ended.

With redundant contacts and high friction, Newton's method stalls among near-solutions, and sweeps
creep. But sweeps drift the right way, and even a failed Newton run does much of their work.
"""

from __future__ import annotations

from ..._core.matrix import Matrix
from ..._core.run import UNLIMITED, Breakdown, Run
from ..._kernels.auto.opening import retry_in_round, sweeps_in_round
from ..._kernels.friction.block_sweeps import ContactSweeps
from ..base import FINISHED, Method, pivot_to_end
from .newton import ContactNewton

_COLD_ROUND = 6  # by then it may be the start that is in the way


class Alternation(Method):
    def __init__(self, matrix: Matrix, name: str, rounds: range) -> None:
        super().__init__(matrix, name)
        self.newton, self.rounds = ContactNewton(matrix, name), rounds
        self.sweeps = ContactSweeps(matrix.n) if matrix.view.min_diagonal > 0 else None

    def solve(self, run: Run) -> None:
        x, most = run.first_point(), sweeps_in_round(self.matrix.n)
        for index in self.rounds:
            if index == _COLD_ROUND and run.is_warm:
                x = run.problem.clip(0 * run.problem.q)
            if self.sweeps:
                self.sweeps.start(run.judge, x, UNLIMITED, most)
                if pivot_to_end(run, self.sweeps) == FINISHED:
                    return
                x = self.sweeps.x
            retry = retry_in_round(index) if self.sweeps else index + 1
            if self.newton.attempt(run, x, retry):
                return
            x = self.newton.kernel.x
        raise Breakdown("its rounds came no closer to a solution")
