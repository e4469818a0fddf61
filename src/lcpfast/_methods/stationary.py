"""The loop of the stationary iterations: when to check, and when to give up."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from .._background import SLICE_FLOPS
from .._input import Array
from .._kernels.check import Judge
from .._matrix import Matrix
from .._run import Breakdown, Run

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


def sweeps_to_target(judge: Judge, earlier_residual: float, sweeps: int) -> float:
    """How many more sweeps it takes at the rate of the last `sweeps`."""
    now = judge.last_residual
    if not (0 < now < earlier_residual < math.inf and judge.target > 0):
        return math.inf
    fall = math.log(earlier_residual) - math.log(now)
    return sweeps * (math.log(now) - math.log(judge.target)) / fall if fall else math.inf


def iterate(run: Run, iteration: Iteration) -> None:
    judge, matrix = run.judge, run.problem.matrix
    most, spaced = sweeps_per_slice(matrix), matrix.values.size > _CHECK_EVERY_SWEEP
    done = improved_at = 0
    stride = 1
    while True:
        earlier, improvements = judge.last_residual, judge.improvements
        if spaced:
            sweeps = iteration.run(judge, 1, run.allow(min(stride, most)), DIVERGED)
        else:
            sweeps = iteration.run(judge, run.allow(min(50 + done // 4, most)), 1, DIVERGED)
        if run.step(None, sweeps):
            return
        done += sweeps
        if judge.last_residual > DIVERGED:
            raise Breakdown("the iteration diverges")
        if judge.improvements != improvements:
            improved_at = done
        elif run.at_rounding_floor and done - improved_at >= 50 + done // 10:
            return
        # Going half the way each time ends at the first sweep that meets the tolerance.
        stride = max(1, int(min(3 * done, sweeps_to_target(judge, earlier, sweeps) / 2)))
