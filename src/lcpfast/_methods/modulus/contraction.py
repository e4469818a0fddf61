"""The omega of a cycle, and the c for which z -> C |z| + b contracts.

For a symmetric M, c = max |1 - omega l| / (1 + omega l) over its eigenvalues l, and that is the
2-norm of C. For any other, c is the norm of C if that is below 1. Failing that, Kappel and Watson
go on with theta, the spectral radius of C, which proves nothing. Their theta' takes only the
eigenvalue of M of the largest modulus, and is smaller still.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.background import Poll, interruptibly, poll_set_up
from ..._core.input import Array
from ..._core.run import Breakdown
from ..._linalg.factors import Singular
from ..._linalg.library_lu import SLOW_DENSE
from ..._linalg.spectrum import (
    balancing_omega,
    eigenvalue_bounds,
    is_semidefinite_range,
    singular_range,
)
from .cayley import Cayley
from .norms import Norm


class Contraction(NamedTuple):
    cayley: Cayley
    c: float
    rigorous: bool = True  # c bounds a norm of C, not just its spectral radius


class Rule(NamedTuple):
    """How a method finds the Contraction of each cycle."""

    symmetric: bool
    extrapolated: bool
    workers: int
    theta: str | None = None  # "radius" or "largest", to take that whatever the norm
    may_guess: bool = True  # whether theta may stand in for a norm that is too large

    def contraction(self, M: Array, norm: Norm, poll: Poll) -> Contraction:
        try:
            if self.symmetric and norm.p == 2 and norm.weights is None and self.theta is None:
                return self._from_eigenvalues(M, poll)
            slow = len(M) > SLOW_DENSE // 2
            return interruptibly(lambda: self._from_transform(M, norm), poll, slow=slow)
        except (Singular, np.linalg.LinAlgError, ValueError):
            raise Breakdown("the Cayley transform breaks down") from None

    def _from_eigenvalues(self, M: Array, poll: Poll) -> Contraction:
        least, most = eigenvalue_bounds(M, self.workers, poll)
        if not is_semidefinite_range(least, most, len(M)):
            raise Breakdown("an eigenvalue is negative")
        omega = balancing_omega(least, most) if self.extrapolated else 1.0
        c = max(abs(1 - omega * value) / (1 + omega * value) for value in (max(least, 0), most))
        return Contraction(Cayley(M, omega, poll, symmetric=True, workers=self.workers), c)

    def _from_transform(self, M: Array, norm: Norm) -> Contraction:
        omega = balancing_omega(*singular_range(norm.similar(M))) if self.extrapolated else 1.0
        cayley = Cayley(M, omega, poll_set_up)
        C = cayley.form(poll_set_up)
        if self.theta == "largest":
            largest = omega * float(np.abs(np.linalg.eigvals(M)).max())
            return Contraction(cayley, abs(1 - largest) / (1 + largest), rigorous=False)
        if self.theta is None:
            c = norm.of_matrix(C)
            if c < 1:
                return Contraction(cayley, c)
            if not self.may_guess:
                raise Breakdown(f"C has the norm {c:.3g}, which must be below 1")
        radius = float(np.abs(np.linalg.eigvals(C)).max())
        if radius > 1 + 1e-12:
            raise Breakdown("an eigenvalue lies in the left half-plane")
        return Contraction(cayley, radius, rigorous=False)
