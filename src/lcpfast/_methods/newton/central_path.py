"""Predictor-corrector steps along the central path of a scaled problem.

For v >= 0 with multipliers y, Newton's step towards M v + q = y and v * y = target solves

    (M + diag(y / v)) dv = target / v - (M v + q).

The predictor has the target 0. If it would cut the mean product from mu to mu', the corrector has
the target (mu' / mu)**3 mu, less the predictor's dv * dy. Upper bounds add terms of the same kind.

References
----------
Mehrotra (1992), On the implementation of a primal-dual interior point method.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array
from ..._core.run import Run
from ..._linalg.arrays import Solve, dot, max_norm
from ..._linalg.factors import BlockFactors
from ..scaled_problem import ScaledProblem


class CentralPath:
    """The iterate. Each finite bound has a gap to v and a multiplier, both kept positive."""

    def __init__(self, problem: ScaledProblem, proximal: float, slack: Solve) -> None:
        self.proximal, self.slack = proximal, slack
        self.problem, lower, upper = problem, problem.lower, problem.upper
        self.moving = lower < upper
        sides = [np.flatnonzero(np.isfinite(bound) & self.moving) for bound in (lower, upper)]
        self.index = np.concatenate(sides)
        self.has_boxes = bool((np.isfinite(upper - lower) & self.moving).any())
        self.sign = np.repeat([1.0, -1.0], [len(side) for side in sides])
        self.bound = np.concatenate([lower[sides[0]], upper[sides[1]]])
        margin = np.minimum(1.0, (upper - lower) / 2)
        self.v: Array = np.clip(0.0, lower + margin, upper - margin)
        self.gap = np.maximum(self.sign * (self.v[self.index] - self.bound), 1e-300)
        self.w = slack(self.v)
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

    def advance(self, run: Run, factors: BlockFactors) -> Array:
        shift = self.total(self.multiplier / self.gap) + self.proximal
        solve = factors.factor(self.moving, shift, run.check_time)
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
        self.w = self.slack(self.v)
        return dv

    def snapped(self, weight: float = 1.0) -> Array:
        """v, moved onto each bound whose weighted multiplier exceeds its gap."""
        v, active = self.v.copy(), np.flatnonzero(weight * self.multiplier > self.gap)
        if self.has_boxes:  # of two bounds the stronger wins
            active = active[np.argsort(self.multiplier[active])]
        v[self.index[active]] = self.bound[active]
        return v
