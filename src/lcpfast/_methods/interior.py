"""`interior-point`: Mehrotra's predictor-corrector for monotone problems, with a crossover."""

from __future__ import annotations

import numpy as np

from .._input import Array
from .._linear import Solve, dot, max_norm
from .._matrix import Matrix
from .._run import Breakdown, Run
from .base import Method
from .certificate import try_direction
from .scaled_problem import Equilibrated, ScaledProblem
from .shifted import ShiftedSystems

# All in the scaled problem.
_PROXIMAL = 1e-10  # on the diagonal of each Newton matrix, which makes it regular
_CROSSOVER_PROXIMAL = 1e-9
_CROSSOVER_GAP = 1e-9  # the mean product of gap and multiplier at which signs are worth a guess
_CROSSOVER_ROUNDS = 3
_PATIENCE = 25  # iterations in which the error must halve


class _Path:
    """The iterate. Each finite bound has a gap to v and a multiplier, both kept positive."""

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem, lower, upper = problem, problem.lower, problem.upper
        self.moving = lower < upper
        sides = [np.flatnonzero(np.isfinite(bound) & self.moving) for bound in (lower, upper)]
        self.index = np.concatenate(sides)
        self.sign = np.repeat([1.0, -1.0], [len(side) for side in sides])
        self.bound = np.concatenate([lower[sides[0]], upper[sides[1]]])
        margin = np.minimum(1.0, (upper - lower) / 2)
        self.v: Array = np.clip(0.0, lower + margin, upper - margin)
        self.gap = np.maximum(self.sign * (self.v[self.index] - self.bound), 1e-300)
        self.w = problem.slack(self.v)
        pushed = np.maximum(self.sign * self.w[self.index], 0)
        self.multiplier = (1 + pushed) / np.maximum(self.gap, 1)

    def total(self, by_bound: Array) -> Array:
        return np.bincount(self.index, by_bound, len(self.v)).astype(float)

    def mean_product(self, gap: Array, multiplier: Array) -> float:
        return dot(gap, multiplier) / max(len(gap), 1)

    def error(self) -> float:
        imbalance = (self.w - self.total(self.sign * self.multiplier))[self.moving]
        return max(max_norm(imbalance), self.mean_product(self.gap, self.multiplier))

    def direction(
        self, solve: Solve, shift: Array | None, products: Array
    ) -> tuple[Array, Array, Array]:
        """Newton's step towards gap * multiplier = products. With the shift, it is refined."""
        b = self.total(self.sign * products / self.gap) - self.w
        dv = solve(b)
        if shift is not None:
            dv += solve(b - self.problem.matrix @ dv - shift * dv)
        d_gap = self.sign * dv[self.index]
        return dv, d_gap, (products - self.multiplier * d_gap) / self.gap - self.multiplier

    def reach(self, d_gap: Array, d_multiplier: Array) -> float:
        """The longest step that keeps gaps and multipliers positive."""
        steepest = np.minimum(d_gap / self.gap, d_multiplier / self.multiplier).min(initial=0.0)
        return -1 / float(steepest) if steepest < 0 else np.inf

    def advance(self, run: Run, systems: ShiftedSystems) -> Array:
        shift = self.total(self.multiplier / self.gap) + _PROXIMAL
        solve = systems.factor(run, shift, self.moving)
        mean = self.mean_product(self.gap, self.multiplier)
        dv, d_gap, d_multiplier = self.direction(solve, None, np.zeros(len(self.gap)))
        length = min(1.0, self.reach(d_gap, d_multiplier))
        if mean > 0:
            left = self.mean_product(
                self.gap + length * d_gap, self.multiplier + length * d_multiplier
            )
            # After a short predictor its second-order term misleads, so it is damped.
            products = min(left / mean, 1) ** 3 * mean - min(1, 3 * length) * d_gap * d_multiplier
            dv, d_gap, d_multiplier = self.direction(solve, shift, products)
            length = min(1.0, 0.99 * self.reach(d_gap, d_multiplier))
        self.v, self.gap = self.v + length * dv, self.gap + length * d_gap
        self.multiplier = self.multiplier + length * d_multiplier
        self.w = self.problem.slack(self.v)
        return dv

    def snapped(self) -> Array:
        """v, moved onto each bound whose multiplier exceeds its gap."""
        v, active = self.v.copy(), np.flatnonzero(self.multiplier > self.gap)
        active = active[np.argsort(self.multiplier[active])]  # of two bounds the stronger wins
        v[self.index[active]] = self.bound[active]
        return v


def cross_over(run: Run, problem: ScaledProblem, systems: ShiftedSystems, v: Array) -> bool:
    """Moves the unknowns off the bounds to the nearest point where their w is zero."""
    lower, upper = problem.lower, problem.upper
    v, shift = np.clip(v, lower, upper), np.full(len(v), _CROSSOVER_PROXIMAL)
    free = (v > lower) & (v < upper)
    for _ in range(_CROSSOVER_ROUNDS):
        solve, w, error = systems.factor(run, shift, free), problem.slack(v), np.inf
        while max_norm(w[free]) < 0.7 * error:
            error = max_norm(w[free])
            v = v - solve(w)
            w = problem.slack(v)
        if run.offer(problem.unscaled(v)):
            return True
        noise = 10 * max(max_norm(w[free]), 1e-15)
        pulled = np.where(v <= lower, w < -noise, w > noise) & (lower < upper)
        corrected = np.where(free, (v > lower) & (v < upper), pulled)
        if np.array_equal(corrected, free):
            break
        v, free = np.clip(v, lower, upper), corrected
    return False


class InteriorPoint(Method):
    default_max_iter = 300

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.scaling = Equilibrated(matrix)
        self.systems = ShiftedSystems(self.scaling.matrix)

    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run.problem, self.scaling)
        if run.start is not None:  # of a warm start only the free set is of use
            run.allow()
            cross_over(run, problem, self.systems, problem.scaled(run.start))
            if run.step(None):
                return
        path, best, waited = _Path(problem), np.inf, 0
        next_crossover = _CROSSOVER_GAP
        while waited < _PATIENCE:
            run.allow()
            dv = path.advance(run, self.systems)
            error = path.error()
            if not np.isfinite(error):
                break
            if run.step(problem.unscaled(path.snapped())):
                return
            if error < next_crossover:
                next_crossover = error / 100
                if cross_over(run, problem, self.systems, path.snapped()):
                    return
            best, waited = (error, 0) if error < best / 2 else (best, waited + 1)
            if waited > 1:
                for direction in dv, path.v:
                    try_direction(run, direction * problem.rows, problem.rows)
        if not cross_over(run, problem, self.systems, np.nan_to_num(path.snapped())):
            raise Breakdown("a breakdown, as the interior path stalls; M may not be monotone")
