"""The sweeps of `auto`: projected SOR that picks its own factor, and knows when to give up.

If Jacobi's iteration has the radius rho, Young's factor omega = 2 / (1 + sqrt(1 - rho**2)) gives
the rate omega - 1. A dominant M bounds rho at once. Otherwise the change d of x over a few sweeps
is nearly the slowest mode, and 1 - rho is about (d @ M @ d) / (d @ D @ d). The sweeps end when
those still needed would cost more than the next stage.

References
----------
Young (1971), Iterative Solution of Large Linear Systems.
"""

from __future__ import annotations

import math

from ..._core.input import Array
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.relaxation.sweeps import Sweeper
from ..._linalg.arrays import dot, max_norm
from ..._linalg.classes import EXACTLY_Z
from ..base import Method
from .stationary import DIVERGED, Forecast, sweeps_per_slice

_PROBE = 4  # sweeps before the first look at the rate
_LARGE = 20_000  # rows; on fewer, slowing sweeps soon settle to a rate
_SWEEPS_PER_HOP = 3.5  # that SOR needs on a Laplacian, with its best factor
_SWEEPS_IF_UNPROMISING = 200  # M is no Z-matrix, so nothing tells a good factor
# What a hierarchy or a sparse factor costs, and what a sweep costs beyond its entries of M:
_SWEEPS_PER_SOLVE = 400
_ENTRIES_PER_SET_UP = 4e6  # the fixed part, in entries swept
_ENTRIES_PER_SWEEP = 1000


def _price_of_next_stage(matrix: Matrix) -> float:
    """In sweeps. On a small M its fixed overhead counts for most."""
    return _SWEEPS_PER_SOLVE + _ENTRIES_PER_SET_UP / (matrix.view.nonzeros + _ENTRIES_PER_SWEEP)


def _young_factor(jacobi_radius: float) -> float:
    return 2 / (1 + math.sqrt(1 - jacobi_radius**2))


def _hops_across(matrix: Matrix) -> float:
    """About the diameter of the graph of M. If the numbering hides it, that of a square mesh."""
    hops = matrix.n / max(*matrix.view.bandwidths, 1)
    return hops if hops > 4 else math.sqrt(matrix.n)


class AdaptiveSor(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        view = matrix.view
        self.z_matrix, self.first_omega = view.positivity < EXACTLY_Z, 1.0
        if self.z_matrix and view.dominance < 1:  # the cap keeps convergence certain
            self.first_omega = min(_young_factor(view.dominance), 2 / (1 + view.dominance))
        self.budget = _price_of_next_stage(matrix) if self.z_matrix else _SWEEPS_IF_UNPROMISING

    def solve(self, run: Run) -> None:
        matrix, check, x = self.matrix, run.check, run.first_point()
        sweeper = Sweeper(
            matrix.view, check, run.problem.q, x, matrix.diagonal, self.first_omega, 1
        )
        done, wanted, earlier_x, budget = 0, _PROBE, None, self.budget
        needed, is_large = math.inf, self.z_matrix and matrix.n > _LARGE
        forecast = Forecast(check)
        while True:
            run.info["omega"] = sweeper.relaxation
            if self.sweep(run, sweeper, wanted):
                return
            done += wanted
            expected, needed = needed, forecast.after(wanted)
            if earlier_x is not None:
                omega = sweeper.relaxation = max(sweeper.relaxation, self.factor_for(x - earlier_x))
                fall = -math.log(max(check.shortfall, 2))
                needed = max(fall / math.log(omega - 1), 0) if 1 < omega < 2 else needed
                earlier_x, wanted = x.copy(), int(min(needed + 4, 4 + done / 2))
            elif needed > 6 * done and self.can_tune():
                earlier_x, budget = x.copy(), 1.5 * budget
            elif is_large and done > 2 * _PROBE and needed > max(1.5 * expected, 8 * done):
                raise Breakdown("the sweeps keep slowing down")
            else:
                wanted = max(int(needed + 1), 2) if needed < 6 * done else done
            if done > _PROBE and done + needed > budget + min(done, budget):
                raise Breakdown("the sweeps converge too slowly")

    def sweep(self, run: Run, sweeper: Sweeper, count: int) -> bool:
        most = sweeps_per_slice(self.matrix)
        while count:
            sweeps = sweeper.run(run.check, 1, run.allow(min(count, most)), DIVERGED)
            if run.step(None, sweeps):
                return True
            if run.check.last_residual > DIVERGED:
                raise Breakdown("the sweeps diverge")
            count -= sweeps
        return False

    def can_tune(self) -> bool:
        """On a symmetric definite M, every factor below 2 converges."""
        in_reach = _SWEEPS_PER_HOP * _hops_across(self.matrix) < 1.5 * self.budget
        return self.z_matrix and in_reach and self.matrix.symmetric

    def factor_for(self, change: Array) -> float:
        """Young's factor, from the Rayleigh quotient of the slowest part of the error."""
        change /= max_norm(change) or 1
        weight = dot(change * change, self.matrix.diagonal)
        quotient = dot(change, self.matrix @ change) / weight if weight else 1.0
        # The quotient is too high, and too large a factor costs less than too small a one.
        return _young_factor(1 - 0.8 * quotient) if 0 < quotient < 1 else 1.0
