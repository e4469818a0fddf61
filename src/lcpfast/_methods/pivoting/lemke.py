"""`lemke`: complementary pivoting along a covering vector d > 0.

It follows the solutions of w = M x + q + t d, from the t at which x = 0 is one, down to t = 0. At
each pivot the complement of the variable that has just left the basis enters it. If nothing blocks
that variable, the path ends on a ray, which for a copositive-plus M proves infeasibility.

References
----------
Lemke (1965), Bimatrix equilibrium points and mathematical programming.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.input import positive_vector
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.outcome import Outcome
from ..._kernels.pivoting.lemke import Lemke
from ..base import Method
from ..directions import try_direction


class LemkePath(Method):
    def __init__(
        self, matrix: Matrix, name: str, covering: Any = None, cleans_rays: bool = True
    ) -> None:
        super().__init__(matrix, name)
        self.cleans_rays = cleans_rays  # `auto` has later stages for that
        matrix.require_dense_size(name)
        self.default_max_iter = 10_000 + 1000 * matrix.n
        self.covering = (
            None if covering is None else positive_vector(covering, matrix.n, "covering")
        )
        self.kernel: Lemke | None = None
        self.spare = 0

    def solve(self, run: Run) -> None:
        lower, upper = run.problem.lower, run.problem.upper
        # Bounds on both sides of zero may turn out distant enough to count as none.
        spare = int(np.count_nonzero((lower < 0) & (upper > 0)))
        spare *= self.matrix.n // len(lower)
        if self.kernel is None or spare > self.spare:
            self.kernel, self.spare = Lemke(self.matrix.n, spare), spare
        self.kernel.covering = self.covering
        try:
            run.drive(self.kernel, None)
        except Breakdown as failure:
            if failure.outcome == Outcome.RAY and self.cleans_rays:
                try_direction(run, self.kernel.ray.copy())
            raise
