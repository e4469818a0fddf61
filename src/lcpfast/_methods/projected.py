"""Projected relaxation: `gaor`, `psor`, and the self-tuning sweeps of `auto`."""

from __future__ import annotations

import math
from typing import Any

from .._input import Array, number, positive_vector
from .._kernels.sweeps import Sweeper
from .._matrix import Matrix
from .._run import Breakdown, Run
from .base import Method
from .stationary import DIVERGED, iterate, sweeps_per_slice, sweeps_to_target


class Projected(Method):
    """x+ = clip(x - omega / D (M x + q - alpha L (x+ - x)))."""

    def __init__(self, matrix: Matrix, name: str, omega: Any = 1.0, alpha: Any = 1.0) -> None:
        super().__init__(matrix, name)
        self.alpha = number(alpha, "alpha")
        self.omega = positive_vector(omega, matrix.n, "omega")
        if (self.omega >= 2).any():
            raise ValueError("omega must lie between 0 and 2")
        matrix.require_positive_diagonal(name)

    def system(self, run: Run) -> tuple[Matrix, Array]:
        return self.matrix, run.problem.q

    def solve(self, run: Run) -> None:
        matrix, q = self.system(run)
        divisor = matrix.diagonal / self.omega
        iterate(run, Sweeper(matrix.view, run.judge, q, run.first_point(), divisor, 1, self.alpha))


def young_factor(jacobi_radius: float) -> float:
    return 2 / (1 + math.sqrt(1 - jacobi_radius**2))


class AdaptiveSor(Method):
    """Projected SOR that picks its own factor, and gives up once another method looks faster."""

    PROBE = 4  # sweeps before the first look at the rate
    # Sweeps that the next method's set-up alone is worth.
    BEFORE_MULTILEVEL, BEFORE_FACTORING = 200, 600

    def solve(self, run: Run) -> None:
        view, judge = self.matrix.view, run.judge
        z_matrix = view.positivity < 1e-12
        patience = self.BEFORE_MULTILEVEL if z_matrix else self.BEFORE_FACTORING
        omega = 1.0
        if z_matrix and view.dominance < 1:  # the cap keeps convergence certain
            omega = min(young_factor(view.dominance), 2 / (1 + view.dominance))
        sweeper = Sweeper(
            view, judge, run.problem.q, run.first_point(), self.matrix.diagonal, omega, 1
        )
        most, done, wanted = sweeps_per_slice(self.matrix), 0, self.PROBE
        while True:
            earlier = judge.last_residual
            run.info["omega"] = sweeper.relaxation
            remaining = wanted
            while remaining:
                sweeps = sweeper.run(judge, 1, run.allow(min(remaining, most)), DIVERGED)
                if run.step(None, sweeps):
                    return
                remaining -= sweeps
            done += wanted
            needed = sweeps_to_target(judge, earlier, wanted)
            if done > self.PROBE and done + needed > patience + min(done, patience):
                raise Breakdown("the sweeps converge too slowly")
            wanted = max(int(needed + 1), 2) if needed < 4 * done else done
