"""`fixed-point`: van Bokhoven's iteration on the modulus equation.

With x = |z| + z and omega w = |z| - z, the problem is

    z = C |z| + b,    C = inv(I + omega M) (I - omega M),    b = -inv(I + omega M) omega q.

For a positive definite M the 2-norm of C is below 1, so the iteration converges from any z. If M is
also symmetric, omega = 1 / sqrt(least * largest eigenvalue) makes that norm least. Anderson mixing
is in neither paper.

References
----------
Kappel and Watson (1984), Iterative algorithms for the linear complementarity problem:
    Theorem 1 and Lemma 2, for omega = 1.
Hadjidimos and Tzoumas (2009), Nonstationary extrapolated modulus algorithms for the solution of
    the linear complementarity problem: section 2, for omega.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lstsq

from ..._core.input import Array, choice, number
from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.modulus.cayley import CayleyIteration
from ..._linalg.arrays import max_norm
from ..._linalg.factors import Singular
from ..._linalg.spectrum import optimal_omega
from ..base import Method
from ..relaxation.stationary import MappedIteration, iterate
from .cayley import Cayley
from .splitting import factor_splitting, modulus_step, z_at_start


class Anderson:
    """Each call evaluates the map once, and returns the best plain step so far."""

    MEMORY = 10

    def __init__(self, step: Callable[[Array], Array], z: Array) -> None:
        self.step, self.trial = step, z
        self.images: list[Array] = []
        self.gaps: list[Array] = []
        self.smallest, self.mixed = math.inf, False

    def __call__(self) -> Array:
        image = self.step(self.trial)
        gap = image - self.trial
        unit = max_norm(gap)
        size = unit * float(np.linalg.norm(gap / unit)) if unit else 0.0
        if self.mixed and not size < self.smallest:
            self.trial, self.mixed = self.images[-1], False
            return self.trial
        self.smallest = size
        self.images = [*self.images[-self.MEMORY :], image]
        self.gaps = [*self.gaps[-self.MEMORY :], gap]
        self.trial, self.mixed = image, len(self.gaps) > 1 and 0 < size < math.inf
        if self.mixed:
            changes = np.diff(self.gaps, axis=0).T / unit
            weights = lstsq(changes, gap / unit, 1e-12, check_finite=False, lapack_driver="gelsy")[
                0
            ]
            self.trial = image - np.einsum("k,ki", weights, np.diff(self.images, axis=0))
        return image


class FixedPoint(Method):
    keeps_errors = True

    def __init__(
        self, matrix: Matrix, name: str, omega: Any = "optimal", acceleration: Any = None
    ) -> None:
        super().__init__(matrix, name)
        self.anderson = choice(acceleration, "acceleration", (None, "anderson")) is not None
        optimal = isinstance(omega, str) and choice(omega, "omega", ("optimal",))
        self.omega = 1.0 if optimal else number(omega, "omega", positive=True)
        matrix.require_positive_diagonal(name)
        if optimal and matrix.n:
            self.omega = optimal_omega(matrix, name)
        self.cayley = None
        if not matrix.is_sparse:
            try:
                self.cayley = Cayley(matrix.values, self.omega)
                return
            except Singular:
                pass  # the next line says so
        stable = matrix.view.dominance <= 1 or (bool(optimal) and matrix.symmetric)
        self.factor = factor_splitting(matrix.stored, 1 / self.omega, name, stable)

    def solve(self, run: Run) -> None:
        run.info["omega"] = self.omega
        z = z_at_start(run, 1 / self.omega)  # twice the z of the papers
        if self.cayley is not None:
            half = z / 2
            kernel = CayleyIteration(self.cayley.C, self.cayley.offset(run.problem.q), half)
            if not self.anderson:
                return iterate(run, kernel)

        def step(point: Array) -> Array:
            if self.cayley is None:
                return modulus_step(run, self.factor, 1 / self.omega, point)
            kernel.restart(point / 2)
            kernel.sweep_unchecked(1)
            return 2 * half

        def plain() -> Array:
            z[:] = step(z)
            return z

        iterate(run, MappedIteration(Anderson(step, z) if self.anderson else plain))
