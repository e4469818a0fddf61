"""The books of a problem that shrinks as the signs of its unknowns are settled.

This is Hadjidimos and Tzoumas's alternative (iii). One buffer holds their (3.10),

    Omega P w = (Omega P M P.T) P x + Omega P q,

where P puts the unknowns in the order in which they were settled, and Omega, their (3.8), has for
each row the product of all the factors by which it was scaled until then.

If x[i] = 0, row i is left as it is, and later gives w[i]. If w[i] = 0, it is a pivot row for those
after it, and later gives x[i] by back substitution.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from ..._core.input import Array, Indices
from ..._core.run import Breakdown
from ..._kernels.modulus.elimination import eliminate, reorder


class Reduction:
    def __init__(self, M: Array, q: Array) -> None:
        n = len(q)
        self.buffer = np.column_stack([M, q])
        self.permutation, self.Omega = np.arange(n), np.ones(n)
        self.is_pivot = np.zeros(n, bool)
        self.settled = 0

    @property
    def system(self) -> Array:
        """[M | q] for the unknowns that are left: a view into the buffer."""
        return self.buffer[self.settled :, self.settled :]

    @property
    def unknowns(self) -> Indices:
        return self.permutation[self.settled :]

    def scale_rows(self, factors: Array | float) -> None:
        self.system.T[:] *= factors
        self.Omega[self.settled :] *= factors

    def settle(self, chosen: Indices, z: Array) -> Indices:
        """Deletes those with z <= 0, eliminates the others, and returns the places left."""
        start, is_left = self.settled, np.ones(len(z), bool)
        is_left[chosen] = False
        left, pivots = is_left.nonzero()[0], chosen[z[chosen] > 0]
        order = np.concatenate([chosen[~(z[chosen] > 0)], pivots, left])
        reorder(self.buffer, order)
        self.permutation[start:] = self.permutation[start:][order]
        self.Omega[start:] = self.Omega[start:][order]
        self.settled += len(chosen)
        first_pivot = self.settled - len(pivots)
        self.is_pivot[first_pivot : self.settled] = True
        if not eliminate(self.buffer, len(pivots), first_pivot):
            raise Breakdown("a breakdown at a zero pivot, so M is not a P-matrix")
        return left

    def recover_x(self, x_left: Array | float) -> Array:
        """The whole x in the caller's order, from that of the unknowns that are left."""
        permuted, pivots = np.zeros(len(self.buffer)), self.is_pivot.nonzero()[0]
        permuted[self.settled :] = x_left
        if len(pivots):
            rows = self.buffer[pivots]
            known = np.einsum("ij,j", rows[:, :-1], permuted) + rows[:, -1]
            permuted[pivots] = solve_triangular(rows[:, pivots], -known, check_finite=False)
        return self._unpermuted(permuted)

    def recover_w(self, x: Array) -> Array:
        """The w of that x, from the rows that were no pivots."""
        rows = np.triu(self.buffer[:, :-1])  # below the diagonal lie multipliers
        rows[self.settled :, self.settled :] = self.system[:, :-1]
        scaled = np.einsum("ij,j", rows, x[self.permutation])
        return self._unpermuted(
            np.where(self.is_pivot, 0, scaled + self.buffer[:, -1]) / self.Omega
        )

    def _unpermuted(self, permuted: Array) -> Array:
        v = np.empty(len(permuted))
        v[self.permutation] = permuted
        return v
