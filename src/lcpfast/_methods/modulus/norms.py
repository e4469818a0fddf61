"""Kappel and Watson's absolute norms, ||v|| = ||Gamma v||_p for a positive diagonal Gamma.

By their Lemma 3, min(Gamma) max|v| <= ||v|| <= ||Gamma||_p max|v|. The quotient of those two
constants, `spread`, is what N and T need of a norm.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.input import Array, Indices, number, positive_vector
from ..._kernels.modulus.cayley import weighted_norm
from ..._linalg.spectrum import singular_range


class Norm(NamedTuple):
    p: float = 2.0
    weights: Array | None = None  # the diagonal of Gamma, with 1 as its least

    def on(self, unknowns: Indices) -> Norm:
        """The same for some of the unknowns."""
        if self.weights is None:
            return self
        return Norm(self.p, self.weights[unknowns] / self.weights[unknowns].min())

    def spread(self, n: int) -> float:
        if self.weights is None:
            return math.sqrt(n) if self.p == 2 else float(n ** (1 / self.p))
        return self.of_vector(np.ones(n))

    def of_vector(self, v: Array) -> float:
        return weighted_norm(v, self.p, self.weights)

    def similar(self, A: Array) -> Array:
        """Gamma @ A @ inv(Gamma), whose plain p-norm is the norm of A."""
        return A if self.weights is None else A * (self.weights[:, None] / self.weights)

    def of_matrix(self, A: Array) -> float:
        """Exact for p = 1, 2 and infinity. Between them it is Riesz and Thorin's upper bound."""
        A = self.similar(A)
        if self.p == 2:
            return singular_range(A)[1]
        outer = float(np.abs(A).sum(axis=0 if self.p < 2 else 1).max())
        if self.p in (1, math.inf):
            return outer
        fraction = abs(2 / self.p - 1)
        return float(outer**fraction * singular_range(A)[1] ** (1 - fraction))


def chosen_norm(weights: Any, norm: Any, n: int) -> Norm | None:
    """From a method's options. None if neither is given."""
    if weights is None and norm is None:
        return None
    p = 2.0 if norm is None else number(norm, "norm", finite=False)
    if p < 1:
        raise ValueError(f"norm must be at least 1, not {norm!r}")
    gamma = None if weights is None else positive_vector(weights, n, "weights")
    return Norm(p, gamma).on(np.arange(n)) if n else Norm(p)
