"""Static condensation: one factor takes some unknowns out, and leaves a smaller matrix.

With E eliminated and K kept, M d = b becomes S d[K] = b[K] - M[K, E] M[E, E]^-1 b[E], where the
Schur complement S = M[K, K] - M[K, E] M[E, E]^-1 M[E, K] is dense only where K borders on E.
Reducing b and expanding d[K] are the two halves of one back-substitution.
"""

from __future__ import annotations

import numpy as np

from .._core.background import Poll
from .._core.input import Array, Mask
from .._core.matrix import Matrix, as_matrix
from .._core.run import Breakdown
from .arrays import scaled, submatrix
from .ldu import Multifrontal
from .ordering import partial_ordering


class Condensation:
    """The unknowns in neither mask stay put. `kept` lists its own in the order of `complement`."""

    complement: Matrix

    def __init__(
        self, matrix: Matrix, eliminated: Mask, kept: Mask, poll: Poll, most_flops: float
    ) -> None:
        self.n, self.rows = matrix.n, np.flatnonzero(eliminated | kept)
        block = self._block(matrix)
        tree = partial_ordering(block, kept[self.rows], poll, most_flops)
        if tree is None:
            raise Breakdown("its factor would cost too much")
        if tree.left_entries > 2 * (tree.entries + len(block.values)):
            raise Breakdown("too many unknowns border on the rest")
        self.tree, self.own_kept = tree, tree.ranks.argsort()[tree.pivots :]
        self.kept = self.rows[self.own_kept]
        self._factor(block, poll)

    def _block(self, matrix: Matrix) -> Matrix:
        if len(self.rows) == matrix.n:
            return matrix
        return as_matrix(submatrix(matrix.stored, self.rows, self.rows), matrix.workers)

    def refactor(self, matrix: Matrix, poll: Poll) -> None:
        """For new values on the same pattern."""
        del self.ldu  # so that two factors are never held at once
        self._factor(self._block(matrix), poll)

    def _factor(self, block: Matrix, poll: Poll) -> None:
        from scipy.sparse import csr_array

        self.ldu, kept = Multifrontal(block, self.tree), self.own_kept
        self.ldu.factor(np.ones(block.n, bool), np.zeros(block.n), poll)
        self.weights = np.ones(len(kept)) if block.weights is None else block.weights[kept]
        places, values = self.ldu.kernel.left_updates()
        updates = csr_array((values, tuple(places - self.tree.pivots)), (len(kept),) * 2)
        total = submatrix(block.stored, kept, kept) + scaled(updates, 1 / self.weights)
        if not np.isfinite(total.data).all():
            raise Breakdown("a breakdown, as the eliminated block is singular")
        self.complement = as_matrix(total, block.workers)

    def reduce(self, b: Array) -> Array:
        self._half_way = self.ldu.kernel.reduce(b[self.rows])
        return self._half_way[self.tree.pivots : self.tree.n] / self.weights

    def expand(self, kept_part: Array) -> Array:
        """All of d, for the b that was last reduced."""
        self._half_way[self.tree.pivots : self.tree.n], d = kept_part, np.zeros(self.n)
        d[self.rows] = self.ldu.kernel.expand(self._half_way)
        return d
