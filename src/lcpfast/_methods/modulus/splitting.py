"""Modulus-based splittings.

With x = (|z| + z) / 2, w = Omega (|z| - z) / 2 and a splitting M = F - G, the papers iterate

    (Omega + F) z+ = G z + (Omega - M) |z| - 2 q.

Here that is written without G, so that one pass over M serves the whole family:

    (Omega + F) (z+ - z) = Omega (|z| - z) - 2 (M x + q).

For M = D - L - U, F is (D - beta L) / alpha, or M itself. The accelerated methods add I - L to it.

References
----------
Hadjidimos, Lapidakis and Tzoumas (2012), On iterative solution for linear complementarity problem
    with an H+-matrix: section 3, after Bai; Theorem 3.2 has the default Omega = D / alpha.
Kumar, Deepmala and Das (2024), New accelerated modulus-based iteration method for solving large and
    sparse linear complementarity problem: Algorithm 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.input import Array, number, positive_vector, vector
from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.relaxation.sweeps import Sweeper
from ..._linalg.arrays import Solve, plus_diagonal, strictly_lower
from ..._linalg.factors import Singular, factorize
from ..base import Method
from ..relaxation.stationary import MappedIteration, iterate


class _ModulusSplitting(Method):
    keeps_errors = True

    def __init__(self, matrix: Matrix, name: str, omega: Any, z0: Any, alpha: float) -> None:
        super().__init__(matrix, name)
        self.z0 = None if z0 is None else vector(z0, matrix.n, "z0")
        self.omega = (
            matrix.diagonal / alpha if omega is None else positive_vector(omega, matrix.n, "omega")
        )
        matrix.require_positive_diagonal(name)

    def first_z(self, run: Run) -> Array:
        if run.start is None and self.z0 is not None:
            return self.z0.copy()
        return z_at_start(run, self.omega)


def z_at_start(run: Run, omega: Array | float) -> Array:
    """Zero, or the z whose x is the warm start and whose w is as near as can be."""
    if run.start is None:
        return np.zeros(run.problem.matrix.n)
    return np.where(run.start > 0, run.start, -np.maximum(run.problem.slack(run.start), 0) / omega)


class Splitting(_ModulusSplitting):
    """F = (D - beta L) / alpha, plus I - L if `accelerated`. By default beta is alpha."""

    def __init__(
        self,
        matrix: Matrix,
        name: str,
        accelerated: bool,
        omega: Any = None,
        z0: Any = None,
        alpha: Any = 1.0,
        beta: Any = None,
    ) -> None:
        alpha = number(alpha, "alpha", positive=True)
        beta = alpha if beta is None else number(beta, "beta")
        super().__init__(matrix, name, omega, z0, alpha)
        added = float(accelerated)  # the multiple of I - L
        self.divisor = matrix.diagonal / alpha
        self.divisor += self.omega
        self.divisor += added
        self.lookahead = (beta / alpha + added) / 2

    def solve(self, run: Run) -> None:
        z = self.first_z(run)
        sweeper = Sweeper(
            self.matrix.view, run.judge, run.problem.q, np.maximum(z, 0), self.divisor, 1,
            self.lookahead, z, self.omega,
        )  # fmt: skip
        iterate(run, sweeper)


def factor_splitting(F: Any, omega: Array | float, name: str, stable_diagonal: bool) -> Solve:
    try:
        return factorize(plus_diagonal(F, omega), exchange_rows=not stable_diagonal)
    except Singular:
        raise ValueError(
            f"method {name!r} meets a singular matrix for this M and omega. "
            "Change omega, or use method='auto'"
        ) from None


def modulus_step(run: Run, solve: Solve, omega: Array | float, z: Array) -> Array:
    return z + solve(omega * (np.abs(z) - z) - 2 * run.problem.slack(np.maximum(z, 0)))


class FactoredSplitting(_ModulusSplitting):
    """F = M, or M + I - L if `accelerated`."""

    def __init__(
        self, matrix: Matrix, name: str, accelerated: bool, omega: Any = None, z0: Any = None
    ) -> None:
        super().__init__(matrix, name, omega, z0, 1.0)
        F = matrix.stored
        if accelerated:
            F = plus_diagonal(F + strictly_lower(F), 1.0)
        self.factor = factor_splitting(F, self.omega, name, matrix.view.dominance <= 1)

    def solve(self, run: Run) -> None:
        z = self.first_z(run)

        def sweep() -> Array:
            z[:] = modulus_step(run, self.factor, self.omega, z)
            return z  # the judge takes max(z, 0)

        iterate(run, MappedIteration(sweep))
