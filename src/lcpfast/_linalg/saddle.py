"""Factors of a monotone matrix plus a positive diagonal, for a caller that refines their solves.

If a change of signs makes the matrix symmetric, the sum is quasi-definite: it has an L D L.T in any
order, with pivots of known signs (Vanderbei, 1995). A pivot that rounding has swamped is lifted.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._core.background import Pending, Poll
from .._core.input import Array, Mask
from .._core.matrix import Matrix
from .._kernels.linalg.front_tree import FrontTree
from .arrays import Solve
from .factors import BlockFactors, Singular, in_place
from .ldu import Ldu
from .ordering import greedy_ordering

PIVOT_FLOOR = 1e-15  # of the terms that have gone into it


class MonotoneFactors:
    """`side` tells the two signs apart. The side with the larger diagonal is 0."""

    def __init__(self, matrix: Matrix, ordering: Pending[FrontTree] | None = None) -> None:
        self.matrix, weights = matrix, matrix.weights
        negative = np.zeros(matrix.n, bool) if weights is None else weights < 0
        is_reversed = matrix.diagonal[negative].sum() > matrix.diagonal[~negative].sum()
        self.side = (negative ^ (is_reversed and negative.any())).view(np.int8)
        self.ldu: Ldu | None = None
        self.ordering = ordering

    def factor(self, free: Mask, shift: Array, poll: Poll) -> Solve:
        matrix, ahead, self.ordering = self.matrix, self.ordering, None
        if ahead:
            greedy_ordering(matrix, poll, ahead)
        if self.ldu is None and (matrix.is_sparse or matrix.symmetric or self.side.any()):
            self.ldu = in_place(matrix.sparsified() if self.side.any() else matrix, poll)
        if self.ldu:
            with suppress(Singular):
                return self.ldu.factor(free, shift, poll, PIVOT_FLOOR)
        return BlockFactors(matrix).factor(free, shift, poll, exchange_rows=True)


def saddle_of(B: Any) -> Matrix:
    """[[0, -B.T], [B, 0]], for an ndarray or a CSR array."""
    from scipy.sparse import csr_array

    below = csr_array(B).sorted_indices()
    above, columns = below.T.tocsr(), B.shape[1]
    indptr = np.append(above.indptr, above.nnz + below.indptr[1:]).astype(np.int32)
    indices = np.append(above.indices + columns, below.indices).astype(np.int32)
    return Matrix(sum(B.shape), (np.append(-above.data, below.data), indptr, indices), 1)
