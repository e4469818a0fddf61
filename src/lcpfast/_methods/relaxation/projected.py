"""Projected relaxation: `gaor`, and `psor`, which has alpha = 1. For M = D - L - U, a sweep is

    x+ = clip(x - Omega inv(D) (M x + q - alpha L (x+ - x)), lower, upper).

References
----------
Liu and Li (2012), A new preconditioned generalised AOR method for the linear complementarity
    problem based on a generalised Hadjidimos preconditioner: (2.1), with its signs corrected.
"""

from __future__ import annotations

from typing import Any

from ..._core.input import Array, number, positive_vector
from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.relaxation.sweeps import Sweeper
from ..base import Method
from .stationary import iterate


class Projected(Method):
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
        iterate(run, Sweeper(matrix.view, run.check, q, run.first_point(), divisor, 1, self.alpha))
