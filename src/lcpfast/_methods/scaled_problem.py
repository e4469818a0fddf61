"""A problem scaled so that its entries, and the distance to its solution, are near one."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.input import Array
from .._core.matrix import Matrix
from .._core.run import Run
from .._kernels.core.scaling import equilibration
from .._linalg.arrays import scaled

_DISTANT_BOUND = 1e12  # a bound further away counts as infinite


class Equilibrated:
    """matrix = diag(rows) @ M @ diag(columns)."""

    def __init__(self, original: Matrix, thorough: bool = True) -> None:
        self.rows, self.columns = equilibration(original.view, thorough)
        self.matrix = original.scaled(self.rows, self.columns)


class ScaledProblem:
    """Unknowns v, with x = origin + step * v and `slack(v)` a positive multiple of w."""

    def __init__(self, run: Run, scaling: Equilibrated, reach: float = 1.0) -> None:
        """`reach` is how many times the size of its violation the solution may be away."""
        self.original = problem = run.problem
        lower, upper = problem.full_bounds()
        self.matrix, self.origin = scaling.matrix, np.clip(0.0, lower, upper)
        run.check.share_scaling()
        w = run.check.accurate_slack(self.origin)
        rows, columns = run.check.balanced(scaling.rows, scaling.columns, self.origin, w)
        unit = np.ldexp(0.5, np.frexp(reach)[1])
        self.rows: Array = rows / unit
        self.step: Array = columns * unit
        self.q: Array = w * self.rows
        self.lower, self.upper = self.scaled(lower), self.scaled(upper)
        self.lower[self.lower < -_DISTANT_BOUND] = -np.inf
        self.upper[self.upper > _DISTANT_BOUND] = np.inf

    def slack(self, v: Array) -> Array:
        return self.matrix @ v + self.q

    def scaled(self, x: Array) -> Array:
        v: Array = (x - self.origin) / self.step
        return v

    def unscaled(self, v: Array) -> Array:
        """x, exactly at a bound wherever v is."""
        inside = np.where(v >= self.upper, self.original.upper, self.origin + self.step * v)
        return np.where(v <= self.lower, self.original.lower, inside)


class StandardForm:
    """A dense problem in which each unknown is either nonnegative or, if `free`, unbounded.

    An unknown with two bounds gains a multiplier for the upper one.
    """

    def __init__(self, problem: ScaledProblem, user: str) -> None:
        self.problem, lower, upper = problem, problem.lower, problem.upper
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        self.anchor = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
        self.moving = moving = np.flatnonzero(lower < upper)
        self.signs = signs = np.where(has_upper & ~has_lower, -1.0, 1.0)[moving]
        boxed = (has_lower & has_upper)[moving]
        link: Any = np.eye(len(moving))[:, boxed]
        inner = scaled(problem.matrix.dense(user)[np.ix_(moving, moving)], signs, signs)
        self.M = np.block([[inner, link], [-link.T, np.zeros((link.shape[1],) * 2)]])
        widths = (upper - lower)[moving][boxed]
        self.q = np.concatenate([signs * problem.slack(self.anchor)[moving], widths])
        self.free = np.append(~(has_lower | has_upper)[moving], np.zeros(len(widths), bool))

    def unscaled(self, y: Array) -> Array:
        v = self.anchor.copy()
        v[self.moving] += self.signs * y[: len(self.moving)]
        return self.problem.unscaled(v)
