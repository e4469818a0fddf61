"""The books of a problem that shrinks as the signs of its unknowns are settled.

If x[i] = 0, row and column i go. If w[E] = 0 on a set E, the rest R has the Schur complement

    [M | q][R] - M[R, E] inv(M[E, E]) [M | q][E],

and x[E] follows from x[R] by back substitution at the end. finite.py has the references.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from ..._core.input import Array, Indices
from ..._core.run import Breakdown
from ..._kernels.modulus.elimination import eliminate, pivots_first


class Reduction:
    """`system` is [M | q] for the unknowns that are left, whose numbers are in `unknowns`."""

    def __init__(self, M: Array, q: Array) -> None:
        self.n = len(q)
        self.system, self.unknowns = np.column_stack([M, q]), np.arange(self.n)
        self._eliminated: list[tuple[Indices, Array]] = []

    def settle(self, chosen: Indices, z: Array) -> Indices:
        """Deletes those with z <= 0, eliminates the others, and returns the places left."""
        system, order, k = pivots_first(self.system, chosen, z)
        remaining = order[k:]
        if k:
            if not eliminate(system, k):
                raise Breakdown("a breakdown at a zero pivot, so M is not a P-matrix")
            self._eliminated.append((self.unknowns[order], system[:k].copy()))
        self.system, self.unknowns = system[k:, k:], self.unknowns[remaining]
        return remaining

    def recover(self, x_left: Array | float) -> Array:
        """The whole x, by back substitution from that of the unknowns that are left."""
        x = np.zeros(self.n)
        x[self.unknowns] = x_left
        for order, rows in reversed(self._eliminated):
            k = len(rows)
            known = np.einsum("ij,j", rows[:, k:-1], x[order[k:]]) + rows[:, -1]
            x[order[:k]] = blas.dtrsv(rows[:, :k], -known)
        return x
