"""Turns a point near a solution into one that passes the check.

_kernels/newton/crossover.pyx makes it exactly complementary in the scaled problem. What may then
be left is rounding noise where the solution has zeros, and digits that the scaling has cost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..._core.background import Poll
from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.newton.central_path import CentralPath
from ..._kernels.newton.crossover import Crossover
from ..._kernels.newton.system import NewtonSystem
from ..._linalg.arrays import Solve
from ..._linalg.factors import BlockFactors
from ..scaled_problem import ScaledProblem

# How far a point may be from exact, if no exact one is found: while the path goes on, and after.
_LEEWAY, _LAST_LEEWAY = 1e-11, 1e-8
_NOISE = 1e-14  # of the unknowns of its side
_NEAR = 1e-8  # in the scaled problem, an unknown that may be noise

_ROUNDS = 3
_REFINEMENTS = 3
_SNAPS = 8
_UNBALANCED = 1e-9  # a row's violation over its terms


class Finisher:
    run: Run
    problem: ScaledProblem

    def __init__(
        self, matrix: Matrix, factor: Callable[[Mask, Array, Poll], Solve], side: Any
    ) -> None:
        self.system = NewtonSystem(matrix.view, factor, side)
        self.kernel = Crossover(self.system)

    @contextmanager
    def posed(self, run: Run, problem: ScaledProblem) -> Iterator[None]:
        self.run, self.problem = run, problem
        self.system.pose(problem.q, problem.lower, problem.upper, run.check_time)
        try:
            yield
        finally:
            run.info["factorisations"], run.info["solves"] = (
                self.system.factorisations,
                self.system.solves,
            )
            self.system.release()
            del self.run, self.problem

    def from_point(self, v: Array, rounds: int, is_last: bool) -> None:
        self.kernel.start_at(v, _LAST_LEEWAY if is_last else _LEEWAY)
        self.cross(rounds)

    def from_path(self, path: CentralPath, is_last: bool) -> None:
        self.kernel.start_on(path, _LAST_LEEWAY if is_last else _LEEWAY)
        self.cross(_ROUNDS * (1 + is_last))

    def cross(self, rounds: int) -> None:
        for _ in range(rounds):
            self.kernel.project()
            for v in self.kernel.found:
                self.polish(v)
            if self.run.finished or not self.kernel.swap():
                return

    def polish(self, v: Array) -> None:
        run, problem = self.run, self.problem
        x = problem.unscaled(v)
        if run.offer(x):
            return
        cleaned = problem.unscaled(np.where(np.abs(v) < _NOISE * self.system.sizes, 0, v))
        cleaned = run.check.with_idle_blocks_at_rest(cleaned)
        if run.offer(cleaned):
            return
        for point, moving in (cleaned, cleaned != problem.origin), (x, True):
            for _ in range(_REFINEMENTS):
                if self.refine(point, moving) or self.offer_without_noise(point):
                    return

    def refine(self, x: Array, moving: Mask | bool) -> bool:
        """On the caller's own data, where no shift of the origin costs it digits."""
        run, problem, free = self.run, self.problem, self.kernel.free
        step = self.system(problem.rows * run.check.accurate_slack(x) * free)
        run.offer(x, -problem.step * step * (free & moving))
        return run.finished

    def offer_without_noise(self, x: Array) -> bool:
        """A row whose unknowns are all noise cannot balance. It does once they are exactly zero."""
        given, problem = self.run.problem, self.problem
        x, magnitudes = given.clip(x), abs(given.matrix.stored)
        small = (np.abs(x) <= _NEAR * problem.step) & (given.lower <= 0) & (given.upper >= 0)
        noisy = x.copy()
        for _ in range(_SNAPS):
            w = given.slack(x)
            violation = np.abs(w) * np.where(w > 0, x > given.lower, x < given.upper)
            terms = magnitudes @ np.abs(x) + np.abs(given.q)
            unbalanced = (violation > _UNBALANCED * terms) & (terms * problem.rows <= _NEAR)
            noise = small & (x != 0) & (unbalanced @ magnitudes > 0)
            if not noise.any():
                break
            x[noise] = 0
        return not np.array_equal(x, noisy) and self.run.offer(x)


def cross_over(run: Run, problem: ScaledProblem, v: Array) -> bool:
    """For any M. Returns whether the run is finished."""
    factor = partial(BlockFactors(problem.matrix).factor, exchange_rows=True)
    finisher = Finisher(problem.matrix, factor, np.zeros(len(v), np.int8))
    with finisher.posed(run, problem):
        finisher.from_point(v, _ROUNDS, is_last=True)
    return run.finished
