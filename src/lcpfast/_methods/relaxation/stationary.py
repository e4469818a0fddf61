"""The loop of the stationary iterations: when to check, and when to give up."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from ..._core.background import SLICE_FLOPS
from ..._core.input import Array
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.check import Judge
from ..._kernels.core.verdict import Grade
from ..base import StuckAtStart

DIVERGED = 1e60
_CHECK_EVERY_SWEEP = 100_000  # entries of M; with more, checks are spaced out by the rate


class Iteration(Protocol):
    def run(self, judge: Judge, rounds: int, stride: int, diverged: float) -> int: ...


class MappedIteration:
    """An iteration written in Python: each call of `sweep` returns the next x."""

    def __init__(self, sweep: Callable[[], Array]) -> None:
        self.sweep = sweep

    def run(self, judge: Judge, rounds: int, stride: int, diverged: float) -> int:
        judge.offer(self.sweep())
        return 1


def sweeps_per_slice(matrix: Matrix) -> int:
    return 1 + int(SLICE_FLOPS / (10 * matrix.values.size + 20 * matrix.n + 1000))


class Forecast:
    """How many more sweeps it takes to pass the check, at the rate of the latest ones."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.fall = judge, 0.0  # of the logarithm of the shortfall, in each sweep
        self.grade, self.shortfall = judge.last_grade, judge.shortfall

    def after(self, sweeps: int) -> float:
        judge, earlier, now = self.judge, self.shortfall, self.judge.shortfall
        if judge.last_grade == self.grade:  # else the two measure different things
            falling = 0 < now < earlier < math.inf
            self.fall = (math.log(earlier) - math.log(now)) / sweeps if falling else 0.0
        self.grade, self.shortfall = judge.last_grade, now
        return math.log(max(now, 2)) / self.fall if self.fall and judge.target else math.inf


def iterate(run: Run, iteration: Iteration) -> None:
    judge, matrix = run.judge, run.problem.matrix
    most, spaced = sweeps_per_slice(matrix), matrix.values.size > _CHECK_EVERY_SWEEP
    done = improved_at = 0
    stride, forecast = 1, Forecast(judge)
    while True:
        improvements = judge.improvements
        if spaced:
            sweeps = iteration.run(judge, 1, run.allow(min(stride, most)), DIVERGED)
        else:
            sweeps = iteration.run(judge, run.allow(min(50 + done // 4, most)), 1, DIVERGED)
        if run.step(None, sweeps):
            return
        done += sweeps
        if judge.last_residual > DIVERGED:
            raise (StuckAtStart if run.wary else Breakdown)("the iteration diverges")
        if judge.improvements != improvements:
            improved_at = done
        elif done - improved_at >= 50 + done // 10:
            if run.wary and Grade.UNEVEN <= judge.grade < Grade.BEST:
                raise StuckAtStart
            if judge.grade >= Grade.UNEVEN:
                return
        # Going half the way each time ends at the first sweep that meets the tolerance.
        stride = max(1, int(min(3 * done, forecast.after(sweeps) / 2)))
