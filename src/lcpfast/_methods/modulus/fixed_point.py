"""`fixed-point`: van Bokhoven's iteration on the modulus equation.

With x = |z| + z and omega w = |z| - z, the problem is

    z = C |z| + b,    C = inv(I + omega M) (I - omega M),    b = -inv(I + omega M) omega q.

For a positive definite M the 2-norm of C is below 1, so the iteration converges from any z. If M is
also symmetric, omega = 1 / sqrt(least * largest eigenvalue) makes that norm least. Any other norm
of norms.py in which C is below 1 proves the same.

References
----------
Kappel and Watson (1984), Iterative algorithms for the linear complementarity problem:
    Theorems 1 and 2, for omega = 1.
Hadjidimos and Tzoumas (2009), Nonstationary extrapolated modulus algorithms for the solution of
    the linear complementarity problem: section 2, for omega.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.background import interruptibly, poll_set_up
from ..._core.input import Array, choice, number
from ..._core.matrix import Matrix, as_matrix
from ..._core.run import Run
from ..._kernels.modulus.factored import FactoredSweeper
from ..._linalg.factors import Singular
from ..._linalg.spectrum import optimal_omega
from ..base import Method
from ..relaxation.stationary import MappedIteration, iterate
from .anderson import Anderson
from .cayley import Cayley, CayleySweeps
from .norms import Norm, chosen_norm
from .splitting import factor_splitting, z_at_start


class FixedPoint(Method):
    """Unless a norm is chosen, a sparse M sweeps the splitting F = M, Omega = I / omega."""

    def __init__(
        self,
        matrix: Matrix,
        name: str,
        omega: Any = "optimal",
        acceleration: Any = None,
        weights: Any = None,
        norm: Any = None,
    ) -> None:
        super().__init__(matrix, name)
        self.anderson = choice(acceleration, "acceleration", (None, "anderson")) is not None
        optimal = isinstance(omega, str) and choice(omega, "omega", ("optimal",))
        self.omega = 1.0 if optimal else number(omega, "omega", positive=True)
        chosen = chosen_norm(weights, norm, matrix.n)
        matrix.require_positive_diagonal(name)
        if optimal and matrix.n:
            weighted = as_matrix(chosen.similar(matrix.dense(name))) if chosen else matrix
            self.omega = optimal_omega(weighted, name)
        self.cayley = None if matrix.is_sparse and not chosen else self.transform()
        if self.cayley is None:
            self.solver = factor_splitting(matrix.stored, 1 / self.omega, name, matrix.workers)
        self.facts = {"omega": self.omega}
        if chosen and self.cayley and matrix.n:
            self.facts["c"] = self.require_contraction(self.cayley, chosen)

    def transform(self) -> Cayley | None:
        M, workers = self.matrix.dense(self.name), self.matrix.workers
        try:
            return Cayley(
                M, self.omega, poll_set_up, symmetric=self.matrix.symmetric, workers=workers
            )
        except Singular:
            return None  # factor_splitting says so

    def require_contraction(self, cayley: Cayley, norm: Norm) -> float:
        c = interruptibly(lambda: norm.of_matrix(cayley.form(poll_set_up)))
        if not c < 1:
            raise ValueError(
                f"method {self.name!r} needs C to be below 1 in the chosen weights and norm, but "
                f"it is {c:.3g}. Leave them out to iterate without a proof, or use method='auto'"
            )
        return c

    def solve(self, run: Run) -> None:
        run.info |= self.facts
        z, q = z_at_start(run, 1 / self.omega), run.problem.q  # twice the z of the papers
        if self.cayley is None:
            omega = np.full(len(q), 1 / self.omega)
            sparse = FactoredSweeper(self.matrix.view, self.solver, q, omega, z)
        else:
            dense = CayleySweeps(self.cayley, self.cayley.offset(q), z / 2, run.check_time)
        if not self.anderson:
            return iterate(run, sparse if self.cayley is None else dense)

        def step(point: Array) -> Array:
            kernel, fraction = (sparse, 1.0) if self.cayley is None else (dense.expect(1), 0.5)
            kernel.restart(fraction * point)
            kernel.sweep_unchecked(1)
            return kernel.state / fraction

        iterate(run, MappedIteration(Anderson(step, z.copy())))
