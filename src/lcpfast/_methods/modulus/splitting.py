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

from typing import Any, NamedTuple

import numpy as np

from ..._core.input import Array, number, positive_vector, vector
from ..._core.matrix import Matrix, as_matrix
from ..._core.run import Run
from ..._kernels.linalg.linear_solver import LinearSolver
from ..._kernels.modulus.factored import FactoredSweeper
from ..._kernels.relaxation.sweeps import Sweeper
from ..._linalg.arrays import plus_diagonal, strictly_lower
from ..._linalg.factors import Singular, solver_for_sweeps
from ..base import Method
from ..relaxation.stationary import iterate


class Parameters(NamedTuple):
    """Of one splitting. F is triangular unless it is `factored`."""

    accelerated: bool
    factored: bool
    omega: Array
    alpha: float
    beta: float

    def left_side(self, matrix: Matrix) -> Any:
        """F, with the I - L of an accelerated method."""
        M, added = matrix.stored, float(self.accelerated)
        if self.factored:
            return plus_diagonal(M + strictly_lower(M), 1.0) if self.accelerated else M
        lower = (self.beta / self.alpha + added) * strictly_lower(M)
        return plus_diagonal(lower, matrix.diagonal / self.alpha + added)


def parameters(
    matrix: Matrix,
    *,
    accelerated: bool,
    factored: bool = False,
    omega: Any = None,
    alpha: Any = 1.0,
    beta: Any = None,
) -> Parameters:
    """From a method's variant and options. By default beta is alpha, and Omega is D / alpha."""
    alpha = number(alpha, "alpha", positive=True)
    beta = alpha if beta is None else number(beta, "beta")
    omega = matrix.diagonal / alpha if omega is None else positive_vector(omega, matrix.n, "omega")
    return Parameters(accelerated, factored, omega, alpha, beta)


def z_at_start(run: Run, omega: Array | float) -> Array:
    """Zero, or the z whose x is the warm start and whose w is as near as can be."""
    if run.start is None:
        return np.zeros(run.problem.matrix.n)
    return np.where(run.start > 0, run.start, -np.maximum(run.problem.slack(run.start), 0) / omega)


def factor_splitting(F: Any, omega: Array | float, name: str, workers: int) -> LinearSolver:
    try:
        return solver_for_sweeps(as_matrix(plus_diagonal(F, omega), workers))
    except (Singular, ValueError):
        raise ValueError(
            f"method {name!r} meets a singular matrix for this M and omega. "
            "Change omega, or use method='auto'"
        ) from None


class Splitting(Method):
    def __init__(self, matrix: Matrix, name: str, z0: Any = None, **splitting: Any) -> None:
        super().__init__(matrix, name)
        self.parameters = own = parameters(matrix, **splitting)
        self.z0 = None if z0 is None else vector(z0, matrix.n, "z0")
        matrix.require_positive_diagonal(name)
        if own.factored:
            self.solver = factor_splitting(own.left_side(matrix), own.omega, name, matrix.workers)
        else:  # the diagonal of Omega + F, and half its multiple of tril(M, -1)
            self.divisor = matrix.diagonal / own.alpha
            self.divisor += own.omega
            self.divisor += own.accelerated
            self.lookahead = (own.beta / own.alpha + own.accelerated) / 2

    def solve(self, run: Run) -> None:
        view, q, omega = self.matrix.view, run.problem.q, self.parameters.omega
        z = self.z0.copy() if run.start is None and self.z0 is not None else z_at_start(run, omega)
        if self.parameters.factored:
            return iterate(run, FactoredSweeper(view, self.solver, q, omega, z))
        x = np.maximum(z, 0)
        iterate(run, Sweeper(view, run.check, q, x, self.divisor, 1, self.lookahead, z, omega))
