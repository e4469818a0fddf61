"""The loop of the stationary iterations: when to check, and when to give up."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..._core.background import SLICE_FLOPS
from ..._core.input import Array
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.check import Check, Origin
from ..._kernels.core.verdict import Grade
from ..base import StuckAtStart

DIVERGED = 1e60
_LONGEST_CYCLE = 48  # sweeps
_RETURNED = 1e-9  # of how far an entry has been from where it is back
_ROUNDING = 1e-15  # of the entry itself
_SWING = 1e-6  # the same; an entry that has moved less may just be converging slowly
_CHECK_EVERY_SWEEP = 100_000  # entries of M; with more, checks are spaced out by the rate


class Iteration(Protocol):
    flops: float  # of a sweep, beyond its pass over M

    @property
    def state(self) -> Array | None: ...

    def run(self, check: Check, rounds: int, stride: int, diverged: float) -> int: ...


class MappedIteration:
    """An iteration written in Python: each call of `sweep` returns the next x."""

    flops, state = 0.0, None

    def __init__(self, sweep: Callable[[], Array]) -> None:
        self.sweep = sweep

    def run(self, check: Check, rounds: int, stride: int, diverged: float) -> int:
        check.offer(self.sweep(), Origin.ITERATE)
        return 1


def sweeps_per_slice(matrix: Matrix, extra_flops: float = 0.0) -> int:
    return 1 + int(SLICE_FLOPS / (extra_flops + 10 * matrix.values.size + 20 * matrix.n + 1000))


class Forecast:
    """How many more sweeps it takes to pass the check, at the rate of the latest ones."""

    def __init__(self, check: Check) -> None:
        self.check, self.fall = check, 0.0  # of the logarithm of the shortfall, in each sweep
        self.grade, self.shortfall = check.last_grade, check.shortfall

    def after(self, sweeps: int) -> float:
        check, earlier, now = self.check, self.shortfall, self.check.shortfall
        if check.last_grade == self.grade:  # else the two measure different things
            falling = 0 < now < earlier < math.inf
            self.fall = (math.log(earlier) - math.log(now)) / sweeps if falling else 0.0
        self.grade, self.shortfall = check.last_grade, now
        return math.log(max(now, 2)) / self.fall if self.fall and check.target else math.inf


def _probe_for_cycle(run: Run, iteration: Iteration) -> int:
    """Sweeps on one at a time, and gives up if the state returns. Else returns the sweeps done."""
    state = iteration.state
    if state is None:
        return 0
    saved, reach = state.copy(), np.zeros(len(state))
    for period in range(1, _LONGEST_CYCLE + 1):
        run.allow()
        if run.step(None, iteration.run(run.check, 1, 1, DIVERGED)):
            break
        distance = np.abs(state - saved)
        np.maximum(reach, distance, out=reach)
        # Entry by entry, so that a block in small units can still be on its way.
        if (distance <= _RETURNED * reach + _ROUNDING * np.abs(saved)).all() and (
            reach > _SWING * np.abs(saved)
        ).any():
            reason = f"the iteration cycles, with a period of {period} sweeps"
            raise (StuckAtStart if run.check.inherits_error else Breakdown)(reason)
    return period


def iterate(run: Run, iteration: Iteration) -> None:
    check, matrix = run.check, run.problem.matrix
    most = sweeps_per_slice(matrix, iteration.flops)
    spaced = matrix.values.size > _CHECK_EVERY_SWEEP
    done = improved_at = probed_at = 0
    stride, forecast = 1, Forecast(check)
    while True:
        improvements = check.improvements
        if spaced:
            sweeps = iteration.run(check, 1, run.allow(min(stride, most)), DIVERGED)
        else:
            sweeps = iteration.run(check, run.allow(min(50 + done // 4, most)), 1, DIVERGED)
        if run.step(None, sweeps):
            return
        done += sweeps
        if check.last_residual > DIVERGED:
            raise (StuckAtStart if run.check.inherits_error else Breakdown)(
                "the iteration diverges"
            )
        if check.improvements != improvements:
            improved_at = done
        elif done - improved_at >= 50 + done // 10:
            if run.check.inherits_error and Grade.UNEVEN <= check.grade < Grade.BEST:
                raise StuckAtStart
            if check.grade >= Grade.UNEVEN:
                return
            if done > 2 * probed_at:
                probed_at = done
                done += _probe_for_cycle(run, iteration)
                if run.solved:
                    return
        # Going half the way each time ends at the first sweep that meets the tolerance.
        stride = max(1, int(min(3 * done, forecast.after(sweeps) / 2)))
